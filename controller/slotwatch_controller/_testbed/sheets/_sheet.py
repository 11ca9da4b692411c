"""Turns a spreadsheet's rows, a list or a matrix, into the tables that a TOML file gives."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import Any

from .._lines import Place
from .._problems import Problems, dotted, likely_spelling
from .._values import BadValueError, described
from ._cells import Date, Number, Unreadable, cell_name, plain
from ._columns import EXAMPLE, Heading, heading, headings, no_header, unit_problem
from ._table import Table

_YES = frozenset(
    [
        "1",
        "1.0",
        "1,0",
        "x",
        "×",
        "y",
        "yes",
        "true",
        "ja",
        "oui",
        "wahr",
        "vrai",
        "✓",
        "✔",
        "✔️",
        "✅",
        "☑",
        "●",
        "•",
    ]
)
_NO = frozenset(
    [
        "",
        *[
            "0",
            "0.0",
            "0,0",
            "-",
            "–",
            "—",
            "n",
            "no",
            "false",
            "nein",
            "non",
            "falsch",
            "faux",
            "☐",
        ],
    ]
)
_MARKS = _YES | _NO
_NOTHING = ("", "-", "\u2013", "\u2014")
_BETWEEN_NAMES = re.compile(r"[;|,\n]")
_CLOCK = re.compile(r"([0-9]+):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)")
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]{1,18})?[eE][+-]?[0-9]{1,2}")


class Sheet:
    """A row for each target, below a header.

    A problem's place is either a cell, as (row, column), or a place in the tables.
    """

    def __init__(self, table: Table) -> None:
        path, titles = table.path, table.header
        rows = [(number, list(cells)) for number, cells in table.rows]
        if titles is None:
            raise no_header(path, rows)
        self._point_is_decimal = table.point_is_decimal
        self._titles, self._body = rows[:titles], rows[titles + 1 :]
        self._header_row, self._header = rows[titles]
        self._headings = headings(self._header) or []
        self._problems = Problems(path, self._lines, label=self._label)
        self._columns: dict[str, int] = {}  # by role
        self._marked: dict[str, int] = {}  # a matrix's columns, by sensor
        self._rows: dict[str, int] = {}  # by target
        self._cells: dict[Place, tuple[int, int]] = {}
        self._covers: dict[str, list[str]] = {}

    def problems(self) -> Problems:
        """Return the problems so far, so that one message has these and the tables' own."""
        return self._problems

    def parse(self) -> object:
        """Return the tables, noting each cell that cannot be read."""
        self._read_header()
        self._problems.raise_any()  # every row would repeat a fault of the header
        document: dict[str, Any] = self._settings()
        targets = {}
        for number, cells in self._body:
            cells.extend([""] * (len(self._header) - len(cells)))
            if name := self._name(number, cells):
                targets[name] = self._target(number, cells)
                self._read_coverage(name, number, cells)
        self._check_spills()
        if not targets:
            self._problems.add((self._header_row, 0), "there are no targets below the header")
        elif not self._covers:
            self._problems.add((self._header_row, self._columns["sensors"]), "names no sensors")
        if not (targets and self._covers):
            self._problems.raise_any()
        sensors = {name: {"covers": covers} for name, covers in self._covers.items()}
        return document | {"targets": targets, "sensors": sensors}

    def _read_header(self) -> None:
        for column, each in enumerate(self._headings):
            place = (self._header_row, column)
            if each.role == "slot_seconds":
                self._problems.add(place, "give the slot's length above the header: slot_seconds,5")
            elif each.role not in (None, "notes"):
                self._claim(self._columns, each.role or "", column)
                if cause := unit_problem(each):
                    self._problems.add(place, cause)
        is_list = "sensors" in self._columns
        for column, each in enumerate(self._headings):
            if each.text and each.role in (None, "notes"):
                (self._check_spare_column if is_list else self._read_matrix_column)(column, each)
        if not (is_list or self._marked):
            cause = f"add a 'sensors' column, as in {EXAMPLE}, or a column for each sensor"
            self._problems.add((self._header_row, len(self._header)), cause)

    def _claim(self, columns: dict[str, int], key: str, column: int) -> None:
        if (first := columns.setdefault(key, column)) != column:
            cause = f"{described(key)} is given twice (first in {self._header_cell(first)})"
            self._problems.add((self._header_row, column), f"{cause}; keep one")
        elif columns is self._marked:
            self._covers[key] = []
            self._cells["sensors", key] = (self._header_row, column)

    def _check_spare_column(self, column: int, each: Heading) -> None:
        place = (self._header_row, column)
        if each.role == "notes":
            return
        missing = {"pin", "ledpi"} - self._columns.keys()
        if likely := likely_spelling(each.text, missing, cutoff=0.66):
            cause = f"unknown column {described(each.text)}; did you mean {likely!r}?"
            self._problems.add(place, f"{cause} If not, call it 'notes'")
        elif self._holds_marks(column) and self._holds_marks(self._columns["sensors"]):
            other = self._header_cell(self._columns["sensors"])
            self._problems.add(place, f"{other} could head a list or be one sensor; rename it")

    def _read_matrix_column(self, column: int, each: Heading) -> None:
        place, name = (self._header_row, column), described(each.text)
        if isinstance(each.text, Unreadable):
            self._problems.add(place, each.text)
        elif each.role == "notes":
            if self._holds_marks(column) and not re.match("(?i)note", each.text):
                self._problems.add(place, f"{name} could be a sensor or notes; rename it")
        elif (cells := self._column(column)) and not any(c.casefold() in _MARKS for c in cells):
            likely = likely_spelling(each.text, ("sensors", "pin", "ledpi"))
            advice = f"did you mean {likely!r}?" if likely else "call it 'notes' if it is no sensor"
            self._problems.add(place, f"{name} holds no marks such as x, 1 or yes; {advice}")
            self._marked.setdefault(each.text, column)
        else:
            self._claim(self._marked, each.text, column)

    def _column(self, column: int) -> set[str]:
        cells = {row[column] for _, row in self._body if column < len(row) and row != self._header}
        return cells - {""}

    def _holds_marks(self, column: int) -> bool:
        cells = {cell.casefold() for cell in self._column(column)}
        return cells <= _MARKS and not cells.isdisjoint(_YES)

    def _settings(self) -> dict[str, Any]:
        settings = {}
        for number, cells in self._titles:
            key, *rest = [part.strip() for c in cells if c for part in re.split("[=:]", c)]
            each, given = heading(key), " ".join(filter(None, rest))
            if each.role == "slot_seconds" and given:
                if "slot_seconds" in settings:
                    self._problems.add((number, 0), "the slot's length is given twice; keep one")
                settings["slot_seconds"] = _with_unit(given, each.unit)
                self._cells[("slot_seconds",)] = (number, 0)
        return settings

    def _name(self, number: int, cells: list[str]) -> str | None:
        """Return the row's target, or None for a row that is skipped or refused."""
        column = self._columns["target"]
        name = cells[column]
        used = (*self._columns.values(), *self._marked.values())
        is_comment = cells[0].startswith("# ") and not any(cells[1:])
        if is_comment or cells == self._header or not any(cells[c] for c in used):
            return None
        if name.casefold() in ("total", "sum") and not cells[self._columns["window"]]:
            return None
        self._check_cells(number, cells, used)
        if not name:
            self._problems.add((number, column), "the target's name is missing")
        elif (first := self._rows.setdefault(name, number)) != number:
            cause = f"{described(name)} is given twice (first on line {first}); keep one"
            self._problems.add((number, column), cause)
        elif not isinstance(name, Unreadable):
            return name
        return None

    def _check_cells(self, number: int, cells: list[str], used: Collection[int]) -> None:
        first = min(used)  # further left, a column without a heading numbers the rows
        for column, cell in enumerate(cells):
            if isinstance(cell, Unreadable) and column in used:
                self._problems.add((number, column), cell)
            elif cell and column > first and not any(self._header[column : column + 1]):
                self._problems.add(
                    (number, column),
                    f"{described(cell)} has no heading; add one, or put quotation marks "
                    "around a cell that holds the separator",
                )

    def _target(self, number: int, cells: list[str]) -> dict[str, Any]:
        table: dict[str, Any] = {"window": 1}  # a stand-in, for a file that is then refused
        for role in ("pin", "ledpi"):
            cell = cells[self._columns[role]] if role in self._columns else ""
            if cell not in _NOTHING and not isinstance(cell, Unreadable):
                table[role] = cell
        column = self._columns["window"]
        if not isinstance(cells[column], Unreadable):
            table["window"] = (
                self._problems.read((number, column), self._window, cells[column]) or 1
            )
        return table

    def _window(self, cell: object) -> str:
        text = str(cell)
        if isinstance(cell, Date) and cell.seconds is not None:
            return f"{cell.seconds:.3f} s"
        if isinstance(cell, Number) and "%" not in cell:
            text = " ".join([plain(cell.value), *re.findall(r"[A-Za-z]+$", cell)])
        if not text:
            raise BadValueError("the window is missing")
        if clock := _CLOCK.fullmatch(text):
            return f"{clock[1]}h {clock[2]}min {clock[3]}s"
        if _EXPONENT.fullmatch(text):
            text = f"{Decimal(text.replace(',', '.')).normalize():f}"
        elif not self._point_is_decimal and re.match(r"[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9])", text):
            raise BadValueError(
                f"{described(text)} could be a decimal or thousands; "
                "write it without a thousands separator"
            )
        return _with_unit(text, self._headings[self._columns["window"]].unit)

    def _read_coverage(self, target: str, number: int, cells: list[str]) -> None:
        if "sensors" in self._columns:
            column = self._columns["sensors"]
            for part in _BETWEEN_NAMES.split(cells[column]):
                if (sensor := part.strip()) not in _NOTHING:
                    if sensor not in self._covers:
                        self._cells["sensors", sensor] = (number, column)
                    self._covers.setdefault(sensor, []).append(target)
        for sensor, column in self._marked.items():
            mark = cells[column].casefold()
            if mark in _NO:
                continue
            self._covers[sensor].append(target)
            if mark not in _YES and not isinstance(cells[column], Unreadable):
                self._problems.add(
                    (number, column),
                    f"{described(cells[column])} is not a mark; write x, 1 or yes where "
                    f"{described(sensor)} covers the target, or leave the cell empty",
                )

    def _check_spills(self) -> None:
        """Commas without quotation marks push a list's second sensor into the next column."""
        column = self._columns.get("sensors", len(self._header)) + 1
        if any(self._header[column : column + 1]) and column not in self._columns.values():
            for number, cells in self._body:
                if cells[column] in self._covers and cells[column] not in cells[column - 1]:
                    self._problems.add(
                        (number, column),
                        f"{described(cells[column])} is a sensor, outside the sensors' column; "
                        "move it there, or reword this cell",
                    )

    def _header_cell(self, column: int) -> str:
        return f"cell {cell_name(self._header_row, column)}"

    def _cell(self, place: Place) -> tuple[int, int] | None:
        match place:
            case (int(row), int(column)):
                return row, column
            case ("targets", str(name), *key) if name in self._rows:
                role = str(key[0]) if key else "target"
                return self._rows[name], self._columns.get(role, self._columns["target"])
        return self._cells.get(place[:2])

    def _lines(self, wanted: Collection[Place]) -> dict[Place, int]:
        return {place: cell[0] for place in wanted if (cell := self._cell(place))}

    def _label(self, place: Place) -> str:
        if (cell := self._cell(place)) is None:
            return dotted(place)
        name = f"cell {cell_name(*cell)}"
        return name if cell == place else f"{name}: {dotted(place)}"


def _with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}" if unit and text[-1].isdigit() else text

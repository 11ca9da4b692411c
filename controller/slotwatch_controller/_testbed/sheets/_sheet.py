"""Turns a spreadsheet's rows, a list or a matrix, into the tables that a TOML file gives."""

import re
from bisect import bisect_left
from collections.abc import Collection, Sequence
from typing import Any

from .._lines import Place
from .._problems import Problems, dotted
from .._values import BadValueError, described
from ._cells import Unreadable, cell_at, cell_name
from ._columns import heading
from ._coverage import Coverage
from ._header import read_header
from ._layout import Layout
from ._names import Spellings
from ._placeholders import is_placeholder
from ._quantities import quantity
from ._table import Table
from ._targets import Targets


class Sheet:
    """Rows of targets, below a header.

    A problem's place is either a cell, as (row, column), or a place in the tables.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._problems = problems = Problems(table.path, self._lines, label=self._label)
        self._slot_row = 0
        self._header = header = read_header(table, problems)
        self._layout = layout = Layout(header, problems)
        problems.raise_any()  # every row would repeat a fault of the header
        self._used = layout.used
        self._first_used = min(self._used)
        self._targets = Targets(header, layout, problems, point_is_decimal=table.point_is_decimal)
        self._coverage = Coverage(header, layout, problems)

    def problems(self) -> Problems:
        """Return the problems so far, so that one message has these and the tables' own."""
        return self._problems

    def parse(self) -> object:
        """Return the tables, noting each cell that cannot be read."""
        document = self._settings()
        above = ""
        for number, saved in self._header.body:
            cells = self._cells(number, saved)
            above = self._target(number, cells, above) if cells else ""
            if above:
                self._coverage.read(above, number, cells)
        self._coverage.finish()
        targets, covers = self._targets.tables, self._coverage.covers
        if not targets:
            self._problems.add((self._header.row, 0), "there are no targets below the header")
        elif not covers:
            names = ", ".join(map(described, list(targets)[:8]))
            cause = f"names no sensors, so no sensor covers {names}"
            self._problems.add((self._header.row, self._layout.lists[0]), cause)
        if not (targets and covers):
            self._problems.raise_any()
        self._check_spare_columns()
        self._check_targets()
        self._check_hidden()
        if self._table.warning:
            self._problems.warn((), self._table.warning)
        sensors = {name: {"covers": covered} for name, covered in covers.items()}
        return document | {"targets": targets, "sensors": sensors}

    def _settings(self) -> dict[str, Any]:
        settings = {}
        for number, cells in self._header.titles:
            first, *rest = filter(None, cells)
            key, *inline = re.split("[=:]", first, maxsplit=1)
            given = [cell for cell in (*map(str.strip, inline), *rest) if cell.strip("=:")]
            if (each := heading(key.strip())).role != "slot_seconds" or not given:
                continue
            if self._slot_row:
                self._problems.add((number, 0), "the slot's length is given twice; keep one")
            self._slot_row = number
            try:
                cell = given[0] if len(given) == 1 else " ".join(given)
                settings["slot_seconds"] = quantity(cell, each.unit, point_is_decimal=True)
            except BadValueError as error:
                self._problems.add((number, 0), str(error))
        return settings

    def _cells(self, number: int, saved: list[str]) -> list[str]:
        """Return a row with a cell for each heading, or nothing for a row that is skipped."""
        cells = saved + [""] * (len(self._header.headings) - len(saved))
        target, window = self._layout.roles["target"], self._layout.roles["window"]
        for column in range(len(saved)) if self._table.spans else ():
            spanned = range(column, self._table.spans.get((number, column), column) + 1)
            if target in spanned and window in spanned:
                return []  # the title of a section
            if len(spanned) > 1 and column in self._layout.marked.values():
                for other in filter(spanned.__contains__, self._layout.marked.values()):
                    cells[other] = cells[column]
        if cells[target].casefold() in ("total", "sum") and not cells[window]:
            return []
        is_blank = not re.search(r"[^\W_]", cells[target]) and all(
            is_placeholder(cells[column]) for column in self._used
        )
        return [] if is_blank else cells

    def _target(self, number: int, cells: list[str], above: str) -> str:
        """Return the row's target, or nothing if it is refused."""
        self._check_cells(number, cells)
        roles = self._layout.roles
        place = (number, roles["target"])
        if name := cells[roles["target"]]:
            return "" if isinstance(name, Unreadable) else self._targets.read(number, cells)
        lists_follow = min(self._layout.lists, default=0) > roles["target"]
        if above and lists_follow and not any(cells[column] for column in roles.values()):
            # This is how cells that were merged downwards are saved as text.
            self._problems.warn(place, f"is empty, and is read as {described(above)}, from above")
            return above
        self._problems.add(place, "the target's name is missing")
        return ""

    def _check_cells(self, number: int, cells: list[str]) -> None:
        headings = self._header.headings
        for column, cell in enumerate(cells):
            if not cell or column < self._first_used:  # there, no heading is needed over numbers
                continue
            if isinstance(cell, Unreadable) and column in self._used:
                self._problems.add((number, column), cell)
            elif column >= len(headings) or not headings[column].text:
                self._problems.add(
                    (number, column),
                    f"{described(cell)} has no heading; add one, or put quotation marks "
                    "around a cell that holds the separator",
                )

    def _check_spare_columns(self) -> None:
        """Look for sensors outside a list. Unquoted commas push them into the next column."""
        lists, sensors = self._layout.lists, self._coverage.covers
        for column, each in enumerate(self._header.headings) if lists else ():
            is_next = column == lists[-1] + 1
            if not each.text or column in self._used or (each.role and not is_next):
                continue
            for number, cells in self._header.body:
                cell = cell_at(cells, column)
                if cell not in sensors or any(cell in cell_at(cells, c) for c in lists):
                    continue
                cause = f"{described(cell)} is a sensor, outside the sensors' column"
                if is_next:
                    cause += "; move it there, or reword this cell"
                    self._problems.add((number, column), cause)
                elif not cell.isdigit():
                    self._problems.warn((number, column), f"{cause}, and is ignored")
                    break

    def _check_targets(self) -> None:
        targets, column = self._targets, self._layout.roles["target"]
        if self._coverage.has_several_in_a_row or self._layout.marked:  # so not a row per pair
            for name, row in targets.repeats.items():
                cause = f"{described(name)} is also on line {targets.rows[name]}"
                self._problems.warn((row, column), f"{cause}; the rows are read as one target")
        else:
            spellings = Spellings()
            for name, row in targets.rows.items():
                if other := spellings.alike(name):
                    cause = f"{described(name)} and {described(other)} count as two targets"
                    self._problems.warn((row, column), f"{cause}; if one, spell them alike")
        if self._layout.lists and self._layout.lists[0] < column:  # perhaps a row per sensor
            for name in filter(re.compile(r"[;|,\n]").search, targets.rows):
                cause = f"{described(name)} is read as one target; give each target its own row"
                self._problems.warn((targets.rows[name], column), cause)

    def _check_hidden(self) -> None:
        column = self._layout.roles["target"]
        by_row = {row: name for name, row in self._targets.rows.items()}
        numbers = [number for number, _ in self._header.body] if self._table.hidden_rows else []
        for row in _within(self._table.hidden_rows, numbers):
            name = f" of {described(by_row[row])}" if row in by_row else ""
            self._problems.warn((row, column), f"the row{name} is hidden, but is read")
        for column in _within(self._table.hidden_columns, sorted(self._used)):
            name = described(self._header.headings[column].text)
            cause = f"the column {name} is hidden, but is read"
            self._problems.warn((self._header.row, column), cause)

    def _cell(self, place: Place) -> tuple[int, int] | None:
        match place:
            case (int(row), int(column)):
                return row, column
            case ("targets", str(name), *key) if name in self._targets.rows:
                roles = self._layout.roles
                return self._targets.rows[name], roles.get(str(*key[:1]), roles["target"])
            case ("sensors", str(name), *_):
                return self._coverage.cells.get(name)
            case ("slot_seconds",) if self._slot_row:
                return self._slot_row, 0
        return None

    def _lines(self, wanted: Collection[Place]) -> dict[Place, int]:
        return {place: cell[0] for place in wanted if (cell := self._cell(place))}

    def _label(self, place: Place) -> str:
        if (cell := self._cell(place)) is None:
            return dotted(place)
        name = f"cell {cell_name(*cell)}"
        return name if cell == place else f"{name}: {dotted(place)}"


def _within(spans: Sequence[range], numbers: list[int]) -> list[int]:
    """Return those of some sorted numbers that lie in any of `spans`."""
    found: list[int] = []
    start = 0
    for span in sorted(spans, key=lambda span: span.start):
        start = bisect_left(numbers, span.start, start)
        stop = bisect_left(numbers, span.stop, start)
        found += numbers[start:stop]
        start = stop
    return found

"""Gathers the targets from a sheet's rows. A target may have a row for each of its sensors."""

from typing import Any

from .. import _values as values
from .._problems import Problems
from .._values import BadValueError, described
from ._cells import Number, Unreadable, plain
from ._header import Header
from ._layout import Layout
from ._names import Names
from ._placeholders import could_be_a_name, is_placeholder
from ._quantities import hides_days, quantity, same_window, without_exponent

_LED_ROLES = ("pin", "ledpi")


class Targets:
    """Each target's table, as a TOML file would give it."""

    def __init__(
        self, header: Header, layout: Layout, problems: Problems, *, point_is_decimal: bool
    ) -> None:
        self._columns = layout.roles
        self._unit = header.headings[layout.roles["window"]].unit
        self._point_is_decimal = point_is_decimal
        self._problems = problems
        self._names = Names(problems)
        self.tables: dict[str, dict[str, Any]] = {}
        #: The first row of each target, and the second of those that have more.
        self.rows: dict[str, int] = {}
        self.repeats: dict[str, int] = {}

    def read(self, row: int, cells: list[str]) -> str:
        """Take a row that names a target, and return the name."""
        place = (row, self._columns["target"])
        name = self._names.read(cells[place[1]], place)
        table = self._table(row, cells)
        if self.rows.setdefault(name, row) == row:
            if "window" not in table:
                self._problems.add((row, self._columns["window"]), "the window is missing")
            self.tables[name] = {"window": "1"} | table  # a stand-in, for a file that is refused
            return name
        for key, value in table.items():
            if not _agree(key, first := self.tables[name].setdefault(key, value), value):
                self._problems.add(
                    place,
                    f"{described(name)} is given twice (first on line {self.rows[name]}), with "
                    f"the {key}s {described(first)} and {described(value)}; give it one {key}, "
                    "or rename one of the two",
                )
                return name
        self.repeats.setdefault(name, row)
        return name

    def _table(self, row: int, cells: list[str]) -> dict[str, str]:
        table = {}
        pin, ledpi = (cells[self._columns[r]] if r in self._columns else "" for r in _LED_ROLES)
        if not (is_placeholder(pin) or isinstance(pin, Unreadable)):
            table["pin"] = plain(pin.value) if isinstance(pin, Number) else without_exponent(pin)
        if not is_placeholder(ledpi) or (table and could_be_a_name(ledpi)):
            table["ledpi"] = str(ledpi)
        place = (row, self._columns["window"])
        if window := cells[place[1]]:
            table = {"window": self._window(window, place)} | table
        return table

    def _window(self, cell: str, place: tuple[int, int]) -> str:
        if isinstance(cell, Unreadable):
            return "1"
        try:
            window = quantity(cell, self._unit, point_is_decimal=self._point_is_decimal)
        except BadValueError as error:
            self._problems.add(place, str(error))
            return "1"
        if hides_days(cell):
            cause = f"displays {described(cell)}, but holds and is read as {window}"
            self._problems.warn(place, f"{cause}; format it as [h]:mm:ss")
        return window


def _agree(key: str, one: str, other: str) -> bool:
    if one == other or key == "ledpi":
        return one == other
    if key == "window":
        return same_window(one, other)
    try:
        return values.pin(one) == values.pin(other)
    except BadValueError:
        return False

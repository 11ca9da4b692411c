"""Gathers what each sensor covers, from lists of names or from a matrix's marks."""

import re

from .._limits import MAX_PAIRS, too_many
from .._problems import Problems
from .._secrets import holds_password
from .._values import described
from . import _marks as marks
from ._cells import Date, Number, Unreadable, trimmed
from ._header import Header
from ._layout import Layout
from ._names import Names, Spellings, doubt_of_listed
from ._placeholders import could_be_a_name, is_placeholder

_LISTED = re.compile(r"(?:\([^()]*+\)|[^;|,\n])++")  # a remark in brackets is not split
_BRACKETED_LIST = re.compile(r"""\[(.*)\]|\((.*)\)|\{(.*)\}""", re.DOTALL)


class Coverage:
    """Takes a row at a time. Only the whole sheet tells whether NA or 0 is a sensor."""

    def __init__(self, header: Header, layout: Layout, problems: Problems) -> None:
        self._layout = layout
        self._problems = problems
        self._names = Names(problems)
        #: Each sensor's targets, and the cell that first names it.
        self.covers: dict[str, list[str]] = {}
        self.cells: dict[str, tuple[int, int]] = {}
        self.has_several_in_a_row = False
        self._initials: set[str] = set()  # NA and NO, where a list shows them to be names
        self._pairs = 0
        for sensor, column in layout.marked.items():
            self._add_sensor(sensor, (header.row, column))

    def read(self, target: str, row: int, cells: list[str]) -> None:
        """Note the sensors that a row gives its target."""
        count = 0
        for column in self._layout.lists:
            for sensor in self._listed(cells[column], (row, column)):
                self._add_sensor(sensor, (row, column)).append(target)
                count += 1
        self.has_several_in_a_row |= count > 1
        for sensor, column in self._layout.marked.items():
            if (cell := cells[column]) and self._is_marked(sensor, cell, (row, column)):
                self.covers[sensor].append(target)
                count += 1
        self._pairs += count
        if self._pairs > MAX_PAIRS:
            self._problems.add((), too_many(self._pairs, "pairs of sensor and target", MAX_PAIRS))
            self._problems.raise_any()

    def finish(self) -> None:
        """Drop the listed words that turn out to mean no sensor, and warn of the doubtful."""
        if not self._layout.lists:
            return
        are_numbered = len(self.covers) == 1 or any(map(str.isdigit, self.covers.keys() - {"0"}))
        spellings = Spellings()
        for name, cell in self.cells.items():
            is_nothing = is_placeholder(name) or (name == "0" and not are_numbered)
            if is_nothing and name not in self._initials:
                del self.covers[name]
                cause = "is read as no sensor; leave it out, or rename a sensor so called"
                self._problems.warn(cell, f"{described(name)} {cause}")
            elif doubt := doubt_of_listed(name, self.cells, spellings):
                self._problems.warn(cell, f"{described(name)} {doubt}")

    def _add_sensor(self, name: str, cell: tuple[int, int]) -> list[str]:
        name = self._names.read(name, cell)
        self.cells.setdefault(name, cell)
        return self.covers.setdefault(name, [])

    def _is_marked(self, sensor: str, cell: str, place: tuple[int, int]) -> bool:
        said = marks.covers(cell, beside_ticks=self._layout.has_ticks)
        if said is None and not isinstance(cell, Unreadable):
            self._problems.add(
                place,
                f"{described(cell)} is not a mark; write x, 1 or yes where "
                f"{described(sensor)} covers the target, or leave the cell empty",
            )
        return said is not False

    def _listed(self, cell: str, place: tuple[int, int]) -> list[str]:
        if isinstance(cell, Unreadable):
            return ["unread"]  # a stand-in, so that the refusal does not call the target uncovered
        if isinstance(cell, Number) and re.fullmatch(r"(?:[0-9]{3},)+[0-9]{3}", cell):
            cause = f"{described(cell)} is stored as one number, but read as a list of sensors"
            self._problems.warn(place, f"{cause}; put semicolons between names")
        elif isinstance(cell, Number | Date):
            return [cell] if cell and not is_placeholder(cell) else []
        parts = _parts(cell)
        names = [part for part in parts if not is_placeholder(part)]
        if len(names) > 1 and names[1].isdigit() and re.fullmatch(r"\D+\d+", names[0]):
            cause = f"{described(names[1])} is read as a whole name, after {described(names[0])}"
            self._problems.warn(place, f"{cause}; if it is short for one, write that out")
        if len(names) == len(parts):
            return names
        beside_initials = any(len(name) == 2 and name.isalpha() for name in names)
        if names:
            self._initials |= {"NA", "NO"}.intersection(parts if beside_initials else parts[:1])
        if names and is_placeholder(parts[0]) and parts[0] not in self._initials:
            cause = f"{described(names[0])} is read as a sensor, though it follows"
            self._problems.warn(place, f"{cause} {described(parts[0])}")
        return [part for part in parts if could_be_a_name(part) or not is_placeholder(part)]


def _parts(cell: str) -> list[str]:
    """Split a list as people type it, or as a script prints it: ['cam1', 'cam2']."""
    if holds_password(cell):
        return [cell]  # to be refused: its halves would be printed as names
    inner = "".join(match.groups("")) if (match := _BRACKETED_LIST.fullmatch(cell)) else ""
    if re.search("[,'\"]", inner) and not re.search(r"[][(){}]", inner):
        parts = [trimmed(part).strip("'\"") for part in inner.split(",")]
    else:
        parts = list(map(trimmed, _LISTED.findall(cell)))
    if len(parts) > 1:
        parts[-1] = parts[-1].removeprefix("and ")
    return list(filter(None, parts))

"""A list of sensors or targets as rows under headings, whichever format it came in."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice, pairwise
from pathlib import Path
from typing import TypeVar

from .._errors import InputError
from .._testbed._values import BadValueError, described
from .._testbed.sheets import Table, is_placeholder, read_table
from ._coordinates import is_marked_as_degrees, pair
from ._headings import Heading, understood
from ._quantities import decimal_marks, is_number

_T = TypeVar("_T")

_SAMPLED_ROWS = 500
_MOST_COLUMNS = 1000
_COMMENT = re.compile(r"(?:#|//|%)+\s*")


@dataclass(frozen=True)
class Listing:
    """Rows of text, each with its number in the file. A file with no header has blank headings."""

    path: Path
    headings: list[str]
    rows: list[tuple[int, list[str]]]
    row_word: str = "row"
    #: The roles that the format itself gives to columns.
    fixed: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.headings) > _MOST_COLUMNS:
            raise InputError(f"{self.path}: has more than the limit of {_MOST_COLUMNS:,} columns")

    @cached_property
    def meanings(self) -> list[Heading]:
        """What each heading says."""
        return list(map(understood, self.headings))

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks in the columns that may be read as numbers."""
        columns = range(len(self.headings))
        numeric = (c for c in columns if self.meanings[c].role != "name")
        return decimal_marks(cell for column in numeric for cell in self.sample(column))

    def cell(self, row: int, column: int) -> str:
        """Return the text of a cell, counting both from 0."""
        cells = self.rows[row][1]
        return cells[column] if column < len(cells) else ""

    def sample(self, column: int) -> list[str]:
        """Return the cells that hold anything, from rows spread over the file."""
        rows = range(0, len(self.rows), 1 + len(self.rows) // _SAMPLED_ROWS)
        return [cell for row in rows if not is_placeholder(cell := self.cell(row, column))]

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Say whether over half of the cells that hold anything pass a test."""
        sample = self.sample(column)
        return 2 * sum(map(bool, map(test, sample))) > len(sample)

    def with_role(self, role: str) -> list[int]:
        """Return the columns that hold anything and whose headings suggest a role, best first."""
        found = (c for c, meaning in enumerate(self.meanings) if meaning.role == role)
        return sorted(filter(self._is_used, found), key=lambda c: self.meanings[c].rank)

    def _is_used(self, column: int) -> bool:
        return not all(is_placeholder(self.cell(row, column)) for row in range(len(self.rows)))

    def find(self, wanted: str) -> int | None:
        """Return the column with a heading, or with a number counted from 1."""
        for spelt in (str, _folded):
            if spelt(wanted) in (headings := list(map(spelt, self.headings))):
                return headings.index(spelt(wanted))
        if re.fullmatch("[0-9]{1,4}", wanted) and 0 < int(wanted) <= len(self.headings):
            return int(wanted) - 1
        return None

    def title(self, column: int) -> str:
        """Return a column as messages name it."""
        heading = self.headings[column]
        return described(heading) if heading else f"column {column + 1}"

    def read(self, row: int, column: int, parse: Callable[[str], _T]) -> _T:
        """Return `parse` of a cell, or raise an error that names the cell."""
        try:
            return parse(self.cell(row, column))
        except BadValueError as error:
            raise InputError(f"{self.place(row)}: {self.title(column)}: {error}") from None

    def place(self, row: int) -> str:
        """Return a row's place in its file."""
        number = self.rows[row][0]
        return f"{self.path}{':' if self.row_word == 'row' else f': {self.row_word} '}{number}"

    def some_rows(self, rows: list[int]) -> str:
        """Return "row 3" or "12 rows (3, 5, ...)"."""
        numbers = ", ".join(str(self.rows[row][0]) for row in rows[:8])
        if len(rows) == 1:
            return f"{self.row_word} {numbers}"
        return f"{len(rows):,} {self.row_word}s ({numbers}{', ...' * (len(rows) > 8)})"


def _folded(heading: str) -> str:
    return " ".join(heading.casefold().split())


def table_listing(path: Path, chosen: Mapping[str, str]) -> Listing:
    """Read a table of any format. Without headings for positions, its rows show where it starts."""
    table = read_table(path, partial(_names_positions, chosen), spaces=True)
    if table.header is not None:
        header, start = list(table.rows[table.header][1]), table.header + 1
    else:
        table = read_table(path, _holds_position, spaces=True)
        header, start = _header_above_positions(table)
    if header and (mark := _COMMENT.match(header[0])):
        header = [header[0][mark.end() :], *header[1:]]
        widest = max(
            (len(cells) for _, cells in table.rows[start:] if not _is_comment(cells)), default=0
        )
        if not header[0] and len(header) > widest:  # "# id x y", and not a column named "#"
            header = header[1:]
        header[0] = header[0] or "no"
    rows = [row for row in table.rows[start:] if row[1] != header]
    comments = [index for index, (_, cells) in enumerate(rows) if _is_comment(cells)]
    # "#7" may be a name, so a row that is left out although it has a position is mentioned.
    hidden = [rows[index][0] for index in comments if _holds_position(rows[index][1])]
    rows = [row for row in rows if not _is_comment(row[1])]
    if not rows:
        raise InputError(f"{path}: has no rows below its header")
    width = max(len(cells) for _, cells in rows)
    warnings = [
        f"{path}:{number}: left out as a comment, since it starts like one" for number in hidden[:8]
    ]
    if table.hidden_rows:
        warnings.append(f"{path}: its hidden rows are read too; delete those that do not count")
    if header and (long := next((n for n, cells in rows if any(cells[len(header) :])), None)):
        raise InputError(
            f"{path}:{long}: has more cells than the header, so they may be in the wrong columns; "
            "put quotes round a cell that holds the separator, or give every column a heading"
        )
    return Listing(path, header or [""] * width, rows, warnings=tuple(warnings))


def _is_comment(cells: list[str]) -> bool:
    return bool(_COMMENT.match(cells[0])) and not re.fullmatch(r"#[0-9]+", cells[0])


def _names_positions(chosen: Mapping[str, str], cells: list[str]) -> bool:
    cells = cells[:_MOST_COLUMNS]
    headings = set(map(_folded, cells))
    roles = {understood(cell).role for cell in cells}
    roles |= {role for role, name in chosen.items() if _folded(name) in headings and name}
    if any(map(is_number, cells)) and _holds_position(cells):
        return False
    if any(cell.endswith((",", ";")) for cell in cells):
        return False  # a sentence, split at its spaces
    both = {"x", "y"} <= roles or {"lat", "lon"} <= roles
    return both or (len(cells) > 1 and not roles.isdisjoint(("latlon", "lonlat", "xy")))


def _holds_position(cells: list[str]) -> bool:
    cells = cells[:_MOST_COLUMNS]
    numeric = [is_number(cell) or is_marked_as_degrees(cell) for cell in cells]
    # Two bare numbers in one cell are more likely two cells that are still to be split.
    pairs = (cell for cell in cells if re.search("[(\\[°]|[.][0-9]+ ?[,;]", cell) and pair(cell))
    return any(map(all, pairwise(numeric))) or any(pairs)


def _header_above_positions(table: Table) -> tuple[list[str], int]:
    """Return the row that is most like a header above the first position, and where rows start."""
    if table.header is None:
        first = next(iter(table.rows), (0, []))[1]
        raise InputError(
            f"{table.path}: has no positions; it needs columns such as x and y, or lat and lon. "
            f"Its first row holds {', '.join(map(described, first[:8])) or 'nothing'}"
        )
    data = (cells for _, cells in table.rows[table.header :] if not _is_comment(cells))
    width = sum(map(bool, next(data, [])))
    scores = {
        index: sum(bool(m.role or m.descriptive) for m in map(understood, cells[:_MOST_COLUMNS]))
        for index, (_, cells) in enumerate(islice(table.rows, table.header))
        if width <= len(cells) and not any(map(is_number, cells))
        if not _is_comment(cells) or sum(map(bool, cells)) - (cells[0] == "#") == width
    }
    if not scores:
        return [], table.header
    best = max(scores, key=lambda index: (scores[index], index))
    if _is_comment(table.rows[best][1]) and not scores[best]:
        return [], table.header
    return table.rows[best][1], best + 1

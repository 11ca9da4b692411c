"""A list of sensors or targets as rows under headings, whichever format it came in."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from .._errors import InputError
from .._testbed._values import BadValueError, described
from .._testbed.sheets import is_placeholder
from ._headings import Heading, understood
from ._quantities import decimal_marks

_T = TypeVar("_T")

_SAMPLED_ROWS = 500
MOST_COLUMNS = 1000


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
        if len(self.headings) > MOST_COLUMNS:
            raise InputError(f"{self.path}: has more than the limit of {MOST_COLUMNS:,} columns")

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
        for spelt in (str, folded):
            if spelt(wanted) in (headings := list(map(spelt, self.headings))):
                return headings.index(spelt(wanted))
        if re.fullmatch("[0-9]{1,4}", wanted) and 0 < int(wanted) <= len(self.headings):
            return int(wanted) - 1
        return None

    def title(self, column: int) -> str:
        """Return a column as messages name it."""
        heading = self.headings[column]
        return described(heading) if heading else f"column {column + 1}"

    @property
    def titles(self) -> str:
        """The first of the columns, for a message."""
        return ", ".join(map(self.title, range(min(len(self.headings), 30))))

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


def folded(heading: str) -> str:
    """Return a heading as it is compared with one that the user typed."""
    return " ".join(heading.casefold().split())

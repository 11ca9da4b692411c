"""One sheet of a workbook, as the reader of its format fills it in, within the limits."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..._errors import InputError
from .._limits import MAX_CELLS, MAX_COLUMNS, MAX_FILE_MIB, MAX_ROWS
from ._cells import Row, cell_at


class Merge(NamedTuple):
    """Cells that display as one. Both ends count; rows start at 1 and columns at 0."""

    top: int
    left: int
    bottom: int
    right: int


class Allowance:
    """Counts across sheets, as a few bytes can repeat a cell or place it very far out."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows = self._cells = self._characters = 0

    def spend(self, *, rows: int = 0, cells: int = 0, characters: int = 0, width: int = 0) -> None:
        """Refuse the workbook if these, which are yet to be built, take it past a limit."""
        self._rows += rows
        self._cells += cells
        self._characters += characters
        for count, limit, things in (
            (self._rows, MAX_ROWS, "rows"),
            (width, MAX_COLUMNS, "columns"),
            (self._cells, MAX_CELLS, "cells"),
            (self._characters, MAX_FILE_MIB * 2**20, "characters"),
        ):
            if count > limit:
                raise InputError(f"{self._path}: has more than the limit of {limit:,} {things}")


@dataclass
class Grid:
    """The rows that hold anything, in order. Repeated rows share one list of cells."""

    title: str
    allowance: Allowance
    rows: list[Row] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    def add(self, number: int, cells: list[str], times: int = 1) -> None:
        """Add a row, unless it is empty."""
        if any(cells):
            characters = sum(map(len, cells)) * times
            self.allowance.spend(cells=len(cells) * times, characters=characters, width=len(cells))
            self.rows.extend((each, cells) for each in range(number, number + times))

    def spread_merges(self, header_row: int) -> dict[tuple[int, int], int]:
        """Repeat merged cells downwards, from below the header; return how far right each goes.

        What a merged cell covers is not displayed, and so is dropped.
        """
        numbers = [number for number, _ in self.rows]
        spans = {}
        for top, left, bottom, right in self.merges:
            first = bisect_left(numbers, top)
            text = cell_at(self.rows[first][1], left) if top in numbers[first : first + 1] else ""
            for index in range(first, bisect_right(numbers, bottom)):
                number, cells = self.rows[index]
                self.allowance.spend(cells=max(len(cells), left + 1), characters=len(text))
                cells = cells + [""] * (left + 1 - len(cells))
                cells[left : right + 1] = [""] * len(cells[left : right + 1])
                if number in (top, header_row) or top > header_row:
                    cells[left] = text
                if right > left:
                    spans[number, left] = right
                self.rows[index] = number, cells
        return spans

"""Lists of indices in compressed sparse row form, on numpy alone because scipy is slow to load."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

_Number = TypeVar("_Number", np.int64, np.float64)


def distinct(values: Integers) -> Integers:
    """Return each value once, ascending. `np.unique` would first load numpy's masked arrays."""
    values = np.sort(values)
    return np.concatenate((values[:1], values[1:][values[1:] != values[:-1]]))


@dataclass(frozen=True, eq=False)
class Rows:
    """A sparse 0/1 matrix whose row r holds `columns[starts[r]:starts[r + 1]]`, ascending."""

    starts: Integers
    columns: Integers
    width: int

    @classmethod
    def from_pairs(cls, rows: Integers, columns: Integers, *, shape: tuple[int, int]) -> Self:
        """Build from the positions of the ones, in any order; repeats count once."""
        height, width = shape
        keys = np.sort(rows * width + columns)
        keys = keys[np.diff(keys, prepend=-1) > 0]
        starts = np.searchsorted(keys, np.arange(height + 1) * width)
        return cls(starts.astype(np.int64), keys % width, width)

    @classmethod
    def from_names(cls, rows: Collection[Collection[str]], column_of: Mapping[str, int]) -> Self:
        """Build from lists of names. Raises KeyError on a name that has no column."""
        owners = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        numbers = map(column_of.__getitem__, chain.from_iterable(rows))
        columns = np.fromiter(numbers, np.int64, len(owners))
        return cls.from_pairs(owners, columns, shape=(len(rows), len(column_of)))

    @classmethod
    def from_lists(cls, rows: Collection[Collection[int]], *, width: int) -> Self:
        """Build from each row's columns, in any order."""
        owners = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        columns = np.fromiter(chain.from_iterable(rows), np.int64, len(owners))
        return cls.from_pairs(owners, columns, shape=(len(rows), width))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, row: int) -> Integers:
        return self.columns[self.starts[row] : self.starts[row + 1]]

    @cached_property
    def sizes(self) -> Integers:
        """The number of entries in each row."""
        return np.diff(self.starts)

    @property
    def owners(self) -> Integers:
        """The row of each entry of `columns`."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def gather(self, rows: Integers) -> Integers:
        """Return the given rows, joined end to end."""
        sizes = self.sizes[rows]
        shifts = (self.starts[rows] - sizes.cumsum() + sizes).repeat(sizes)
        joined: Integers = self.columns[shifts + np.arange(len(shifts))]
        return joined

    def sums(self, weights: Integers) -> Integers:
        """Return, for each row, the exact sum of its columns' weights."""
        running = np.concatenate(([0], weights[self.columns].cumsum()))
        return np.diff(running[self.starts])

    def reduced(self, operation: np.ufunc, values: NDArray[_Number]) -> NDArray[_Number]:
        """Combine, for each row, its columns' values. An empty row gives 0."""
        combined = np.zeros(len(self), dtype=values.dtype)
        filled = self.sizes > 0
        combined[filled] = operation.reduceat(values[self.columns], self.starts[:-1][filled])
        return combined

    def with_rows(self, kept: NDArray[np.bool_]) -> Self:
        """Return only the rows that the mask keeps."""
        starts = np.concatenate(([0], self.sizes[kept].cumsum()))
        return type(self)(starts, self.columns[kept.repeat(self.sizes)], self.width)

    def with_entries(self, kept: NDArray[np.bool_]) -> Self:
        """Return only the entries of `columns` that the mask keeps."""
        entries = np.flatnonzero(kept)
        return type(self)(np.searchsorted(entries, self.starts), self.columns[entries], self.width)

    def taken(self, rows: Integers) -> Self:
        """Return the given rows, in that order."""
        starts = np.concatenate(([0], self.sizes[rows].cumsum()))
        return type(self)(starts, self.gather(rows), self.width)

    def with_columns(self, kept: NDArray[np.bool_]) -> Self:
        """Return only the columns that the mask keeps, renumbered from 0."""
        entries = np.flatnonzero(kept[self.columns])
        columns = (kept.cumsum() - 1)[self.columns[entries]]
        return type(self)(np.searchsorted(entries, self.starts), columns, int(kept.sum()))

    def transposed(self) -> Self:
        """Return the matrix with rows and columns exchanged."""
        return self.from_pairs(self.columns, self.owners, shape=(self.width, len(self)))

    def matrix(self) -> "csr_array":
        """Return the same matrix as scipy's solvers take it. This loads scipy."""
        from scipy.sparse import csr_array

        indices = self.columns.astype(np.int32), self.starts.astype(np.int32)
        return csr_array((np.ones(len(self.columns)), *indices), shape=(len(self), self.width))

"""Dropping the targets and sensors that cannot change the least k.

A target is met for free if another has a window no longer and a subset of its sensors. A sensor
is never needed if another covers all its targets. Each drop may allow more, so the two take turns.
With links no sensor is dropped, for it may be the only relay.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._problem import Problem
from ._rows import Integers, Rows

# Pairs of rows are compared in batches that grow to this size, which bounds the memory needed.
_FIRST_BATCH = 2**12
_LARGEST_BATCH = 2**18

# Stopping early is always safe, so dense coverage and long chains of drops get a fixed effort.
# It is counted in array elements touched, not in seconds, so that the result never varies.
_BASE_EFFORT = 2**24
_EFFORT_PER_ENTRY = 100
_EFFORT_PER_BATCH = 2**13
_EFFORT_PER_LOOKUP = 8


@dataclass(frozen=True, eq=False)
class Reduction:
    """A smaller problem with the same least k, at every period.

    Attributes:
        problem: What is left.
        targets: The original number of each target left, ascending.
        sensors: The original number of each sensor left, ascending.
        original_sensor_count: How many sensors there were.
    """

    problem: Problem
    targets: Integers
    sensors: Integers
    original_sensor_count: int

    def lift(self, on: Rows) -> Rows:
        """Renumber a schedule for the original problem, where it is as valid as it was here."""
        return Rows(on.starts, self.sensors[on.columns], self.original_sensor_count)


def reduce(problem: Problem) -> Reduction:
    """Drop dominated targets and sensors until none is left, or a linear effort is spent."""
    effort = _Effort(problem)
    targets, sensors = np.arange(problem.target_count), np.arange(problem.sensor_count)
    left = problem
    while effort.left > 0:
        needed = _needed_targets(left, effort)
        if left is not problem and needed.all():
            break
        left, targets = left.with_targets(needed), targets[needed]
        if left.links is not None or (needed := _needed_sensors(left, effort)).all():
            break
        left, sensors = left.with_sensors(needed), sensors[needed]
    return Reduction(left, targets, sensors, problem.sensor_count)


def needed_targets(problem: Problem) -> NDArray[np.bool_]:
    """Return a mask of the targets that are left when no sensor may be dropped."""
    return _needed_targets(problem, _Effort(problem))


class _Effort:
    def __init__(self, problem: Problem) -> None:
        self.left = _BASE_EFFORT + _EFFORT_PER_ENTRY * len(problem.sensors_of.columns)


def _needed_targets(problem: Problem, effort: _Effort) -> NDArray[np.bool_]:
    windows = problem.windows
    # A target may drop only later ones, so one of two equals stays. The first drop the most.
    nesting = _Nesting(problem.sensors_of, problem.targets_of, effort)
    needed = np.ones(problem.target_count, dtype=bool)
    for inner, outer in nesting.candidates(np.lexsort((problem.sensors_of.sizes, windows)), needed):
        needed[nesting.confirmed(inner, outer)[1]] = False
    return needed


def _needed_sensors(problem: Problem, effort: _Effort) -> NDArray[np.bool_]:
    sizes = problem.targets_of.sizes
    nesting = _Nesting(problem.targets_of, problem.sensors_of, effort)
    needed: NDArray[np.bool_] = sizes > 0
    # Of two equal sensors, the one listed first comes later in this order, and stays.
    for inner, outer in nesting.candidates(np.argsort(-sizes, kind="stable")[::-1], needed):
        needed[nesting.confirmed(inner, outer)[0]] = False
    return needed


class _Nesting:
    """Finds the pairs of rows in which the inner is a subset of the outer."""

    def __init__(self, rows: Rows, transposed: Rows, effort: _Effort) -> None:
        self._rows, self._transposed, self._effort = rows, transposed, effort
        self._keys = rows.owners * rows.width + rows.columns
        effort.left -= len(self._keys)

    def candidates(
        self, order: Integers, needed: NDArray[np.bool_]
    ) -> Iterator[tuple[Integers, Integers]]:
        """Yield batches of (inner, outer) rows that may nest, the inner earlier in `order`.

        Rows that the caller strikes from `needed` meanwhile are left out. No needed row is empty.
        """
        rows, transposed = self._rows, self._transposed
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        # An outer row holds the inner's rarest column, and every bit of its signature.
        signatures = rows.reduced(np.bitwise_or, 1 << (np.arange(rows.width) & 63))
        by_rarity = transposed.sizes * rows.width + np.arange(rows.width)
        counts, rarest = np.divmod(rows.reduced(np.minimum, by_rarity), rows.width)
        size = _FIRST_BATCH
        while self._effort.left > 0 and len(order := order[needed[order]]):
            taken = max(1, int(np.searchsorted(counts[order[:size]].cumsum(), size)))
            batch, order = order[:taken], order[taken:]
            inner, outer = batch.repeat(counts[batch]), transposed.gather(rarest[batch])
            self._effort.left -= len(inner) + _EFFORT_PER_BATCH
            likely = np.flatnonzero(signatures[inner] & ~signatures[outer] == 0)
            inner, outer = inner[likely], outer[likely]
            wanted = needed[outer] & (rank[inner] < rank[outer])
            yield inner[wanted], outer[wanted]
            size = min(2 * size, _LARGEST_BATCH)

    def confirmed(self, inner: Integers, outer: Integers) -> tuple[Integers, Integers]:
        """Return those of the candidates that are shown to nest."""
        rows, keys = self._rows, self._keys
        if rows.width <= 64:  # Each column has its own bit, so the signatures were exact.
            return inner, outer
        nested = np.zeros(len(inner), dtype=bool)
        pending = np.arange(len(inner))
        checked, step = 0, 2
        # Most pairs fail on their first few columns, so look at more only of those that last.
        while len(pending) and self._effort.left > 0:
            step = max(1, min(2 * step, _LARGEST_BATCH // len(pending)))
            first, last = rows.starts[inner[pending]], rows.starts[inner[pending] + 1] - 1
            places = np.minimum(first[:, None] + np.arange(checked, checked + step), last[:, None])
            sought = outer[pending, None] * rows.width + rows.columns[places]
            held = (keys.take(np.searchsorted(keys, sought), mode="clip") == sought).all(axis=1)
            finished = places[:, -1] == last
            nested[pending[held & finished]] = True
            pending = pending[held & ~finished]
            checked += step
            self._effort.left -= sought.size * _EFFORT_PER_LOOKUP
        return inner[nested], outer[nested]

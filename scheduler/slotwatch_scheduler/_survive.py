"""Surviving dead sensors, recast as an ordinary problem.

A target survives any n deaths if each of its windows holds n + 1 distinct sensors. That is so
exactly when a copy of the target is met for each set of n dead sensors, covered by the rest.
Where those are too many, its sensors are dealt into groups. Letting whole groups die asks for too
much, and letting only each group's leader die asks for too little.
"""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb

import numpy as np
from numpy.typing import NDArray

from ._problem import Problem
from ._reduce import needed_targets
from ._rows import Integers, Rows
from ._separators import with_separators

# How many entries of coverage the copies may have.
_BASE_ENTRIES = 2**18
_GROWTH = 4


@dataclass(frozen=True, eq=False)
class Survival:
    """Two problems with the original sensors, which are one object where that is exact.

    Attributes:
        strict: Any schedule that is valid for this one survives.
        relaxed: Any schedule that survives is valid for this one, so its bounds are true.
        strict_origins: For each target of `strict`, the original that it is a copy of.
        relaxed_origins: The same for `relaxed`.
        exact: `strict` asks for no more than survival does.
    """

    strict: Problem
    relaxed: Problem
    strict_origins: Integers
    relaxed_origins: Integers
    exact: bool = True


def survivable(problem: Problem, n: int) -> Survival:
    """Return the problems to solve and to bound, so that any n sensors may die.

    With links, `relaxed` has separators in their place, and `_detours.py` does what `strict` omits.
    """
    survival = _survivable(problem, n)
    if problem.links is None:
        return survival
    relaxed, origins = with_separators(survival.relaxed, survival.relaxed_origins, problem)
    return replace(survival, relaxed=relaxed, relaxed_origins=origins)


def _survivable(problem: Problem, n: int) -> Survival:
    sizes = problem.sensors_of.sizes
    n = min(n, int(sizes.max()))
    if n == 0:
        origins = np.arange(problem.target_count)
        return Survival(problem, problem, origins, origins)
    # A target with too few sensors asks for fewer than the others, so it stands in for none.
    needed = sizes > n
    if needed.any():
        needed[np.flatnonzero(needed)] = needed_targets(problem.with_targets(needed))
    allowed = _BASE_ENTRIES + _GROWTH * len(problem.sensors_of.columns)
    most_groups = _most_groups(sizes[needed], n, allowed)
    needed[sizes <= n] = True

    def strict_copies(size: int) -> Rows:
        groups = min(size, max(most_groups, n + 1))
        return _alive(np.arange(size) % groups, groups, n)

    def relaxed_copies(size: int) -> Rows:
        return _alive(np.arange(size), size if size <= n + 1 else min(size, most_groups), n)

    strict, strict_origins = _copied(problem, needed, strict_copies)
    if sizes[needed].max() <= max(most_groups, n + 1):
        return Survival(strict, strict, strict_origins, strict_origins)
    relaxed, relaxed_origins = _copied(problem, needed, relaxed_copies)
    return Survival(strict, relaxed, strict_origins, relaxed_origins, exact=False)


def _most_groups(sizes: Integers, n: int, allowed: int) -> int:
    """Return the most groups, from n up, into which we can afford to deal a target's sensors."""
    counts = [(size, count) for size, count in enumerate(np.bincount(sizes).tolist()) if count]

    def entries(groups: int) -> int:
        return sum(count * comb(min(size, groups), n) * (size - n) for size, count in counts)

    return n + bisect_right(range(n + 1, int(sizes.max(initial=0)) + 1), allowed, key=entries)


def _alive(group_of: Integers, groups: int, n: int) -> Rows:
    """Return a row of the places left alive for each way that n of the first groups can die.

    If those groups are all there are, one of them always lives.
    """
    size = len(group_of)
    if groups <= n + 1 and group_of.max() < groups:
        return Rows.from_pairs(group_of, np.arange(size), shape=(groups, size))
    dead = np.array(list(combinations(range(groups), n)))
    living = np.ones((len(dead), size), dtype=bool)
    living[np.arange(len(dead))[:, None], dead] = False
    copies, places = np.nonzero(living[:, group_of])
    return Rows.from_pairs(copies, places, shape=(len(dead), size))


def _copied(
    problem: Problem, needed: NDArray[np.bool_], copies_for: Callable[[int], Rows]
) -> tuple[Problem, Integers]:
    """Replace each needed target by copies, and return them with the origin of each.

    `copies_for(size)` gives a row for each copy: places in the target's list of sensors.
    """
    sensors_of = problem.sensors_of
    origins, copy_sizes, columns = [], [], []
    for size in np.unique(sensors_of.sizes[needed]).tolist():
        targets = np.flatnonzero(needed & (sensors_of.sizes == size))
        sensors = sensors_of.gather(targets).reshape(-1, size)
        # The widest sensors lead the groups: a schedule leans on them, so their deaths tell most.
        widest_first = np.argsort(-problem.targets_of.sizes[sensors], axis=1, kind="stable")
        copies = copies_for(size)
        origins.append(targets.repeat(len(copies)))
        copy_sizes.append(np.tile(copies.sizes, len(targets)))
        columns.append(np.take_along_axis(sensors, widest_first[:, copies.columns], 1).ravel())
    origin = np.concatenate(origins)
    copied = Rows.from_pairs(
        np.arange(len(origin)).repeat(np.concatenate(copy_sizes)),
        np.concatenate(columns),
        shape=(len(origin), problem.sensor_count),
    )
    return Problem(problem.windows[origin], copied.transposed(), copied, problem.links), origin

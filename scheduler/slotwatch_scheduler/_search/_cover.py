"""The search for period 1, where a schedule is a cover: few sensors that see every target.

It is a series of walks, each from a new greedy cover, since the first moves often decide where a
walk ends. Walks on the whole problem also show which sensors are of use. Where few are, each such
walk is followed by longer ones on a core of those few, where good covers lie far closer together.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from .._problem import Problem
from .._rows import Integers, Rows
from ._cover_kernel import BEST_SIZE, Walk, walk_on

# These two are for each sensor of the best cover. The size of a core is drawn from its range.
PATIENCE_STEPS = 1000
CORE_SENSORS = (16, 24)

CORE_PATIENCE = 6  # times that on the whole problem
SETUP_WORK = 50_000


class _Round(NamedTuple):
    """A walk, the problem's number for each of its sensors, and its relative patience."""

    walk: Walk
    sensors: Integers
    patience: int


class CoverSearch:
    """A search that can be resumed. Its course depends on the problem and the seed alone."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem = problem
        self._seed = seed
        self._rng = np.random.default_rng(seed % 2**64)
        self._best = np.arange(problem.sensor_count)
        self._size = problem.sensor_count + 1  # so that the first cover counts as better
        self._rounds = self._plan_rounds()
        self._round = next(self._rounds)

    def advance(self, work: int, *, floor: int) -> Rows | None:
        """Search for about `work` nanoseconds, or until a cover has at most `floor` sensors.

        Returns the best cover, as a schedule of one slot, if this call improved on it.
        """
        before = self._size
        if not self._problem.target_count:
            self._best, self._size = self._best[:0], 0
        floor = max(floor, 1)
        while work > 0 and self._size > floor:
            walk, sensors, patience = self._round
            work = walk_on(walk, work, floor, patience * PATIENCE_STEPS)
            if walk.counters[BEST_SIZE] < min(self._size, len(sensors) + 1):
                self._best = np.sort(sensors[walk.best[walk.best >= 0]])
                self._size = len(self._best)
            elif work > 0:
                self._round = next(self._rounds)
                work -= SETUP_WORK + 10 * len(self._round.walk.targets)
        if self._size == before:
            return None
        return Rows(np.array([0, self._size]), self._best, self._problem.sensor_count)

    def _plan_rounds(self) -> Iterator[_Round]:
        """Yield walks without end; each is over before the next is asked for."""
        problem, rng = self._problem, self._rng
        everyone = np.arange(problem.sensor_count)
        turns = np.zeros(problem.sensor_count)
        for number in count(1):
            # Odd seeds mostly restart early; even ones grow ever more patient.
            patience = number & -number if self._seed % 2 else number
            walk = Walk.start(problem, rng)
            yield _Round(walk, everyone, patience)
            turns += walk.turns
            core_size = int(rng.uniform(*CORE_SENSORS) * self._size)
            # A larger core would save too little to be worth the sensors that it shuts out.
            if core_size < problem.sensor_count // 3:
                # The best cover goes in too, so that the core surely sees every target.
                core = np.union1d(np.argsort(-turns, kind="stable")[:core_size], self._best)
                walk = Walk.start(_restricted(problem, core), rng)
                yield _Round(walk, core, CORE_PATIENCE * patience)


def _restricted(problem: Problem, sensors: Integers) -> Problem:
    """Return the problem with only the given sensors."""
    rows = problem.targets_of
    starts = np.concatenate(([0], rows.sizes[sensors].cumsum()))
    targets_of = Rows(starts, rows.gather(sensors), rows.width)
    return Problem(problem.windows, targets_of, targets_of.transposed())

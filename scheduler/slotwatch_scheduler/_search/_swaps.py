"""A weighted local search for schedules of one period."""

import numpy as np

from .._problem import Problem
from .._rows import Rows
from . import _swap_kernel as kernel
from ._state import empty_state, kept_schedule, turn_all_on

#: An epoch's work, for each sensor and slot; and the least that is worth the change.
_EPOCH_WORK = 27_000
_LEAST_EPOCH_WORK = 10**8
#: Heavier weights make each added unit count for less, so they act as a falling temperature.
_COOLING = 1.35
_REHEATING = 1 / 16
_PATIENT_EPOCHS = 5
#: Above this, the fraction of k is too little camera time to hand over a schedule for.
_SMALL_K = 64


class SwapSearch:
    """Builds a schedule greedily, and then takes room from one slot after another."""

    def __init__(self, problem: Problem, period: int, seed: int) -> None:
        self._problem, self._period, self._seed = problem, period, seed
        self._state = empty_state(problem, period, seed)
        self._started = False
        self._best = problem.sensor_count + 1, 0  # k, and then the activations
        # The first weights are all 1, which is far too hot to stay at for long.
        self._work_left = _epoch_work(problem, period) // 3
        self._room_before = np.inf
        self._idle_epochs = 0

    @classmethod
    def resumed(cls, problem: Problem, on: Rows, seed: int) -> "SwapSearch":
        """Return a search that goes on from a valid schedule, and takes room in a random order."""
        search = cls(problem, len(on), seed)
        search._started, state = True, search._state
        state.room[:] = on.sizes
        state.turn[:] = np.random.default_rng(seed).permutation(len(on))
        turn_all_on(state, on.owners, on.columns)
        return search

    @property
    def kept(self) -> Rows:
        """The last valid schedule."""
        return kept_schedule(self._state)

    def advance(self, work: int, *, floor: int) -> Rows | None:
        """Search for about `work` nanoseconds. Return the schedule if it is the best so far."""
        if not self._started:
            self._started = True
            kernel.search(self._state, 0, floor, True)
            self._state.room[:] = self._state.load.max()
        kernel.search(self._state, work, floor, False)
        self._work_left -= work
        load = self._state.kept_load
        k = int(load.max())
        if (figures := (k, int(load.sum()) if k <= _SMALL_K else 0)) >= self._best:
            return None
        self._best = figures
        return kept_schedule(self._state)

    @property
    def mean_room(self) -> float:
        """How far the search has come: the k that it is trying for, with its fraction."""
        return float(self._state.room.mean()) if self._started else np.inf

    @property
    def epoch_over(self) -> bool:
        """Whether it is time for a `successor`."""
        return self._work_left <= 0

    def successor(self, number: int = 0) -> "SwapSearch":
        """Return a search that goes on from the last valid schedule; `number` varies its course.

        It keeps how hard each target has been, and forgets in which slots: those weights only
        remember phases that have since been left.
        """
        heir = SwapSearch(self._problem, self._period, self._seed * 31 % 2**62 + number + 1)
        heir._started, heir._best, heir._room_before = True, self._best, self.mean_room
        heir._work_left = _epoch_work(self._problem, self._period)
        heir._idle_epochs = 0 if self.mean_room < self._room_before else self._idle_epochs + 1
        old, new, on = self._state, heir._state, kept_schedule(self._state)
        frozen = heir._idle_epochs % _PATIENT_EPOCHS == _PATIENT_EPOCHS - 1
        mean = np.bincount(old.target, old.weight) / np.bincount(old.target)
        new.weight[:] = (mean * (_REHEATING if frozen else _COOLING)).clip(1, 2**20)[old.target]
        new.room[:] = np.maximum(on.sizes, on.sizes.max() - 1)
        new.turn[:] = np.argsort(-new.room, kind="stable")
        turn_all_on(new, on.owners, on.columns)
        return heir


def _epoch_work(problem: Problem, period: int) -> int:
    """Return how long a search goes on before its weights are smoothed."""
    return max(_LEAST_EPOCH_WORK, _EPOCH_WORK * period * problem.sensor_count)

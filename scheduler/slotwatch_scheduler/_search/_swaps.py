"""A weighted local search for schedules of one period."""

import numpy as np

from .._problem import Problem
from .._rows import Integers, Rows
from . import _swap_kernel as kernel

#: An epoch's work, for each sensor and slot; and the least that is worth the change.
_EPOCH_WORK = 27_000
_LEAST_EPOCH_WORK = 10**8
#: Heavier weights make each added unit count for less, so they act as a falling temperature.
_COOLING = 1.35
_REHEATING = 1 / 16
_PATIENT_EPOCHS = 5


class SwapSearch:
    """Builds a schedule greedily, and then takes room from one slot after another."""

    def __init__(self, problem: Problem, period: int, seed: int) -> None:
        self._problem, self._period, self._seed = problem, period, seed
        self._state = _empty_state(problem, period, seed)
        self._started = False
        self._k = problem.sensor_count + 1
        # The first weights are all 1, which is far too hot to stay at for long.
        self._work_left = _epoch_work(problem, period) // 3
        self._room_before = np.inf
        self._idle_epochs = 0

    def advance(self, work: int, *, floor: int) -> Rows | None:
        """Search for about `work` nanoseconds. Return the schedule if its k is the least so far."""
        if not self._started:
            self._started = True
            kernel.search(self._state, 0, floor, True)
            self._state.room[:] = self._state.load.max()
        kernel.search(self._state, work, floor, False)
        self._work_left -= work
        if (k := int(self._state.kept_load.max())) >= self._k:
            return None
        self._k = k
        return self._kept()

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
        heir._started, heir._k, heir._room_before = True, self._k, self.mean_room
        heir._work_left = _epoch_work(self._problem, self._period)
        heir._idle_epochs = 0 if self.mean_room < self._room_before else self._idle_epochs + 1
        old, new, on = self._state, heir._state, self._kept()
        frozen = heir._idle_epochs % _PATIENT_EPOCHS == _PATIENT_EPOCHS - 1
        mean = np.bincount(old.target, old.weight) / np.bincount(old.target)
        new.weight[:] = (mean * (_REHEATING if frozen else _COOLING)).clip(1, 2**20)[old.target]
        new.room[:] = np.maximum(on.sizes, on.sizes.max() - 1)
        new.turn[:] = np.argsort(-new.room, kind="stable")
        kernel.turn_on(new, on.owners, on.columns)
        return heir

    def _kept(self) -> Rows:
        load = self._state.kept_load
        taken = np.arange(load.max()) < load[:, None]
        sensors = self._state.kept.reshape(self._period, -1)[:, : load.max()][taken].astype(
            np.int64
        )
        slots = np.arange(self._period).repeat(load)
        return Rows.from_pairs(slots, sensors, shape=(self._period, self._problem.sensor_count))


def _epoch_work(problem: Problem, period: int) -> int:
    """Return how long a search goes on before its weights are smoothed."""
    return max(_LEAST_EPOCH_WORK, _EPOCH_WORK * period * problem.sensor_count)


def _empty_state(problem: Problem, period: int, seed: int) -> kernel.State:
    def small(values: Integers) -> kernel.Small:
        return values.astype(np.int32)

    counts = np.where(problem.windows < period, period, 1)
    target = np.arange(problem.target_count).repeat(counts)
    activations = period * problem.sensor_count
    tally = np.zeros(5, dtype=np.int64)
    tally[kernel.UNSEEN] = len(target)
    tally[kernel.STEP] = 10  # so that nothing is tabu at first
    tally[kernel.RANDOM] = (seed + 1) * 0x9E3779B97F4A7C15 % 2**63 | 1
    return kernel.State(
        period=period,
        sensors=problem.sensor_count,
        counts=tally,
        target_starts=small(problem.targets_of.starts),
        targets=small(problem.targets_of.columns),
        sensor_starts=small(problem.sensors_of.starts),
        covering=small(problem.sensors_of.columns),
        span=small(np.minimum(problem.windows, period)),
        first_window=small(counts.cumsum() - counts),
        lacking=small(counts),
        target=small(target),
        looks=np.zeros(len(target), dtype=np.int32),
        looker=np.zeros(len(target), dtype=np.int32),
        weight=np.ones(len(target), dtype=np.int32),
        unseen=np.arange(len(target), dtype=np.int32),
        unseen_place=np.arange(len(target), dtype=np.int32),
        seat=np.zeros(activations, dtype=np.int32),
        left_at=np.zeros(activations, dtype=np.int64),
        seated=np.zeros(activations, dtype=np.int32),
        cost=np.zeros(activations, dtype=np.int64),
        kept=np.zeros(activations, dtype=np.int32),
        load=np.zeros(period, dtype=np.int64),
        kept_load=np.zeros(period, dtype=np.int64),
        room=np.zeros(period, dtype=np.int64),
        turn=np.arange(period),
        rises=np.zeros(period + 1, dtype=np.int64),
        gain=np.zeros(period, dtype=np.int64),
        gainer=np.zeros(period, dtype=np.int64),
    )

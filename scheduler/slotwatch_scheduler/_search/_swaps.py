"""A weighted local search for schedules of one period."""

import numpy as np
from numpy.typing import NDArray

from .._problem import Problem
from .._rows import Integers, Rows
from . import _swap_kernel as kernel

#: The looks of a window that is someone else's to see: enough that no step ever minds it.
_SEEN_ELSEWHERE = 2


class SwapSearch:
    """Builds a schedule greedily, and then takes room from one slot after another."""

    def __init__(
        self, problem: Problem, period: int, seed: int, *, own: NDArray[np.bool_] | None = None
    ) -> None:
        """Prepare a search. With `own`, only the windows that it marks need be seen."""
        self.period = period
        self.state = _empty_state(problem, period, seed, own)
        self._started = False
        self._k = problem.sensor_count + 1

    def resume(self, on: Rows, *, room: Integers, turn: Integers) -> None:
        """Start from the valid schedule `on`, with `room` in each slot, taken in `turn`."""
        kernel.turn_on(self.state, on.owners, on.columns)
        self.state.room[:] = room
        self.state = self.state._replace(turn=turn)
        self._started = True

    def advance(self, work: int, *, floor: int) -> Rows | None:
        """Search for about `work` nanoseconds. Return the schedule if its k is the least so far."""
        if not self._started:
            self._started = True
            kernel.search(self.state, 0, floor, True)
            self.state.room[:] = self.state.load.max()
        kernel.search(self.state, work, floor, False)
        if (k := int(self.state.kept_load.max())) >= self._k:
            return None
        self._k = k
        return self.kept()

    @property
    def mean_room(self) -> float:
        """How far the search has come: the k that it is trying for, with its fraction."""
        return float(self.state.room.mean()) if self._started else np.inf

    def kept(self) -> Rows:
        """Return the last valid schedule."""
        state = self.state
        taken = np.arange(state.kept_load.max()) < state.kept_load[:, None]
        sensors = state.kept.reshape(self.period, -1)[:, : taken.shape[1]][taken]
        slots = np.arange(self.period).repeat(state.kept_load)
        return Rows.from_pairs(slots, sensors, shape=(self.period, state.sensors))


def window_counts(problem: Problem, period: int) -> Integers:
    """Return how many different windows each target has in a period."""
    return np.where(problem.windows < period, period, 1)


def _empty_state(
    problem: Problem, period: int, seed: int, own: NDArray[np.bool_] | None
) -> kernel.State:
    def small(values: Integers) -> kernel.Small:
        return values.astype(np.int32)

    counts = window_counts(problem, period)
    target = np.arange(problem.target_count).repeat(counts)
    own = np.ones(len(target), dtype=np.bool_) if own is None else own
    unseen = np.flatnonzero(own)
    activations = period * problem.sensor_count
    tally = np.zeros(5, dtype=np.int64)
    tally[kernel.UNSEEN] = len(unseen)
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
        lacking=small(np.bincount(target[unseen], minlength=problem.target_count)),
        target=small(target),
        looks=small(np.where(own, 0, _SEEN_ELSEWHERE)),
        looker=np.zeros(len(target), dtype=np.int32),
        weight=np.ones(len(target), dtype=np.int32),
        unseen=small(unseen),
        unseen_place=small(own.cumsum() - 1),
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

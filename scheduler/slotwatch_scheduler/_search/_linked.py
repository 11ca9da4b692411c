"""A local search for connected schedules of one period: annealing, then weighted steps."""

import numpy as np

from .._problem import Problem
from .._rows import Rows
from . import _anneal_kernel, _linked_kernel
from ._anneal_kernel import UNIT
from ._network import network_of
from ._state import UNSEEN, Small, empty_state, kept_schedule, turn_all_on

#: Temperatures, in activations. With one slot there are no phases to settle, so it starts cooler.
_HOT, _HOT_FOR_ONE_SLOT, _COLD = 0.33, 0.17, 0.08
#: A look that annealing never takes grows dearer by this many activations, in so many rises.
_GROWTH, _RISES = 20, 1000
#: Each call of the kernel takes at most this share of the annealing.
_LONGEST_STRIDE = 1 / 32
#: What a `UNIT` of weight becomes for the weighted steps, which add 1 at a time.
_UNIT_AFTERWARDS = 128
_HEAVIEST = 2**22
_BUILDING_WORK = 2 * 10**6


class LinkedSearch:
    """Anneals from a greedy schedule, or takes a given one; then takes room from slot after slot.

    Attributes:
        best: The valid schedule with the least k so far.
    """

    def __init__(self, problem: Problem, period: int, seed: int, start: Rows | None = None) -> None:
        self._problem, self._seed, self.period = problem, seed, period
        self.best = start
        self._annealed: float | None = None if start else 0.0
        self._restart(start, np.ones(1, np.int32))

    @property
    def mean_room(self) -> float:
        """How far the search has come: the k that it is trying for, with its fraction."""
        return float(self._state.room.mean()) if self._annealed is None else np.inf

    def advance(self, work: int, progress: float, *, floor: int) -> Rows | None:
        """Search for about `work` nanoseconds. Return the schedule if its k is the least so far.

        Annealing cools until it has made this `progress`, and ends at 1.
        """
        before = self.best
        if self._annealed is not None:
            self._anneal(work, self._annealed, min(progress, 1))
            return None if self.best is before else self.best
        if self._state.weight.max() > _HEAVIEST:
            self._restart(self.best, self._state.weight >> 8)
        _linked_kernel.search(self._state, self._network, work, floor, False)
        if before is None or 0 < self._state.kept_load.max() < before.sizes.max():
            self.best = kept_schedule(self._state)
        return None if self.best is before else self.best

    def _anneal(self, work: int, begin: float, end: float) -> None:
        s, n = self._state, self._network
        if not s.load.any():
            s.weight[:] = (UNIT // s.span)[s.target]
            self._see_every_window()
        strides = 1 + int((end - begin) / _LONGEST_STRIDE)
        rise = np.ceil(_GROWTH * UNIT / _RISES / s.span).astype(np.int64)
        rises = 1 + int(_RISES * (end - begin) / strides)
        hot = _HOT if self.period > 1 else _HOT_FOR_ONE_SLOT
        for progress in np.linspace(begin, end, strides + 1)[1:]:
            temperature = hot + (_COLD - hot) * progress
            _anneal_kernel.anneal(s, n, work // strides, temperature, rise, rises)
        self._annealed = end
        if end == 1:
            self._see_every_window()
            self.best, self._annealed = kept_schedule(s), None
            self._restart(self.best, s.weight // (UNIT // _UNIT_AFTERWARDS))

    def _see_every_window(self) -> None:
        """Add routes, in calls short enough that those run as Python keep the deadline."""
        while True:
            _linked_kernel.search(self._state, self._network, _BUILDING_WORK, 0, True)
            if self._state.counts[UNSEEN] == 0:
                return

    def _restart(self, on: Rows | None, weights: Small) -> None:
        """Take a new state that holds `on`, and room for no more than that."""
        assert self._problem.links is not None
        s = self._state = empty_state(self._problem, self.period, self._seed)
        self._network = network_of(s, self._problem.links)
        s.weight[:] = weights.clip(1)
        if on:
            turn_all_on(s, on.owners, on.columns)
            s.room[:] = on.sizes.max()
            s.turn[:] = np.argsort(on.sizes, kind="stable")

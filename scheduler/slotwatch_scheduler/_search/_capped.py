"""A weighted local search for schedules of one period, under caps."""

from .._problem import Problem
from .._rows import Integers, Rows
from . import _capped_kernel as kernel
from ._network import network_of
from ._state import ENDLESS, empty_state, kept_schedule
from ._usage import KEPT, MOST_DRAWN, TRIMMED, empty_usage, use_all

#: What a window weighs at first. Each step adds 1 to one, so more makes for a steadier search.
_FIRST_WEIGHT = 12


class CappedSearch:
    """Mends a schedule until it is valid within the caps.

    Args:
        problem: The targets and sensors.
        start: Where to begin, at the period to keep. Its slots must be connected, but it need be
            neither valid nor within the caps.
        draw: What one activation of each sensor draws, from 1 up.
        seed: Fixes every random choice.
    """

    def __init__(self, problem: Problem, start: Rows, draw: Integers, seed: int) -> None:
        self.period = len(start)
        self._state = state = empty_state(problem, self.period, seed)
        state.weight[:] = _FIRST_WEIGHT
        self._usage = empty_usage(state, draw)
        self._network = None if problem.links is None else network_of(state, problem.links)
        self._floor = ENDLESS
        use_all(state, self._usage, start.owners, start.columns)

    def limit(self, k: int, caps: Integers, drawn: int | None, *, lower: bool = False) -> None:
        """Cap the activations of each slot and of each sensor, and what all of them draw.

        With `lower`, the cap on the draw then falls below each valid schedule's.
        """
        self._state.room[:] = k
        self._usage.cap[:] = caps
        self._usage.totals[[MOST_DRAWN, TRIMMED]] = ENDLESS if drawn is None else drawn, 0
        self._floor = 0 if lower else ENDLESS

    def advance(self, work: int) -> Rows | None:
        """Search for up to about `work` nanoseconds, and return the last valid schedule found."""
        self._usage.totals[KEPT] = 0
        kernel.search(self._state, self._usage, self._network, work, self._floor)
        return kept_schedule(self._state) if self._usage.totals[KEPT] else None

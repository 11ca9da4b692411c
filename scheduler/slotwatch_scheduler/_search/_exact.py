"""Deciding, over all periods, whether k sensors can serve a small problem.

A schedule is a cycle in the graph of "slots left until each target must be seen". Long windows
would make that graph huge, so it is approached from both sides. With long windows cut to a cap, any
cycle is a valid schedule. With their targets only required to be seen now and then, the lack of a
cycle is a proof. The cap grows until one side succeeds.
"""

from fractions import Fraction
from math import comb
from typing import TYPE_CHECKING

import numpy as np

from .._links import connected_sets
from .._problem import Problem
from .._rows import Rows
from ._exact_graph import MOST_SETS, list_moves, rivals
from ._exact_shorten import shortened
from ._stopwatch import overdue

if TYPE_CHECKING:
    from ._exact_walk import Walk

_MOST_TARGETS = 32
_MOST_SENSORS = 64
_MOST_MOVES = 4096
_CAPS = tuple(2**power for power in range(5, 15))  # a slack is held in 16 bits
_MEMORY_BYTES = 300 * 2**20
# The two sides take turns of this much work.
_TURN_WORK = 10**6


class ExactSearch:
    """A resumable, deterministic search for a schedule with at most k sensors on, k from 1 up.

    Attributes:
        impossible: It is proven that there is none, of any period.
        exhausted: Memory ran out before the question was decided.
    """

    def __init__(self, problem: Problem, k: int, *, memory_bytes: int = _MEMORY_BYTES) -> None:
        self._problem, self._k, self._memory_bytes = problem, k, memory_bytes
        self._caps = list(_CAPS)
        self._tightened: Walk | None = None
        self._relaxed: Walk | None = None
        self._found: Rows | None = None
        self.impossible = sum(Fraction(1, int(problem.windows[t])) for t in rivals(problem)) > k
        self.exhausted = False

    @staticmethod
    def suits(problem: Problem, k: int) -> bool:
        """Tell whether the problem is small enough to be worth trying."""
        sensors = problem.sensor_count
        if k < 1 or problem.target_count > _MOST_TARGETS or sensors > _MOST_SENSORS:
            return False
        if problem.links is not None:
            return connected_sets(problem.links, k, MOST_SETS) is not None
        return comb(sensors, min(k, sensors)) <= _MOST_MOVES

    def advance(self, work: int) -> Rows | None:
        """Do about `work` nanoseconds' worth of operations, and return a schedule once found."""
        while work > 0 and self._found is None and not (self.impossible or self.exhausted):
            self._take_turns(min(work, _TURN_WORK))
            work -= _TURN_WORK
            if overdue():  # as Python, the turns take far longer than their work says
                break
        return self._found

    def _take_turns(self, work: int) -> None:
        if self._tightened is None:
            self._tightened = self._start(self._caps[0])
        tightened, relaxed = self._tightened, self._relaxed
        if relaxed is not None:
            work //= 2
            relaxed.advance(work)
            self.impossible = relaxed.impossible
            if relaxed.found or relaxed.exhausted:
                self._relaxed = None
        tightened.advance(work)
        if tightened.found:
            self._found = shortened(self._problem, tightened.schedule())
        elif tightened.impossible:
            self.impossible |= self._caps.pop(0) >= int(self._problem.windows.max())
            self.exhausted = not (self._caps or self.impossible)
            self._tightened = None
        elif tightened.exhausted:
            self.exhausted = self._relaxed is None and not self.impossible
        if self._found is not None or self.impossible or self.exhausted:
            self._tightened = self._relaxed = None

    def _start(self, cap: int) -> "Walk":
        """Return the walk with windows cut to `cap`, and start a relaxed one if none runs."""
        from ._exact_walk import Walk

        problem, share = self._problem, self._memory_bytes
        windows, short = np.minimum(problem.windows, cap), problem.windows <= cap
        if short.all():
            self._relaxed = None
        else:
            share //= 2
            if self._relaxed is None:
                moves = list_moves(problem, self._k, windows, short)
                self._relaxed = Walk(moves, memory_bytes=share)
        return Walk(list_moves(problem, self._k, windows, np.ones_like(short)), memory_bytes=share)

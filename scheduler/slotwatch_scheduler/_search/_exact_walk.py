"""One resumable walk through a graph of states, and the memory that it takes."""

import numpy as np

from .._rows import Rows
from . import _exact_kernel as kernel
from ._exact_graph import Moves

_FIRST_TABLE_SIZE = 2**12
_LONGEST_PATH = 2**18
# Beside its slacks, a state has a hash, a flag, and up to six places while the table is replaced.
_BYTES_PER_STATE = 4 + 1 + 6 * 4


class Walk:
    """A search for a cycle from the state in which every target has just been seen.

    That state is as good as any, so there is a cycle at all only if one can be reached from it.
    """

    def __init__(self, moves: Moves, *, memory_bytes: int) -> None:
        self._moves = moves
        graph = moves.graph
        capacity = max(2, memory_bytes // (2 * len(graph.windows) + _BYTES_PER_STATE))
        # Pages that are never written cost nothing.
        self._memory = kernel.Memory(
            slacks=np.empty((capacity, len(graph.windows)), np.int16),
            hashes=np.zeros(capacity, np.int32),
            dead=np.zeros(capacity, np.bool_),
            open_states=np.zeros(_LONGEST_PATH, np.int32),
            path=np.zeros((_LONGEST_PATH, 3), np.int64),
            roots=np.zeros((_LONGEST_PATH, 3), np.int64),
            counts=np.array([1, 1, 1, 1, 0], np.int64),
            due=np.zeros(kernel.LOOK_AHEAD_SLOTS, np.int64),
        )
        # The first state is left out of the table; if it is met again, it counts as a new one.
        self._memory.slacks[0] = graph.windows
        self._memory.path[0, kernel.RANK] = kernel.UNTRIED
        self._table = np.full(_FIRST_TABLE_SIZE, -1, np.int32)
        self._work_per_step = 200 + 10 * len(graph.windows) + len(graph.targets)
        self._outcome = kernel.PAUSED

    @property
    def found(self) -> bool:
        """Whether there is a cycle."""
        return self._outcome == kernel.CYCLE

    @property
    def impossible(self) -> bool:
        """Whether it is proven that there is none."""
        return self._outcome == kernel.NO_CYCLE

    @property
    def exhausted(self) -> bool:
        """Whether memory ran out first."""
        return self._outcome == kernel.FULL

    def advance(self, work: int) -> None:
        """Walk on for about `work` nanoseconds' worth of operations, unless the walk is over."""
        steps = max(1, work // self._work_per_step)
        while steps and self._outcome == kernel.PAUSED:
            self._outcome, steps = kernel.walk(self._moves.graph, self._memory, self._table, steps)
            states = self._memory.counts[kernel.STATES]
            if self.exhausted and 2 * states >= len(self._table):
                self._table = np.full(2 * len(self._table), -1, np.int32)
                kernel.refill(self._table, self._memory.hashes[:states])
                self._outcome = kernel.PAUSED

    def schedule(self) -> Rows:
        """Return the cycle found in a graph that tracks every target."""
        start, end = self._memory.counts[[kernel.CYCLE_START, kernel.DEPTH]]
        return self._moves.schedule(self._memory.path[start:end, kernel.MOVE].tolist())

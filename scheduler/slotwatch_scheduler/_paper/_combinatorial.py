"""The combinatorial algorithm (section IV): greedy layers over blocks of half a window.

Any f consecutive slots hold a whole block of f // 2, so a target that is seen in each of its
blocks is seen within every window.
"""

import heapq
from collections.abc import Callable, Iterator

import numpy as np

from .._problem import Problem
from .._rows import Rows
from ._period import ALWAYS_ALLOWED, period_limit


def combinatorial(problem: Problem, on_step: Callable[[], None] = lambda: None) -> Rows:
    """Add layers of at most one sensor a slot until every block is covered."""
    # The paper's period is m. On a large instance, going past the longest window only adds work.
    useful = max(int(problem.windows.max()), ALWAYS_ALLOWED)
    period = min(problem.sensor_count, useful, period_limit(problem))
    blocks = _OpenBlocks(problem, period)
    picks: list[tuple[int, int]] = []
    while blocks.gains.any():
        for pick in _fill_layer(blocks):
            picks.append(pick)
            on_step()
    slots, sensors = np.array(picks, dtype=np.int64).T
    return Rows.from_pairs(slots, sensors, shape=(period, problem.sensor_count))


class _OpenBlocks:
    """The blocks not yet covered, and in `gains[slot, sensor]` how many each pick would cover."""

    def __init__(self, problem: Problem, period: int) -> None:
        self._problem = problem
        self._period = period
        self._lengths = np.clip(problem.windows // 2, 1, period)
        self._open = np.ones((problem.target_count, period), dtype=np.bool_)
        self.gains = np.tile(problem.targets_of.sizes, (period, 1))

    def cover(self, slot: int, sensor: int) -> None:
        """Close the blocks that the sensor covers in this slot, and lower the gains they gave."""
        targets = self._problem.targets_of[sensor]
        targets = targets[self._open[targets, slot]]
        lengths = self._lengths[targets]
        firsts = slot - slot % lengths
        # The period's last block may be short.
        ends = np.minimum(firsts + lengths, self._period)
        slots = np.arange(firsts.min(), ends.max())
        span = slice(slots[0], slots[-1] + 1)
        self._open[targets, span] &= (slots < firsts[:, None]) | (slots >= ends[:, None])

        # Each sensor of a target loses 1 all along its block: mark both ends, then accumulate.
        sensors_of = self._problem.sensors_of
        losers, columns = np.unique(sensors_of.gather(targets), return_inverse=True)
        sizes = sensors_of.sizes[targets]
        steps = np.zeros((len(slots) + 1, len(losers)), dtype=np.int64)
        np.add.at(steps, ((firsts - slots[0]).repeat(sizes), columns), 1)
        np.add.at(steps, ((ends - slots[0]).repeat(sizes), columns), -1)
        self.gains[span, losers] -= steps[:-1].cumsum(axis=0)


def _fill_layer(blocks: _OpenBlocks) -> Iterator[tuple[int, int]]:
    """Cover with, and yield, the best (slot, sensor) among empty slots while any gains."""
    # Gains only fall, so a slot's place in the queue is checked only when it comes first.
    queue = [(-gain, slot) for slot, gain in enumerate(blocks.gains.max(axis=1).tolist()) if gain]
    heapq.heapify(queue)
    while queue:
        queued, slot = heapq.heappop(queue)
        sensor = int(blocks.gains[slot].argmax())
        gain = int(blocks.gains[slot, sensor])
        if gain == -queued:
            blocks.cover(slot, sensor)
            yield slot, sensor
        elif gain:
            heapq.heappush(queue, (-gain, slot))

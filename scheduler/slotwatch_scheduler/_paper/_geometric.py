"""The geometric algorithm (section V): a round robin for each group of similar windows."""

import math

import numpy as np

from .._problem import Problem
from .._rows import Integers, Rows, distinct
from ._cover import greedy_cover
from ._period import period_limit


def geometric(problem: Problem) -> Rows:
    """Cover each group, and overlay the covers, each cycling within its smallest window."""
    covers, windows = group_covers(problem)
    cycles = []
    for cover, window in zip(covers, windows.tolist(), strict=True):
        at_once = -(-len(cover) // window)
        cycles.append(-(-len(cover) // at_once))
    if math.lcm(*cycles) > (limit := period_limit(problem)):
        cycles = _shortened(cycles, [len(cover) for cover in covers], limit)

    period = math.lcm(*cycles)
    slots, sensors = [], []
    for cover, cycle in zip(covers, cycles, strict=True):
        turns = np.arange(len(cover)) % cycle
        slots.append(np.add.outer(np.arange(0, period, cycle), turns).ravel())
        sensors.append(np.tile(cover, period // cycle))
    return Rows.from_pairs(
        np.concatenate(slots), np.concatenate(sensors), shape=(period, problem.sensor_count)
    )


def group_covers(problem: Problem) -> tuple[list[Integers], Integers]:
    """Return a cover and the smallest window of each group: windows 1-2, 3-4, 5-8 and so on."""
    numbers = np.searchsorted(2 ** np.arange(1, 63), problem.windows)
    groups = [numbers == number for number in distinct(numbers)]
    covers = [greedy_cover(problem, members.astype(np.int64)) for members in groups]
    return covers, np.array([problem.windows[members].min() for members in groups])


def _shortened(cycles: list[int], cover_sizes: list[int], limit: int) -> list[int]:
    """Cut the cycles to divisors of the period, up to `limit`, that needs fewest sensors on."""
    # divisors[group, period - 1] is the period's largest divisor that fits the group's cycle.
    divisors = np.ones((len(cycles), limit), dtype=np.int64)
    for row, cycle in zip(divisors, cycles, strict=True):
        for divisor in range(2, min(cycle, limit) + 1):
            row[divisor - 1 :: divisor] = divisor
    at_once = -(-np.array(cover_sizes)[:, None] // divisors)
    return [int(cycle) for cycle in divisors[:, at_once.sum(axis=0).argmin()]]

"""The dual problem (section VI.A): the geometric algorithm's groups share a budget of sensors.

Time is cut into rounds, each just long enough to hold a place for every group: one slot, unless
there are more groups than the budget, when they take turns. A group runs its cover in round robin
through its places.
"""

import numpy as np

from .._problem import Problem
from .._rows import Integers, Rows
from ._arguments import require_count
from ._geometric import geometric, group_covers
from ._period import period_limit


def geometric_dual(problem: Problem, budget: int) -> Rows:
    """See every target with at most `budget` sensors on, stretching the windows little."""
    require_count("the budget", budget)
    unstretched = geometric(problem)
    if unstretched.sizes.max() <= budget:
        return unstretched

    covers, windows = group_covers(problem)
    sizes = np.array([len(cover) for cover in covers])
    round_slots = -(-len(covers) // budget)
    quotas = _quotas(sizes, windows, places=budget * round_slots)
    cycles = -(-sizes // quotas)
    rounds = _period_in_rounds(cycles, windows, round_slots, period_limit(problem))

    slots, sensors = [], []
    first_places = quotas.cumsum() - quotas
    for cover, quota, cycle, first_place in zip(covers, quotas, cycles, first_places, strict=True):
        repeats = rounds // cycle
        first_rounds = np.arange(repeats) * rounds // repeats
        in_round, place = np.divmod(np.arange(len(cover)), quota)
        in_cycle = in_round * round_slots + (first_place + place) % round_slots
        slots.append(np.add.outer(first_rounds * round_slots, in_cycle).ravel())
        sensors.append(np.tile(cover, repeats))
    shape = (rounds * round_slots, problem.sensor_count)
    return Rows.from_pairs(np.concatenate(slots), np.concatenate(sensors), shape=shape)


def _quotas(sizes: Integers, windows: Integers, *, places: int) -> Integers:
    """Give each group one place in a round, and each spare place to the most stretched group.

    The paper gives equal shares, which need not be whole. No whole shares stretch less than these.
    """
    quotas = np.ones_like(sizes)
    for _ in range(min(places, int(sizes.sum())) - len(sizes)):
        stretches = -(-sizes // quotas) / windows
        quotas[np.where(quotas < sizes, stretches, 0).argmax()] += 1
    return quotas


def _period_in_rounds(cycles: Integers, windows: Integers, round_slots: int, limit: int) -> int:
    """Choose the period that stretches least. A cycle that does not divide it pauses to fit.

    It passes the limit only if one cycle does: the budget forbids shortening that cycle.
    """
    longest = int(cycles.max())
    rounds = np.arange(longest, max(longest, limit // round_slots) + 1)
    repeats = rounds // cycles[:, None]
    stretches = np.maximum(-(-rounds // repeats) * round_slots / windows[:, None], 1)
    return int(rounds[np.lexsort((stretches.sum(axis=0), stretches.max(axis=0)))[0]])

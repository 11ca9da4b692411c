"""Cutting a valid schedule down to a stretch of it that is valid when repeated."""

import numpy as np

from .._problem import Problem
from .._rows import Integers, Rows

# The most (slot, target, length) triples that one pass examines.
_MOST_COMPARISONS = 10**8


def shortened(problem: Problem, on: Rows) -> Rows:
    """Return a valid schedule made of slots of `on`, with a period that is no longer."""
    while (slots := _shortest_stretch(problem, on)) is not None:
        owners = np.arange(len(slots)).repeat(on.sizes[slots])
        on = Rows.from_pairs(owners, on.gather(slots), shape=(len(slots), on.width))
    return on


def _shortest_stretch(problem: Problem, on: Rows) -> Integers | None:
    """Return the fewest consecutive slots whose two ends can be joined, if fewer than all."""
    period, slots_of = len(on), on.transposed()
    slots = np.arange(period)
    # The slots without a look at each target, from the start of each slot onwards and backwards.
    ahead, behind = np.empty((2, problem.target_count, period), np.int64)
    for target in range(problem.target_count):
        looks = np.unique(slots_of.gather(problem.sensors_of[target]))
        looks = np.concatenate(([looks[-1] - period], looks, [looks[0] + period]))
        following = np.searchsorted(looks, slots)
        ahead[target] = looks[following] - slots
        behind[target] = slots - looks[following - 1] - 1
    until_all_seen = ahead.max(axis=0)
    allowed = problem.windows[:, None] - ahead
    for length in range(1, min(period, _MOST_COMPARISONS // ahead.size)):
        joins = (np.roll(behind, -length, axis=1) < allowed).all(axis=0)
        starts = np.flatnonzero(joins & (until_all_seen < length))
        if len(starts):
            stretch: Integers = (starts[0] + np.arange(length)) % period
            return stretch
    return None

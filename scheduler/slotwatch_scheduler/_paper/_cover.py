"""Greedy set multi-cover, of which set cover is the case with demands of 0 and 1."""

import numpy as np

from .._problem import Problem
from .._rows import Integers


def greedy_cover(problem: Problem, demands: Integers) -> Integers:
    """Return sensors, with repeats, among which each target is covered `demands` times.

    Each pick is the sensor that covers most targets whose demand is not yet met.
    """
    remaining = demands.copy()
    gains = problem.targets_of.sums((remaining > 0).astype(np.int64))
    copies = np.zeros(problem.sensor_count, dtype=np.int64)
    while gains[sensor := int(gains.argmax())]:
        targets = problem.targets_of[sensor]
        targets = targets[remaining[targets] > 0]
        # No gain changes until a demand is met, so the same sensor wins every pick until then.
        picks = remaining[targets].min()
        copies[sensor] += picks
        remaining[targets] -= picks
        np.subtract.at(gains, problem.sensors_of.gather(targets[remaining[targets] == 0]), 1)
    return np.arange(problem.sensor_count).repeat(copies)

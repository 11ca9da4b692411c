"""Leaving each target to one sensor, so that the sensors' duties add up to little."""

import numpy as np

from ._bound import relax
from ._problem import Problem
from ._reduce import reduce
from ._rota import Strain
from ._rows import Integers

_BEAM_WIDTH = 48


def own_windows(problem: Problem, strain: Strain) -> dict[int, int]:
    """Return some sensors, each with a window in which to look, that between them meet all."""
    sensors_of = problem.sensors_of
    if sensors_of.sizes.max() == 1:
        sensors = np.flatnonzero(problem.targets_of.sizes)
        shortest = problem.targets_of.reduced(np.minimum, problem.windows)[sensors]
        return dict(zip(sensors.tolist(), shortest.tolist(), strict=True))
    reduction = reduce(problem)
    windows = _cheapest_windows(reduction.problem)
    left = np.ones(problem.target_count, np.bool_)
    chosen: dict[int, int] = {}
    for place in np.argsort(windows, kind="stable")[np.count_nonzero(windows == 0) :].tolist():
        sensor, window = int(reduction.sensors[place]), int(windows[place])
        targets = problem.targets_of[sensor]
        targets = targets[left[targets] & (problem.windows[targets] >= window)]
        if len(targets):
            # Another that covers the same may be on the mains, or draw less.
            able = np.flatnonzero(np.bincount(sensors_of.gather(targets)) == len(targets))
            strains = strain.of(able, np.full(len(able), 1 / window))
            best = min(zip(strains, able != sensor, able.tolist(), strict=True))[2]
            chosen.setdefault(best, window)
            left[targets] = False
    return chosen


def _cheapest_windows(problem: Problem) -> Integers:
    """Return each sensor's window, or 0, by a beam search.

    Targets are taken by rising window, so the sensor that is chosen for one meets all its others
    that are left. Those that are left count at the linear programme's prices.
    """
    worth = relax(problem).prices / problem.windows
    sees = np.zeros((problem.sensor_count, problem.target_count), np.bool_)
    sees[problem.targets_of.owners, problem.targets_of.columns] = True
    left, costs = np.ones((1, problem.target_count), np.bool_), np.zeros(1)
    windows = np.zeros((1, problem.sensor_count), np.int64)
    for target in np.argsort(problem.windows, kind="stable").tolist():
        able, window = problem.sensors_of[target], problem.windows[target]
        parents = np.arange(len(left)).repeat(np.where(left[:, target], len(able), 1))
        left, costs, windows = left[parents], costs[parents], windows[parents]
        needy = np.flatnonzero(left[:, target])
        sensors = np.resize(able, len(needy))
        left[needy] &= ~sees[sensors]
        costs[needy] += 1 / window
        windows[needy, sensors] = window
        kept = np.argsort(costs + left @ worth, kind="stable")[:_BEAM_WIDTH]
        left, costs, windows = left[kept], costs[kept], windows[kept]
    best: Integers = windows[0]
    return best

"""Less camera time at the same k: the search for k goes on taking room from the slots."""

import numpy as np

from .._bound import relax
from .._problem import Problem
from .._reduce import needed_targets, reduce
from .._rows import Floats, Rows
from ._stopwatch import now, waiting_until
from ._swaps import SwapSearch

#: Up to this many pairs of a sensor and a target, k is often settled with nothing compiled.
_TINY_ENTRIES = 500
#: With more of those pairs, a short search gains nothing.
_MOST_ENTRIES = 200_000
#: A period is repeated up to so many slots times sensors and targets, and so many times.
_MOST_CELLS = 100_000
_MOST_REPEATS = 64
#: A period twice as long is slower to search, and must lower the bound by this share.
_COST_OF_DOUBLING = 0.02
#: A round's work, in about nanoseconds, and how many rounds in a row may gain nothing.
_ROUND_WORK = 5 * 10**6
_PATIENCE = 4


def lightened(problem: Problem, on: Rows, *, seed: int, work: int) -> Rows:
    """Return a schedule with no more on in any slot, after up to about `work` nanoseconds."""
    if (
        problem.links is not None
        or not _TINY_ENTRIES < len(problem.targets_of.columns) <= _MOST_ENTRIES
        or problem.sensors_of.sizes.max() == 1
        or problem.windows.max() == 1
    ):
        return on
    problem = problem.with_targets(needed_targets(problem))
    reduction = reduce(problem)
    # The schedule may use dominated sensors, so those stay.
    used = np.isin(np.arange(on.width), np.concatenate((reduction.sensors, on.columns)))
    left = problem.with_sensors(used)
    times, fewest = _repeats(reduction.problem, relax(reduction.problem).prices, len(on))
    best = on.with_columns(used).taken(np.tile(np.arange(len(on)), times))
    with waiting_until(now()):  # the gain is too small to wait for a compiler
        search, idle = SwapSearch.resumed(left, best, seed), 0
        for number in range(1, 1 + work // _ROUND_WORK):
            if idle == _PATIENCE or len(best.columns) < fewest + 1 - 1e-6:
                break
            search.advance(_ROUND_WORK, floor=0)
            idle = 0 if len(search.kept.columns) < len(best.columns) else idle + 1
            best = search.kept
            if idle:  # it may have taken room from a slot that has none to give
                search = SwapSearch.resumed(left, best, seed + number)
    if len(best.columns) == times * len(on.columns):
        return on
    return Rows(best.starts, np.flatnonzero(used)[best.columns], on.width)


def _repeats(problem: Problem, prices: Floats, period: int) -> tuple[int, float]:
    """Return how often to repeat the period, and a bound on the activations that it then needs."""
    most = _MOST_CELLS // (period * (problem.sensor_count + problem.target_count))
    times = np.arange(1, np.clip(most, 1, _MOST_REPEATS) + 1)
    fewest = -(-period * times[:, None] // problem.windows) @ prices
    best = int((fewest / times ** (1 - _COST_OF_DOUBLING / np.log(2))).argmin())
    return int(times[best]), float(fewest[best])

"""The bi-criteria algorithm (section VI.B): overlaid random orders of a multi-cover.

The paper fixes the number of orders, q, and is right with high probability. Here orders are
added until the schedule verifies, and of several such draws the one with the least q is kept.
"""

import numpy as np

from .._problem import Problem
from .._rows import Integers, Rows
from .._verify import find_gaps
from ._cover import greedy_cover
from ._period import period_limit

# Redrawing pays on small instances, where luck decides q. Large ones get fewer draws.
_MOST_DRAWS = 64
_LOOKS_FOR_DRAWS = 2**17


def bicriteria(problem: Problem, rng: np.random.Generator) -> Rows:
    """Cover each target period / f times, rounded up, and spread that cover over the period."""
    # Lemma 3.2 lets the period stop at m, however long the windows are.
    period = min(int(problem.windows.max()), problem.sensor_count, period_limit(problem))
    cover = greedy_cover(problem, -(-period // problem.windows))
    looks = int(problem.targets_of.sizes[cover].sum())
    least_q, best = _draw(problem, cover, period, rng)
    for _ in range(min(_LOOKS_FOR_DRAWS // looks, _MOST_DRAWS)):
        if least_q == 1:
            break
        q, on = _draw(problem, cover, period, rng)
        if (q, on.sizes.max()) < (least_q, best.sizes.max()):
            least_q, best = q, on
    return best


def _draw(
    problem: Problem, cover: Integers, period: int, rng: np.random.Generator
) -> tuple[int, Rows]:
    """Overlay random orders until no gap is left; return their number and the schedule."""
    # Each place in an order gets a run of slots if the cover is shorter than the period;
    # otherwise each slot gets a run of places.
    cells = max(len(cover), period)
    slots = np.arange(cells) * period // cells
    places = np.arange(cells) * len(cover) // cells
    orders = []
    unmet = np.arange(problem.target_count)
    while True:
        orders.append(rng.permutation(cover)[places])
        on = Rows.from_pairs(
            np.tile(slots, len(orders)),
            np.concatenate(orders),
            shape=(period, problem.sensor_count),
        )
        # Another order only adds looks, so a target that has no gap needs no further check.
        unmet = np.unique(find_gaps(problem, on, unmet)[:, 0])
        if not len(unmet):
            return len(orders), on

"""The bi-criteria algorithm (section VI.B): overlaid random orders of a multi-cover.

The paper fixes the number of orders, q, and is right with high probability. For a plan, orders
are added until the schedule verifies, and of several such draws the one with the least q is kept.
"""

import numpy as np

from .._gaps import find_gaps
from .._instance import Instance
from .._problem import Problem
from .._rows import Integers, Rows, distinct
from .._schedule import Schedule
from ._arguments import generator, require_count
from ._cover import greedy_cover
from ._period import period_limit

# Redrawing pays on small instances, where luck decides q. Large ones get fewer draws.
_MOST_DRAWS = 64
_LOOKS_FOR_DRAWS = 2**17


def bicriteria(problem: Problem, rng: np.random.Generator) -> Rows:
    """Cover each target period / f times, rounded up, and spread that cover over the period."""
    cover, period = _multicover(problem)
    looks = int(problem.targets_of.sizes[cover].sum())
    least_q, best = _draw(problem, cover, period, rng)
    for _ in range(min(_LOOKS_FOR_DRAWS // looks, _MOST_DRAWS)):
        if least_q == 1:
            break
        q, on = _draw(problem, cover, period, rng)
        if (q, on.sizes.max()) < (least_q, best.sizes.max()):
            least_q, best = q, on
    return best


def unverified_bicriteria(instance: Instance, *, orders: int = 8, seed: int = 0) -> Schedule:
    """Return the bi-criteria schedule as the paper draws it: once, with q = `orders`.

    It may leave windows unseen, so `verify` it. `plan` gives one that is always valid.
    """
    require_count("orders", orders)
    problem, rng = Problem.of(instance), generator(seed)
    cover, period = _multicover(problem)
    on = _overlaid(problem, [rng.permutation(cover) for _ in range(orders)], period)
    names = list(instance.covers)
    return Schedule([names[sensor] for sensor in on[slot].tolist()] for slot in range(period))


def _multicover(problem: Problem) -> tuple[Integers, int]:
    """Return the multi-cover, and the period that it is for."""
    # Lemma 3.2 lets the period stop at m, however long the windows are.
    period = min(int(problem.windows.max()), problem.sensor_count, period_limit(problem))
    return greedy_cover(problem, -(-period // problem.windows)), period


def _draw(
    problem: Problem, cover: Integers, period: int, rng: np.random.Generator
) -> tuple[int, Rows]:
    """Overlay random orders until no gap is left; return their number and the schedule."""
    orders = []
    unmet = np.arange(problem.target_count)
    while True:
        orders.append(rng.permutation(cover))
        on = _overlaid(problem, orders, period)
        # Another order only adds looks, so a target that has no gap needs no further check.
        unmet = distinct(find_gaps(problem, on, unmet)[:, 0])
        if not len(unmet):
            return len(orders), on


def _overlaid(problem: Problem, orders: list[Integers], period: int) -> Rows:
    """Spread each order evenly over the period."""
    # Each place in an order gets a run of slots if the order is shorter than the period;
    # otherwise each slot gets a run of places.
    cells = max(len(orders[0]), period)
    slots = np.arange(cells) * period // cells
    places = np.arange(cells) * len(orders[0]) // cells
    return Rows.from_pairs(
        np.tile(slots, len(orders)),
        np.concatenate([order[places] for order in orders]),
        shape=(period, problem.sensor_count),
    )

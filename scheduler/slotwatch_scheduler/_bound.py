"""The linear programme's lower bound on k, certified in whole numbers.

If sensor i is on for a share x_i of all slots, then k >= sum(x), and the shares of the sensors
that cover target j add up to at least 1 / f_j. That holds whatever the period.
"""

from dataclasses import dataclass

import numpy as np

from ._instance import Instance
from ._problem import Problem
from ._reduce import reduce
from ._rows import Floats
from ._simplex import simplex

# Up to this many targets times sensors, the dense method is quicker than HiGHS.
_DENSE_CELLS = 2**14


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A solution of the programme: optimal, unless time ran out.

    Attributes:
        value: What the prices earn, which the least sum of shares is not below.
        shares: For each sensor, its share of the slots. They meet every demand.
        prices: For each target, from 0 to 1. No sensor's targets cost more than 1 in all.
    """

    value: float
    shares: Floats
    prices: Floats


def lower_bound(instance: Instance) -> int:
    """Return a number that the k of no valid schedule, of any period, is below."""
    problem = reduce(Problem.of(instance)).problem
    return certified(problem, relax(problem).prices)


def relax(
    problem: Problem, demands: Floats | None = None, *, seconds: float | None = None
) -> Relaxation:
    """Solve the programme.

    Args:
        problem: The targets and sensors, best reduced first.
        demands: The share of slots in which each target must be seen; 1 / f by default.
        seconds: Settle for a weaker answer after about this long.
    """
    demands = 1 / problem.windows if demands is None else demands
    solution = None
    if problem.target_count * problem.sensor_count <= _DENSE_CELLS:
        solution = simplex(problem.targets_of, demands)
    solution = solution or _highs(problem, demands, seconds)
    shares, prices = solution or (np.zeros(problem.sensor_count), np.ones(problem.target_count))
    prices = prices.clip(0, 1)
    prices /= problem.sensors_of.reduced(
        np.maximum, problem.targets_of.reduced(np.add, prices)
    ).clip(1)
    return Relaxation(float(demands @ prices), shares.clip(0), prices)


def _highs(
    problem: Problem, demands: Floats, seconds: float | None
) -> tuple[Floats, Floats] | None:
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    rows = problem.sensors_of
    coverage = csr_array(
        (np.ones(len(rows.columns)), rows.columns, rows.starts), shape=(len(rows), rows.width)
    )
    result = linprog(
        np.ones(problem.sensor_count),
        A_ub=-coverage,
        b_ub=-demands,
        method="highs-ipm",
        options={} if seconds is None else {"time_limit": max(seconds, 1e-3)},
    )
    return (result.x, -result.ineqlin.marginals) if result.success else None


def certified(problem: Problem, prices: Floats) -> int:
    """Return the bound that the prices prove, which is true however inexact they are.

    Let each look at target j earn its price p_j. A valid schedule earns at least sum(p_j / f_j)
    a slot on average, and no sensor earns more in a slot than the dearest does.
    """
    # As fine a scale as leaves room to add up every entry in 64 bits. It is below the longest
    # window, so a window that was cut to fit earns nothing.
    scale = 2 ** (61 - len(problem.sensors_of.columns).bit_length())
    whole = (prices * scale).astype(np.int64)
    earned = int((whole // problem.windows).sum())
    dearest = int(problem.targets_of.sums(whole).max())
    return -(-earned // dearest) if earned else 1

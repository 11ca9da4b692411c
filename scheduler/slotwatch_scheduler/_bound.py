"""The linear programme's lower bound on k, certified in whole numbers.

If sensor i is on for a share x_i of all slots, then k >= sum(x), and the shares of the sensors
that cover target j add up to at least 1 / f_j. That holds whatever the period.
"""

import math
import time
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ._first_order import estimates
from ._instance import Instance
from ._problem import Problem
from ._reduce import reduce
from ._rows import Floats
from ._simplex import simplex
from ._survive import survivable

# Up to this many targets times sensors, the dense method is quicker than HiGHS.
_DENSE_CELLS = 2**14

# About the most that HiGHS gets through. With less time than that, it is not started.
_HIGHS_ENTRIES_PER_SECOND = 100_000

# The gradient method stops at this relative gap between its shares and its prices.
_CLOSE_ENOUGH = 1e-4
_MOST_ESTIMATES = 200

_LOWER_BOUND_SECONDS = 30


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A solution of the programme: optimal, unless time ran out.

    Attributes:
        value: What the prices earn, which the least cost of the shares is not below.
        shares: For each sensor, its share of the slots. They meet every demand.
        prices: For each target, from 0 up. No sensor's targets are priced above its cost.
    """

    value: float
    shares: Floats
    prices: Floats


def lower_bound(instance: Instance) -> int:
    """Return a number that the k of no valid schedule, of any period, is below."""
    problem = reduce(survivable(Problem.of(instance), 0).relaxed).problem
    return certified(problem, relax(problem, seconds=_LOWER_BOUND_SECONDS).prices)


def relax(
    problem: Problem,
    demands: Floats | None = None,
    costs: Floats | None = None,
    *,
    seconds: float | None = None,
) -> Relaxation:
    """Solve the programme.

    Args:
        problem: The targets and sensors, best reduced first.
        demands: The share of slots in which each target must be seen; 1 / f by default.
        costs: What each sensor's share costs, above 0 and best near 1; 1 by default.
        seconds: Settle for a weaker answer after about this long.
    """
    demands = 1 / problem.windows if demands is None else demands
    costs = np.ones(problem.sensor_count) if costs is None else costs
    seconds = math.inf if seconds is None else seconds
    deadline = time.monotonic() + seconds
    solution = None
    if problem.target_count * problem.sensor_count <= _DENSE_CELLS:
        solution = simplex(problem.targets_of, demands, costs)
    if not solution and len(problem.sensors_of.columns) < seconds * _HIGHS_ENTRIES_PER_SECOND:
        # HiGHS has nothing to show if it is stopped, so it must leave time for the fallback.
        solution = _highs(problem, demands, costs, seconds * 0.7)
    if solution:
        return _feasible(problem, demands, costs, *solution)
    for shares, prices in islice(estimates(problem, demands, costs), _MOST_ESTIMATES):
        relaxation = _feasible(problem, demands, costs, shares, prices)
        close = relaxation.value >= (relaxation.shares * costs).sum() * (1 - _CLOSE_ENOUGH)
        if close or time.monotonic() >= deadline:
            break
    return relaxation


def _feasible(
    problem: Problem, demands: Floats, costs: Floats, shares: Floats, prices: Floats
) -> Relaxation:
    """Raise shares and cut prices just where an inexact solution breaks a constraint."""
    sensors_of, targets_of = problem.sensors_of, problem.targets_of
    shares, prices = shares.clip(0), prices.clip(0, costs.max())
    prices /= sensors_of.reduced(np.maximum, targets_of.reduced(np.add, prices) / costs).clip(1)
    met = sensors_of.reduced(np.add, shares)
    # Making up each shortfall in proportion leaves idle sensors idle, unless all of them are.
    idle = met < demands / 2
    raised = np.divide(demands, met, out=np.ones_like(met), where=~idle & (met > 0))
    shares *= targets_of.reduced(np.maximum, raised).clip(1)
    np.maximum.at(shares, sensors_of.columns[sensors_of.starts[:-1][idle]], demands[idle])
    return Relaxation(float((demands * prices).sum()), shares, prices)


def _highs(
    problem: Problem, demands: Floats, costs: Floats, seconds: float
) -> tuple[Floats, Floats] | None:
    from scipy.optimize import linprog

    result = linprog(
        costs,
        A_ub=-problem.sensors_of.matrix(),
        b_ub=-demands,
        method="highs-ipm",
        options={"time_limit": seconds},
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

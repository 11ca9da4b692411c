"""The linear programme's lower bound on k, certified in whole numbers.

If sensor i is on for a share x_i of all slots, then k >= sum(x), and the shares of the sensors
that cover target j add up to at least 1 / f_j. That holds whatever the period.
"""

import numpy as np
from numpy.typing import NDArray

from ._errors import SchedulerError
from ._instance import Instance
from ._problem import Problem


def lower_bound(instance: Instance) -> int:
    """Return a number that the k of no valid schedule, of any period, is below."""
    problem = Problem.of(instance)
    return _certified(problem, _prices(problem))


def _prices(problem: Problem) -> NDArray[np.float64]:
    """Return the programme's dual solution: a price from 0 to 1 for each target."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    rows = problem.sensors_of
    coverage = csr_array(
        (np.ones(len(rows.columns)), rows.columns, rows.starts), shape=(len(rows), rows.width)
    )
    result = linprog(
        np.ones(problem.sensor_count), A_ub=-coverage, b_ub=-1 / problem.windows, method="highs-ipm"
    )
    if not result.success:
        raise SchedulerError(f"the lower bound could not be computed: {result.message}")
    prices: NDArray[np.float64] = np.clip(-result.ineqlin.marginals, 0, 1)
    return prices


def _certified(problem: Problem, prices: NDArray[np.float64]) -> int:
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

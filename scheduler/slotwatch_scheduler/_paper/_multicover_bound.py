"""The lower bound of Lemma 6.2."""

import math

import numpy as np

from .._errors import SchedulerError
from .._instance import Instance
from .._problem import Problem

# The lemma holds for any span. Up to this one, demands are far above the solver's tolerances.
_LONGEST_SPAN = 4096
_RELATIVE_MARGIN = 1e-6


def multicover_bound(instance: Instance, *, time_limit: float = 10.0) -> int:
    """Return a number that the k of no valid schedule is below (Lemma 6.2).

    Any W consecutive slots see each target at least W // f times, so k is at least the size of
    the least such multi-cover, over W. W is the longest window, or 4,096 if that is less. The
    paper writes W / f; rounding that up would make the bound false.

    Args:
        instance: The targets and sensors.
        time_limit: Seconds for the integer programme. If they run out, the bound is the weaker
            one that has been proven by then.
    """
    from scipy.optimize import LinearConstraint, milp

    if not time_limit > 0:
        raise SchedulerError(f"the time limit must be above 0 seconds, not {time_limit!r}")
    problem = Problem.of(instance)
    span = min(int(problem.windows.max()), _LONGEST_SPAN)
    ones = np.ones(problem.sensor_count)
    result = milp(
        ones,
        integrality=ones,
        constraints=LinearConstraint(problem.sensors_of.matrix(), lb=span // problem.windows),
        options={"time_limit": time_limit, "mip_rel_gap": 0},
    )
    # Never the size of the cover that was found: that may be above the least.
    proven = result.mip_dual_bound
    if proven is None or not math.isfinite(proven):
        return 1
    return max(1, -(-math.ceil(proven * (1 - _RELATIVE_MARGIN)) // span))

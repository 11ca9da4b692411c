"""Integer programmes over a stretch of consecutive slots, solved by HiGHS.

Each has a 0/1 variable for each slot and sensor, and asks for a look in each window that lies
wholly inside the stretch. Any stretch of any valid schedule is a solution, whatever its period.
"""

from dataclasses import dataclass
from math import ceil, isfinite

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from .._problem import Problem
from .._rows import Integers

# All the data are small whole numbers, and HiGHS works to 1e-6. Its bound is lowered by far more
# than that before it is rounded up.
_MARGIN = 0.01
_OPTIMAL, _OUT_OF_TIME = 0, 1


@dataclass(frozen=True)
class Least:
    """A number that a programme's optimum is not below, and whether more time could raise it."""

    value: int
    out_of_time: bool


def least_activations(problem: Problem, targets: Integers, slots: int, seconds: float) -> Least:
    """Bound the activations that the targets need in any `slots` consecutive slots."""
    looks = _looks(problem, targets, slots)
    return _minimise(np.ones(looks.shape[1]), [LinearConstraint(looks, 1)], Bounds(0, 1), seconds)


def least_peak(
    problem: Problem, targets: Integers, slots: int, seconds: float, *, known: int
) -> Least:
    """Bound the sensors on in the busiest of `slots` consecutive slots, from `known` upwards."""
    looks = _looks(problem, targets, slots)
    windows, variables = looks.shape
    loads = sparse.kron(sparse.eye_array(slots), np.ones((1, variables // slots)))
    constraints = [
        LinearConstraint(sparse.hstack([looks, sparse.csr_array((windows, 1))]), lb=1),
        LinearConstraint(sparse.hstack([loads, -np.ones((slots, 1))]), ub=0),
    ]
    zeros = np.zeros(variables)
    bounds = Bounds(np.append(zeros, known), np.append(zeros + 1, np.inf))
    return _minimise(np.append(zeros, 1), constraints, bounds, seconds)


def _looks(problem: Problem, targets: Integers, slots: int) -> sparse.csr_array:
    """Return a row for each window inside the stretch, with the activations that would see it."""
    rows = problem.sensors_of
    coverage = sparse.csr_array(
        (np.ones(len(rows.columns)), rows.columns, rows.starts), shape=(len(rows), rows.width)
    )[:, np.unique(rows.gather(targets))]
    windows = problem.windows[targets]
    blocks = []
    for window in np.unique(windows[windows <= slots]):
        offsets = np.arange(slots) - np.arange(slots - window + 1)[:, None]
        inside = sparse.csr_array((offsets >= 0) & (offsets < window))
        blocks.append(sparse.kron(inside, coverage[targets[windows == window]], format="csr"))
    return sparse.vstack(blocks, format="csr")


def _minimise(
    costs: np.ndarray, constraints: list[LinearConstraint], bounds: Bounds, seconds: float
) -> Least:
    result = milp(
        costs,
        integrality=1,
        bounds=bounds,
        constraints=constraints,
        options={"time_limit": seconds},
    )
    # Turning everything on is a solution, so any other outcome is a failure and proves nothing.
    bound = result.mip_dual_bound if result.status in (_OPTIMAL, _OUT_OF_TIME) else None
    value = ceil(bound - _MARGIN) if bound is not None and isfinite(bound) else 0
    return Least(value, out_of_time=result.status == _OUT_OF_TIME)

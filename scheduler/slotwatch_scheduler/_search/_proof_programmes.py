"""Integer programmes over a stretch of consecutive slots, solved by HiGHS.

Each has a 0/1 variable for each slot and sensor, and asks for a look in each window that lies
wholly inside the stretch. Any stretch of any valid schedule is a solution, whatever its period.
scipy has the same solver, but takes longer to load than most of these proofs take.
"""

from dataclasses import dataclass
from math import ceil, isfinite

import numpy as np
from highspy import Highs, HighsLp, HighsModelStatus, HighsVarType, MatrixFormat

from .._problem import Problem
from .._rows import Floats, Integers, Rows, distinct

# All the data are small whole numbers, and HiGHS works to 1e-6. Its bound is lowered by far more
# than that before it is rounded up.
_MARGIN = 0.01


@dataclass(frozen=True)
class Least:
    """A number that a programme's optimum is not below, and whether more time could raise it."""

    value: int
    out_of_time: bool


def least_activations(problem: Problem, targets: Integers, slots: int, seconds: float) -> Least:
    """Bound the activations that the targets need in any `slots` consecutive slots."""
    looks = _looks(problem, targets, slots)
    ones = np.ones(looks.width)
    programme = _programme(ones, looks, np.ones(len(looks.columns)), np.ones(len(looks)))
    programme.col_lower_, programme.col_upper_ = 0 * ones, ones
    return _minimise(programme, seconds)


def least_peak(
    problem: Problem, targets: Integers, slots: int, seconds: float, *, known: int
) -> Least:
    """Bound the sensors on in the busiest of `slots` consecutive slots, from `known` upwards."""
    looks = _looks(problem, targets, slots)
    # The peak is one more variable, and each slot has a row: the peak less its load is 0 or more.
    peak, zeros = looks.width, np.zeros(looks.width)
    loads = np.column_stack((np.arange(peak).reshape(slots, -1), np.full(slots, peak)))
    rows = Rows(
        np.append(looks.starts, looks.starts[-1] + loads.shape[1] * np.arange(1, slots + 1)),
        np.append(looks.columns, loads),
        peak + 1,
    )
    factors = np.append(np.ones(len(looks.columns)), np.where(loads == peak, 1, -1))
    needs = np.append(np.ones(len(looks)), np.zeros(slots))
    programme = _programme(np.append(zeros, 1), rows, factors, needs)
    programme.col_lower_ = np.append(zeros, known)
    programme.col_upper_ = np.append(zeros + 1, np.inf)
    return _minimise(programme, seconds)


def _looks(problem: Problem, targets: Integers, slots: int) -> Rows:
    """Return a row for each window inside the stretch, with the activations that would see it."""
    coverage = problem.sensors_of.taken(targets)
    coverage = coverage.with_columns(np.bincount(coverage.columns) > 0)
    windows = problem.windows[targets]
    rows = [
        (np.arange(first, first + window)[:, None] * coverage.width + coverage[target]).ravel()
        for window in distinct(windows).tolist()
        for first in range(slots - window + 1)
        for target in np.flatnonzero(windows == window).tolist()
    ]
    return Rows(np.cumsum([0, *map(len, rows)]), np.concatenate(rows), slots * coverage.width)


def _programme(costs: Floats, rows: Rows, factors: Floats, needs: Floats) -> HighsLp:
    """Return a programme in whole numbers, whose rows add up to at least their `needs`."""
    programme = HighsLp()
    programme.num_row_, programme.num_col_ = len(rows), rows.width
    programme.col_cost_, programme.integrality_ = costs, [HighsVarType.kInteger] * rows.width
    programme.row_lower_, programme.row_upper_ = needs, np.full(len(rows), np.inf)
    matrix = programme.a_matrix_
    matrix.format_ = MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = rows.starts, rows.columns, factors
    return programme


def _minimise(programme: HighsLp, seconds: float) -> Least:
    solver = Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", seconds)
    solver.passModel(programme)
    solver.run()
    status, bound = solver.getModelStatus(), solver.getInfo().mip_dual_bound
    out_of_time = status == HighsModelStatus.kTimeLimit
    # Turning everything on is a solution, so any other outcome is a failure and proves nothing.
    proven = (out_of_time or status == HighsModelStatus.kOptimal) and isfinite(bound)
    return Least(ceil(bound - _MARGIN) if proven else 0, out_of_time)

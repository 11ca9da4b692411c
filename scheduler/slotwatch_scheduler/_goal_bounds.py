"""Bounds on camera time, energy and lifetime, which hold for any period and any k.

All rest on one fact: the duties of a target's sensors add up to at least 1 / f.
"""

import math
from dataclasses import dataclass

import numpy as np

from ._bound import relax
from ._power import HOURS_A_DAY, Power
from ._problem import LONGEST_WINDOW, Problem
from ._reduce import needed_targets
from ._rows import Floats

# Covers the rounding in a sum of floats, with a wide margin.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class GoalBounds:
    """What no valid schedule betters. None: too little is known, or there is no limit."""

    mean_on: float
    wh_per_day: float | None
    lifetime_hours: float | None


def goal_bounds(
    problem: Problem, power: Power, *, mean_on: float | None, seconds: float
) -> GoalBounds:
    """Return the bounds.

    Args:
        problem: One without links, for which every valid schedule is valid too.
        power: What the sensors draw.
        mean_on: The value of the programme that bounds k, if that has been solved.
        seconds: About how long each programme may take.
    """
    if mean_on is None:
        mean_on = _least_cost(problem, np.ones(problem.sensor_count), seconds)
    wh_per_day = None
    if power.knows_energy:
        extra = power.extra_watts
        watts = mean_on * float(extra.min())
        if extra.min() < extra.max():
            watts = max(watts, _least_cost(problem, extra, seconds))
        wh_per_day = HOURS_A_DAY * (float(power.idle_watts.sum()) + watts) * (1 - _ROUNDING)
    hours = _longest_hours(problem, power) if power.knows_lifetime else math.inf
    return GoalBounds(
        mean_on=mean_on * (1 - _ROUNDING),
        wh_per_day=wh_per_day,
        lifetime_hours=hours * (1 + _ROUNDING) if hours < math.inf else None,
    )


def _least_cost(problem: Problem, costs: Floats, seconds: float) -> float:
    """Return a number that `costs @ duty` is not below, however inexact the solver is."""
    # A target that can be seen for nothing has no price.
    priced = problem.sensors_of.reduced(np.minimum, costs) > 0
    if not priced.any():
        return 0.0
    problem = problem.with_targets(priced)
    problem = problem.with_targets(needed_targets(problem))
    useful = problem.targets_of.sizes > 0
    problem, unit = problem.with_sensors(useful), float(np.median(costs[useful]))
    return unit * relax(problem, _demands(problem), costs[useful] / unit, seconds=seconds).value


def _longest_hours(problem: Problem, power: Power) -> float:
    """Return when some target's sensors are spent between them, or a battery is by idling.

    To last L hours, a sensor has a duty of at most (battery / L - idle) / extra.
    """
    per_watt = np.divide(
        1, power.extra_watts, out=np.zeros(problem.sensor_count), where=power.drained_by_duty
    )
    hours_on = np.where(power.drained_by_duty, power.battery_wh, 0) * per_watt
    rows = problem.sensors_of
    needs = _demands(problem) + rows.reduced(np.add, power.idle_watts * per_watt)
    limited = (rows.reduced(np.minimum, per_watt) > 0) & (needs > 0)
    spent = (rows.reduced(np.add, hours_on)[limited] / needs[limited]).min(initial=math.inf)
    return min(float(spent), power.lifetime_hours(np.zeros(problem.sensor_count)))


def _demands(problem: Problem) -> Floats:
    """Return 1 / f for each target, but nothing for a window that was cut to fit."""
    return np.where(problem.windows < LONGEST_WINDOW, 1 / problem.windows, 0.0)

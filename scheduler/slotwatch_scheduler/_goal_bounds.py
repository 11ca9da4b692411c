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
from ._survive import survivable

# Covers the rounding in a sum of floats, with a wide margin.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class GoalBounds:
    """What no valid schedule betters. None: too little is known, or there is no limit."""

    mean_on: float
    wh_per_day: float | None
    lifetime_hours: float | None


def goal_bounds(
    problem: Problem, power: Power, *, survive: int, mean_on: float | None, seconds: float
) -> GoalBounds:
    """Return the bounds.

    Args:
        problem: The targets and sensors.
        power: What the sensors draw.
        survive: How many of them may die.
        mean_on: The value of the programme that bounds k, if that has been solved.
        seconds: About how long each programme may take.
    """
    problem = survivable(problem, survive).relaxed
    if mean_on is None:
        mean_on = _least_cost(problem, np.ones(problem.sensor_count), seconds)
    wh_per_day = None
    if power.knows_energy:
        extra = power.extra_watts
        watts = mean_on * float(extra.min())
        if extra.min() < extra.max():
            watts = max(watts, _least_cost(problem, extra, seconds))
        wh_per_day = HOURS_A_DAY * (float(power.idle_watts.sum()) + watts) * (1 - _ROUNDING)
    hours = math.inf
    if power.knows_lifetime:
        when_idle = power.lifetime_hours(np.zeros(problem.sensor_count))
        hours = min(when_idle, float(hours_by_target(problem, power).min()))
    return GoalBounds(
        mean_on=mean_on * (1 - _ROUNDING),
        wh_per_day=wh_per_day,
        lifetime_hours=hours * (1 + _ROUNDING) if hours < math.inf else None,
    )


def look_prices(problem: Problem, costs: Floats, seconds: float) -> Floats:
    """Return the price of a look at each target. No sensor's targets are priced above its cost."""
    prices = np.zeros(problem.target_count)
    # A target that can be seen for nothing has no price.
    priced = problem.sensors_of.reduced(np.minimum, costs) > 0
    if priced.any():
        priced[np.flatnonzero(priced)] = needed_targets(problem.with_targets(priced))
        problem = problem.with_targets(priced)
        useful = problem.targets_of.sizes > 0
        problem, unit = problem.with_sensors(useful), float(np.median(costs[useful]))
        prices[priced] = unit * relax(problem, costs=costs[useful] / unit, seconds=seconds).prices
    return prices


def hours_by_target(problem: Problem, power: Power) -> Floats:
    """Return when each target's sensors are spent between them, at the latest.

    To last L hours, a sensor has a duty of at most (battery / L - idle) / extra.
    """
    per_watt = np.divide(
        1, power.extra_watts, out=np.zeros(problem.sensor_count), where=power.drained_by_duty
    )
    hours_on = np.where(power.drained_by_duty, power.battery_wh, 0) * per_watt
    rows = problem.sensors_of
    needs = _demands(problem) + rows.reduced(np.add, power.idle_watts * per_watt)
    limited = (rows.reduced(np.minimum, per_watt) > 0) & (needs > 0)
    hours = np.full(problem.target_count, math.inf)
    hours[limited] = rows.reduced(np.add, hours_on)[limited] / needs[limited]
    return hours


def _least_cost(problem: Problem, costs: Floats, seconds: float) -> float:
    """Return a number that `costs @ duty` is not below, however inexact the solver is."""
    return float(look_prices(problem, costs, seconds) @ _demands(problem))


def _demands(problem: Problem) -> Floats:
    """Return 1 / f for each target, but nothing for a window that was cut to fit."""
    return np.where(problem.windows < LONGEST_WINDOW, 1 / problem.windows, 0.0)

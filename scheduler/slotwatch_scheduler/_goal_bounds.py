"""Bounds on camera time, energy and lifetime, which hold for any period and any k.

All rest on one fact: the duties of a target's sensors add up to at least 1 / f.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from ._bottlenecks import hours_of_covers, narrow_separators
from ._bound import Relaxation, relax
from ._power import HOURS_A_DAY, Power
from ._problem import LONGEST_WINDOW, Problem
from ._reduce import needed_targets
from ._result import Goal
from ._rows import Floats, Integers
from ._separators import with_more
from ._survive import survivable

# Covers the rounding in a sum of floats, with a wide margin.
_ROUNDING = 1e-9
# How many times narrow separators are sought.
_MOST_ROUNDS = 30


@dataclass(frozen=True, kw_only=True)
class GoalBounds:
    """What no valid schedule betters. None: too little is known, or there is no limit."""

    mean_on: float
    wh_per_day: float | None
    lifetime_hours: float | None


def goal_bounds(
    problem: Problem,
    power: Power,
    goal: Goal,
    *,
    survive: int,
    mean_on: float | None,
    seconds: float,
) -> GoalBounds:
    """Return the bounds.

    Args:
        problem: The targets and sensors.
        power: What the sensors draw.
        goal: Its bound is worth more effort: see `_bottlenecks.py`.
        survive: How many sensors may die.
        mean_on: The value of the programme that bounds k, if that has been solved.
        seconds: About how long each bound may take.
    """
    relaxed = survivable(problem, survive).relaxed
    if mean_on is None:
        mean_on = cheapest_looks(relaxed, np.ones(problem.sensor_count), seconds).value
    mean_on = max(
        mean_on, _cost_to_survive(problem, np.ones(problem.sensor_count), survive, seconds)
    )
    wh_per_day, hours = None, math.inf
    if power.knows_energy:
        extra = power.extra_watts
        watts = mean_on * float(extra.min())
        if goal == "energy" and problem.links is not None:
            watts = max(watts, _watts_with_routes(problem, relaxed, extra, seconds))
        elif extra.min() < extra.max():
            watts = max(watts, cheapest_looks(relaxed, extra, seconds).value)
        watts = max(watts, _cost_to_survive(problem, extra, survive, seconds))
        wh_per_day = HOURS_A_DAY * (float(power.idle_watts.sum()) + watts) * (1 - _ROUNDING)
    if power.knows_lifetime:
        hours = _hours(relaxed, power)
        if goal == "lifetime":
            hours = _hours_at_bottlenecks(problem, relaxed, power, seconds)
        if survive:
            hours = min(hours, float(hours_by_target(problem, power, survive).min()))
    return GoalBounds(
        mean_on=mean_on * (1 - _ROUNDING),
        wh_per_day=wh_per_day,
        lifetime_hours=hours * (1 + _ROUNDING) if hours < math.inf else None,
    )


def cheapest_looks(problem: Problem, costs: Floats, seconds: float) -> Relaxation:
    """Solve the linear programme, with costs that may be 0 and are of any scale."""
    shares, prices = 1.0 * (costs == 0), np.zeros(problem.target_count)
    # A target that can be seen for nothing has no price.
    priced = problem.sensors_of.reduced(np.minimum, costs) > 0
    if priced.any():
        priced[np.flatnonzero(priced)] = needed_targets(problem.with_targets(priced))
        left = problem.with_targets(priced)
        useful = left.targets_of.sizes > 0
        unit = float(np.median(costs[useful]))
        solved = relax(left.with_sensors(useful), costs=costs[useful] / unit, seconds=seconds)
        shares[useful], prices[priced] = solved.shares, solved.prices * unit
    return Relaxation(float((prices * _demands(problem)).sum()), shares, prices)


def hours_by_target(problem: Problem, power: Power, survive: int = 0) -> Floats:
    """Return when each target's sensors are spent between them, at the latest."""
    rows, (hours_on, idling) = problem.sensors_of, _allowances(power)
    # Each sensor that is never spent stands for one of the different ones that a window holds.
    looks = _looks(problem, survive) - rows.sums((hours_on == 0).astype(np.int64))
    needs = looks * _demands(problem) + rows.reduced(np.add, idling)
    limited = (looks > 0) & (needs > 0)
    hours = np.full(problem.target_count, math.inf)
    hours[limited] = rows.reduced(np.add, hours_on)[limited] / needs[limited]
    return hours


def _looks(problem: Problem, survive: int) -> Integers:
    """Return how many different sensors each window of a target holds."""
    return np.minimum(problem.sensors_of.sizes, min(survive, problem.sensor_count) + 1)


def _cost_to_survive(problem: Problem, costs: Floats, survive: int, seconds: float) -> float:
    """Return the price of all those looks, which tells more where a target has many sensors."""
    if not survive:
        return 0.0
    prices = cheapest_looks(problem, costs, seconds / 2).prices
    return float((prices * _looks(problem, survive) * _demands(problem)).sum())


def _watts_with_routes(problem: Problem, relaxed: Problem, costs: Floats, seconds: float) -> float:
    """Solve the programme again and again, with the separators that its last shares starve."""
    watts, deadline = 0.0, time.monotonic() + seconds
    for _ in range(_MOST_ROUNDS):
        solved = cheapest_looks(relaxed, costs, seconds / 2)
        watts = max(watts, solved.value)
        if time.monotonic() > deadline:
            break
        if not (narrow := list(narrow_separators(problem, solved.shares))):
            break
        relaxed = with_more(relaxed, narrow, problem)
    return watts


def _hours(relaxed: Problem, power: Power) -> float:
    when_idle = power.lifetime_hours(np.zeros(relaxed.sensor_count))
    return min(when_idle, float(hours_by_target(relaxed, power).min()))


def _hours_at_bottlenecks(
    problem: Problem, relaxed: Problem, power: Power, seconds: float
) -> float:
    deadline = time.monotonic() + seconds
    for _ in range(0 if problem.links is None else _MOST_ROUNDS):
        duty = power.most_duty(_hours(relaxed, power))
        if not (narrow := list(narrow_separators(problem, duty))):
            break
        relaxed = with_more(relaxed, narrow, problem)
        if time.monotonic() > deadline:
            break
    always = relaxed.with_targets(
        (relaxed.windows == 1) & (hours_by_target(relaxed, power) < math.inf)
    )
    hours = _hours(relaxed, power)
    if always.target_count:
        rows = always.sensors_of.with_rows(needed_targets(always))
        hours = min(hours, hours_of_covers(rows, *_allowances(power), seconds / 2))
    return hours


def _allowances(power: Power) -> tuple[Floats, Floats]:
    """Return `hours_on` and `idling`: to last L hours, a duty is at most `hours_on / L - idling`.

    Both are 0 for a sensor whose duty does not matter.
    """
    drained, extra = power.drained_by_duty, power.extra_watts
    hours_on, idling = np.zeros((2, len(drained)))
    hours_on[drained] = power.battery_wh[drained] / extra[drained]
    idling[drained] = power.idle_watts[drained] / extra[drained]
    return hours_on, idling


def _demands(problem: Problem) -> Floats:
    """Return 1 / f for each target, but nothing for a window that was cut to fit."""
    return np.where(problem.windows < LONGEST_WINDOW, 1 / problem.windows, 0.0)

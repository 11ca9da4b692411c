"""The goals, as the search under caps sees them.

A schedule's *drain* is what the goal makes least: the watts that being on adds, or one over the
hours of the first battery.
"""

import math
from fractions import Fraction
from typing import Protocol

import numpy as np

from .._goal_bounds import cheapest_looks, hours_by_target
from .._power import HOURS_A_DAY, Power
from .._problem import Problem
from .._rows import Floats, Integers, Rows

#: The dearest activation's draw, where draws must be fine enough to stand for watts.
_FINEST_DRAW = 2**36
#: For the lifetime, a sensor on a battery counts as this many on the mains.
_BATTERY_DRAW = 64
#: Periods are judged by this many targets, those whose batteries are spent first.
_TIGHTEST = 48
_PRICING_SECONDS = 0.3
_ROUNDING = 1e-8


class Aim(Protocol):
    """A goal.

    Attributes:
        draw: What one activation of each sensor draws, from 1 up.
        draw_first: Whether the total draw matters more than k does.
        favours_mains: Whether some draws are lower for being on the mains.
        least: No schedule's drain is below this.
        exact_period: One in which nothing is lost to rounding at that drain.
    """

    draw: Integers
    draw_first: bool
    favours_mains: bool
    least: float
    exact_period: int

    def drain(self, on: Rows) -> float:
        """Return a schedule's drain."""

    def caps(self, period: int, drain: float) -> tuple[Integers, int | None]:
        """Return the caps, on each sensor and on the total draw, that keep to a drain."""

    def leeway(self, periods: Integers, drain: float) -> Floats:
        """Return how much each period has to spare at a drain, as a ratio; 0 if it falls short."""


class Energy:
    """The fewest watt-hours a day. Of equal draws, that on the mains is the less."""

    def __init__(self, problem: Problem, power: Power, wh_per_day_bound: float) -> None:
        self._watts = power.extra_watts
        self._unit = (float(self._watts.max()) or 1) / _FINEST_DRAW
        self.draw = (self._watts / self._unit).round().astype(np.int64) + 1 + power.drained_by_duty
        self.draw_first, self.favours_mains = True, _is_mixed(power)
        watts = wh_per_day_bound * (1 + _ROUNDING) / HOURS_A_DAY
        self.least = watts - float(power.idle_watts.sum())
        prices = cheapest_looks(problem, self._watts, _PRICING_SECONDS).prices
        self._windows, which = np.unique(problem.windows[prices > 0], return_inverse=True)
        self._prices = np.bincount(which, prices[prices > 0])
        self.exact_period = math.lcm(*self._windows.tolist())

    def drain(self, on: Rows) -> float:
        """Return the watts that being on adds."""
        return float(self._watts[on.columns].sum()) / len(on)

    def caps(self, period: int, drain: float) -> tuple[Integers, int | None]:
        """Cap only the total."""
        return np.full(len(self.draw), period), int(drain * period / self._unit)

    def leeway(self, periods: Integers, drain: float) -> Floats:
        """In a period T a target needs T / f looks, rounded up, and each costs its price."""
        least = -(-periods[:, None] // self._windows) @ self._prices / periods
        ratios: Floats = drain / least.clip(drain * _ROUNDING)
        return ratios * (ratios >= 1)


class Lifetime:
    """The longest time until the first battery is empty."""

    def __init__(self, problem: Problem, power: Power, hours_bound: float) -> None:
        self._power, self.least = power, 1 / hours_bound
        self.draw = np.where(power.drained_by_duty, _BATTERY_DRAW, 1)
        self.draw_first = self.favours_mains = _is_mixed(power)
        tightest = np.argsort(hours_by_target(problem, power), kind="stable")[:_TIGHTEST]
        self._windows, self._rows = problem.windows[tightest], problem.sensors_of.taken(tightest)
        duties = power.most_duty(hours_bound)[self._rows[0]].tolist()
        parts = (Fraction(duty).limit_denominator(10**4).denominator for duty in duties)
        self.exact_period = math.lcm(int(self._windows[0]), *parts)

    def drain(self, on: Rows) -> float:
        """Return one over the hours of the first battery."""
        duty = np.bincount(on.columns, minlength=on.width) / len(on)
        return 1 / self._power.lifetime_hours(duty)

    def caps(self, period: int, drain: float) -> tuple[Integers, int | None]:
        """Cap only the sensors."""
        return (self._most_duty(drain) * period).astype(np.int64), None

    def leeway(self, periods: Integers, drain: float) -> Floats:
        """Set the looks that a target's sensors may take against those that it needs."""
        rows = self._rows
        caps = np.floor(periods[:, None] * self._most_duty(drain)[rows.columns])
        looks = np.add.reduceat(caps, rows.starts[:-1], axis=1)
        ratios = looks / -(-periods[:, None] // self._windows)
        leeway: Floats = np.exp(np.log(ratios.clip(1)).mean(axis=1)) * (ratios.min(axis=1) >= 1)
        return leeway

    def _most_duty(self, drain: float) -> Floats:
        return self._power.most_duty(1 / drain if drain > 0 else math.inf) * (1 + _ROUNDING)


def _is_mixed(power: Power) -> bool:
    return bool(power.drained_by_duty.any() and not power.drained_by_duty.all())

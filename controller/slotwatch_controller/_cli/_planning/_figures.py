"""A plan's figures in words, each beside its bound: k, camera time, energy and battery life."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import TYPE_CHECKING, NamedTuple

from ..._reports.terminal import abridged, printable, shown, shown_hours
from ..._testbed import Testbed

if TYPE_CHECKING:
    from slotwatch_scheduler import Plan

# A figure this near its bound differs from it only by the margins for rounding.
_ROUNDING = 1e-7
_MOST_HOURS = 72


class Figure(NamedTuple):
    """A figure, and what is proven of it."""

    value: str
    quality: str


def figures(testbed: Testbed, plan: "Plan", allowed_stretch: float | None) -> list[Figure]:
    """Return the figures that the testbed says enough for, the goal's first."""
    by_name = {
        "k": _k(plan, allowed_stretch),
        "mean": _mean_on(plan),
        "energy": _energy(testbed, plan),
        "lifetime": _lifetime(testbed, plan),
    }
    return list(filter(None, (by_name.pop(plan.goal), *by_name.values())))


def shown_stretch(stretch: float) -> str:
    """Return a stretch rounded up, so that the figure is enough when given to --stretch."""
    return f"{math.ceil(stretch * 1000 - 1e-9) / 1000:.12g}"


def _k(plan: "Plan", allowed_stretch: float | None) -> Figure:
    value = f"k = {plan.k:,}"
    if plan.stretched:
        value += f", stretch {shown_stretch(plan.stretch)}"
    if plan.stretched and plan.budget is not None:
        least = f"no less than {math.floor((plan.stretch_bound or 1) * 1000) / 1000:g} is possible"
        quality = "optimal for this budget" if plan.stretch == plan.stretch_bound else least
        need = f"the windows as given need k = {plan.lower_bound:,} or more"
        return Figure(value, f"{quality}; {need}")
    terms = ""
    if allowed_stretch and allowed_stretch > 1:
        terms = f", for windows {allowed_stretch:g} times as long"
    bound = f"the lower bound is {plan.lower_bound:,}{terms}"
    if plan.k == plan.lower_bound:
        quality = f"optimal{terms}"
    elif plan.goal == "k":
        quality = f"at most {plan.k - plan.lower_bound:,} above optimal: {bound}"
    elif plan.budget is None:
        quality = f"{bound}; {plan.goal} comes first"
        quality += "" if allowed_stretch else ", and --budget caps k"
    else:
        quality = f"{bound}; the budget is {plan.budget:,}"
    return Figure(value, quality)


def _mean_on(plan: "Plan") -> Figure:
    mean = plan.mean_on
    return Figure(f"mean on = {shown(mean)}", _above(mean, plan.mean_on_bound, "", plan))


def _energy(testbed: Testbed, plan: "Plan") -> Figure | None:
    if plan.wh_per_day is None:
        lacking = [name for name, sensor in testbed.sensors.items() if sensor.watts is None]
        return _unknown("energy", lacking) if len(lacking) < len(testbed.sensors) else None
    quality = _above(plan.wh_per_day, plan.wh_per_day_bound or 0, " Wh", plan)
    return Figure(f"energy = {shown(plan.wh_per_day)} Wh a day", quality)


def _lifetime(testbed: Testbed, plan: "Plan") -> Figure | None:
    on_battery = {name: sensor for name, sensor in testbed.sensors.items() if sensor.battery_wh}
    if not on_battery:
        return None
    if lacking := [name for name, sensor in on_battery.items() if sensor.watts is None]:
        return _unknown("lifetime", lacking)
    if (hours := plan.lifetime_hours) is None:
        return Figure("lifetime unlimited", "nothing draws on a battery")
    days = f", or {shown(hours / 24, digits=3)} days," if hours > _MOST_HOURS else ""
    first = printable(next(iter(plan.battery_hours)))
    if (bound := plan.lifetime_bound_hours) is None:
        quality = "no upper bound is known"
    elif hours >= bound * (1 - _ROUNDING):
        quality = _optimal(plan)
    else:
        share = shown(100 * hours / bound, ROUND_FLOOR, digits=3)
        quality = f"{share}% of the upper bound{_terms(plan)}, {shown(bound, ROUND_CEILING)} h"
    return Figure(f"lifetime = {shown_hours(hours)}{days} until {first} runs out", quality)


def _unknown(figure: str, lacking: list[str]) -> Figure:
    return Figure(f"{figure} unknown", f"add watts to {abridged(lacking, most=3)}")


def _above(value: float, bound: float, unit: str, plan: "Plan") -> str:
    """Say how far a figure is above its lower bound."""
    if value <= bound * (1 + _ROUNDING):
        return _optimal(plan)
    if not bound:
        return "no lower bound is known"
    excess = shown(100 * (value / bound - 1), ROUND_CEILING, digits=2)
    return f"{excess}% above the lower bound{_terms(plan)}, {shown(bound, ROUND_FLOOR)}{unit}"


def _optimal(plan: "Plan") -> str:
    return "optimal for the stretched windows" if plan.stretched else "optimal"


def _terms(plan: "Plan") -> str:
    """Say that a bound ignores the budget, which may put it out of reach."""
    return "" if plan.budget is None else " for any k"

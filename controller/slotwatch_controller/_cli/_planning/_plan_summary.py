"""A plan, as a person reads it at a glance or as JSON."""

from itertools import groupby, islice
from typing import TYPE_CHECKING, Any

from rich.text import Text

from ..._reports.terminal import abridged, counted, out, shown_duty, shown_hours
from ..._testbed import SCHEDULE_VERSION, Testbed
from ._figures import figures
from ._tables import print_heading, print_rest, print_table

if TYPE_CHECKING:
    from slotwatch_scheduler import Instance, Plan

_MOST_TARGETS = 5
_MOST_SLOTS = 12


def plan_document(instance: "Instance", plan: "Plan") -> dict[str, Any]:
    """Return the plan as plain JSON values; it is also a schedule file."""
    windows = instance.windows
    return {
        "version": SCHEDULE_VERSION,
        "algorithm": plan.algorithm,
        "goal": plan.goal,
        "k": plan.k,
        "lower_bound": plan.lower_bound,
        "optimal": plan.optimal,
        "goal_reached": plan.goal_reached,
        "mean_on": plan.mean_on,
        "mean_on_bound": plan.mean_on_bound,
        "wh_per_day": plan.wh_per_day,
        "wh_per_day_bound": plan.wh_per_day_bound,
        "lifetime_hours": plan.lifetime_hours,
        "lifetime_bound_hours": plan.lifetime_bound_hours,
        "stretch": plan.stretch,
        "period": plan.schedule.period,
        "slots": [list(on) for on in plan.schedule.slots],
        "budget": plan.budget,
        "stretch_bound": plan.stretch_bound,
        "survive": plan.survive,
        "stretched": [
            {"target": target, "window": windows[target], "gap": gap}
            for target, gap in plan.stretched.items()
        ],
        "duty": dict(plan.duty),
        "battery_hours": dict(plan.battery_hours),
        "forcing": [
            {"target": target, "window": windows[target], "price": price}
            for target, price in plan.forcing.items()
        ],
        "warnings": list(plan.warnings),
        "interrupted": plan.interrupted,
    }


def print_plan(testbed: Testbed, plan: "Plan", *, allowed_stretch: float | None) -> None:
    """Print the figures and what is proven of them, then the duty, the causes and the slots."""
    slots = plan.schedule.slots
    print_heading(testbed)
    style = "bold yellow" if plan.stretched else "bold green"
    for index, (value, quality) in enumerate(figures(testbed, plan, allowed_stretch)):
        out.print(Text.assemble((value, "" if index else style), f" ({quality})"))
    saved = min(1 - plan.mean_on / len(plan.duty), 0.99)  # it is never all
    out.print(
        f"algorithm {plan.algorithm}, period {len(slots):,}, "
        f"{saved:.0%} of camera time saved against all-on"
    )
    if plan.survive:
        proviso = ", but see the warning" if plan.warnings else ""
        out.print(f"survives the death of any {counted(plan.survive, 'sensor')}{proviso}")
    if testbed.has_links:
        out.print("in every slot, each sensor that is on reaches the sink")
    _print_duty(plan)
    if len(plan.battery_hours) > 1:
        lives = [f"{name} {shown_hours(hours)}" for name, hours in plan.battery_hours.items()]
        out.print(f"batteries: {abridged(lives, most=6)}")
    _print_stretched(testbed, plan)
    _print_forcing(testbed, plan)
    _print_slots(slots)


def _print_slots(slots: tuple[tuple[str, ...], ...]) -> None:
    """Print the first slots, with one row for those that follow each other and are alike."""
    rows, start = [], 0
    for on, alike in islice(groupby(slots), _MOST_SLOTS):
        end = start + sum(1 for _ in alike)
        span = f"{start:,}" if end == start + 1 else f"{start:,} to {end - 1:,}"
        rows.append((span, abridged(on) or "none"))
        start = end
    print_table(("slot", "sensors on"), rows, len(rows))
    print_rest(len(slots) - start, "slot")


def _print_duty(plan: "Plan") -> None:
    busy = sorted((name for name, duty in plan.duty.items() if duty), key=lambda n: -plan.duty[n])
    shares = [f"{name} {shown_duty(plan.duty[name])}" for name in busy]
    out.print(f"duty: {abridged(shares, most=6)}")
    if idle := [sensor for sensor, duty in plan.duty.items() if not duty]:
        out.print(f"never on: {abridged(idle, most=6)}")


def _print_stretched(testbed: Testbed, plan: "Plan") -> None:
    if not plan.stretched:
        return
    title = f"Stretched: {len(plan.stretched):,} of {counted(len(testbed.targets), 'target')}"
    out.print(f"\n{title}. A shorter event than the gap may be missed.", style="bold")
    rows = (
        (name, f"{testbed.targets[name].window:,}", f"{gap:,}")
        for name, gap in plan.stretched.items()
    )
    headings = ("target", "window", "longest gap")
    print_table(headings, rows, len(plan.stretched), most=_MOST_TARGETS, spaced=False)


def _print_forcing(testbed: Testbed, plan: "Plan") -> None:
    if not plan.forcing or plan.lower_bound == 1 or plan.goal != "k":
        return
    covered_by: dict[str, list[str]] = {name: [] for name in islice(plan.forcing, _MOST_TARGETS)}
    for name, sensor in testbed.sensors.items():
        for target in covered_by.keys() & sensor.covers:
            covered_by[target].append(name)
    out.print("\nThese targets force k.", style="bold", end=" ")
    out.print("To lower it, lengthen their windows, or add a sensor that covers several.")
    rows = (
        (
            name,
            f"{testbed.targets[name].window:,}",
            f"{plan.forcing[name]:.2g}",
            abridged(by, most=4),
        )
        for name, by in covered_by.items()
    )
    headings = ("target", "window", "sensors' worth", "covered by")
    print_table(headings, rows, len(plan.forcing), most=_MOST_TARGETS, spaced=False)

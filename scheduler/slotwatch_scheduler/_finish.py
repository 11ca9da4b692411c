"""Turning a draft into a plan: naming, measuring and verifying its schedule."""

from collections.abc import Iterator

import numpy as np

from ._draft import Draft
from ._errors import SchedulerError
from ._instance import Instance
from ._losses import losses
from ._names import quoted
from ._problem import Problem
from ._result import Algorithm, Plan
from ._rows import Rows
from ._schedule import Schedule
from ._stretch import measure_gaps, measure_stretch, stretched
from ._verify import Gap, verify

# A lower price is the solver's rounding.
_LEAST_PRICE = 1e-6


def finish(
    instance: Instance, allowed: Instance, draft: Draft, algorithm: Algorithm, budget: int | None
) -> Plan:
    """Name, measure and verify the draft's schedule."""
    on, survive = draft.on, draft.survive
    assert on is not None
    sensors, targets = list(instance.covers), list(instance.windows)
    schedule = Schedule([sensors[i] for i in on[slot].tolist()] for slot in range(len(on)))
    windows = gaps = Problem.of(instance).windows
    if budget is not None or allowed is not instance:
        gaps = measure_gaps(draft.problem, on, survive)
    stretch = measure_stretch(windows, gaps)
    if budget is not None:
        allowed = stretched(instance, float(stretch))
    # A budget may leave no room for a detour, which is no fault but a warning.
    faults = [
        fault
        for fault in verify(allowed, schedule, survive=survive)
        if not (budget and isinstance(fault, Gap) and fault.dead)
    ]
    if faults or schedule.k > (budget or schedule.k):
        raise SchedulerError(
            f"the {algorithm} algorithm made an invalid schedule "
            f"({faults[0] if faults else 'it is over budget'}): "
            "please report this as a fault in slotwatch"
        )

    late = np.argsort(-gaps / windows, kind="stable")[: np.count_nonzero(gaps > windows)]
    prices = draft.prices.round(9)
    dearest = np.argsort(-prices, kind="stable")[: np.count_nonzero(prices >= _LEAST_PRICE)]
    duty = np.bincount(on.columns, minlength=len(sensors)) / len(on)
    hours = draft.power.battery_hours(duty)
    drained = np.argsort(hours, kind="stable")[
        : np.isfinite(hours).sum() * draft.power.knows_lifetime
    ]
    bounds = draft.bound_goals(np.maximum(draft.problem.windows, gaps))
    return Plan(
        algorithm=algorithm,
        schedule=schedule,
        lower_bound=int(draft.lower_bound),
        stretch=float(stretch),
        stretched={targets[target]: int(gaps[target]) for target in late.tolist()},
        budget=budget,
        stretch_bound=None if budget is None else float(draft.stretch_bound),
        survive=survive,
        forcing={targets[target]: float(prices[target]) for target in dearest.tolist()},
        duty=dict(zip(sensors, duty.tolist(), strict=True)),
        goal=draft.goal,
        wh_per_day=draft.power.wh_per_day(duty) if draft.power.knows_energy else None,
        battery_hours={sensors[sensor]: float(hours[sensor]) for sensor in drained.tolist()},
        mean_on_bound=bounds.mean_on,
        wh_per_day_bound=bounds.wh_per_day,
        lifetime_bound_hours=bounds.lifetime_hours,
        warnings=tuple(_warnings(allowed, on, survive)),
    )


def _warnings(instance: Instance, on: Rows, survive: int) -> Iterator[str]:
    """Yield each way in which the schedule falls short of surviving."""
    if not survive:
        return
    problem, sensors, targets = Problem.of(instance), list(instance.covers), list(instance.windows)
    short = np.flatnonzero(problem.sensors_of.sizes <= min(survive, len(sensors))).tolist()
    if short:
        yield (
            f"target {quoted([targets[target] for target in short])} cannot survive {survive} "
            f"dead: that takes {survive + 1} sensors. "
            "Each window holds all the sensors that there are; add more to be safe"
        )
    stranded: dict[str, tuple[int, ...]] = {}
    unseen: dict[str, tuple[int, ...]] = {}
    for loss in losses(problem, on, survive):
        for target in np.setdiff1d(loss.stranded, short).tolist():
            stranded.setdefault(targets[target], loss.dead)
        for target in loss.gaps[:, 0].tolist():
            unseen.setdefault(targets[target], loss.dead)
    for cut, why in (
        (stranded, "there is no other route; add links to be safe"),
        (unseen, "the budget leaves no room for another route; raise it to be safe"),
    ):
        if cut:
            dead = [sensors[sensor] for sensor in next(iter(cut.values()))]
            yield (
                f"target {quoted(list(cut))} can be cut off from the sink, "
                f"as by the death of {quoted(dead)}: {why}"
            )

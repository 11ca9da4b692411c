"""From a testbed and a user's options to the specification of a run."""

import secrets
from importlib.metadata import version
from pathlib import Path

from slotwatch_scheduler import Algorithm, plan, verify

from .._events import check_length
from .._schedule_file import read_schedule
from .._spec import EventMode, RunSpec
from .._testbed import Testbed
from ._fitness import listed

_LEAST_DEFAULT_SLOTS = 40


def prepare(
    testbed: Testbed,
    *,
    slots: int | None = None,
    events: EventMode = "random",
    schedule_file: Path | None = None,
    algorithm: Algorithm = "best",
    seed: int | None = None,
    horizon_seconds: float = 120.0,
) -> RunSpec:
    """Plan or read the schedule, and settle whatever the user left open."""
    instance = testbed.instance()
    seed = secrets.randbelow(10**6) if seed is None else seed
    lower_bound, warnings = None, []
    if schedule_file is None:
        planned = plan(instance, algorithm=algorithm, seed=seed)
        schedule, lower_bound = planned.schedule, planned.lower_bound
    else:
        schedule = read_schedule(schedule_file, testbed)
        if gaps := verify(instance, schedule):
            warnings.append(f"the schedule is invalid: {listed(map(str, gaps), '; ')}")
    spec = RunSpec(
        testbed=testbed.name,
        windows=dict(instance.windows),
        covers={name: sensor.covers for name, sensor in testbed.sensors.items()},
        ledpis={} if events == "none" else {n: t.ledpi for n, t in testbed.targets.items()},
        schedule=schedule.slots,
        algorithm=algorithm if schedule_file is None else "file",
        lower_bound=lower_bound,
        slot_seconds=testbed.slot_seconds,
        # Time for the slowest target's events, and for a whole period to be tried on the others.
        slots=slots
        or max(_LEAST_DEFAULT_SLOTS, 4 * max(instance.windows.values()) + schedule.period),
        events=events,
        seed=seed,
        horizon_seconds=horizon_seconds,
        version=version("slotwatch"),
        warnings=tuple(warnings),
    )
    check_length(spec)
    return spec

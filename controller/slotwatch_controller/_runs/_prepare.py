"""From a testbed and a user's options to the specification of a run."""

import math
import secrets
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from .._engine import listed
from .._errors import InputError
from .._model import ENDLESS_SLOTS, Power, RunOptions, RunSpec, check_length
from .._reports.plots import check_plot_file, plot_schedule
from .._reports.terminal import SearchProgress
from .._testbed import Testbed, declared_stretch, read_schedule

if TYPE_CHECKING:  # the scheduler loads numpy, which listing or stopping runs should not wait for
    from slotwatch_scheduler import Instance, Progress, Schedule

_LEAST_DEFAULT_SLOTS = 40
_MOST_DEFAULT_PERIOD = 60


def prepare(
    testbed: Testbed,
    options: RunOptions,
    *,
    on_progress: Callable[["Progress"], None] | None = None,
) -> RunSpec:
    """Plan or read the schedule, and settle whatever the user left open.

    A stretched target is judged on its longest gap, and every other on its own window.
    """
    from slotwatch_scheduler import CutOff, OptionError, plan, stretched, verify

    testbed = testbed.at_slot(options.slot_seconds)
    instance, schedule_file, survive = testbed.instance(), options.schedule, options.survive
    seed = secrets.randbelow(10**6) if options.seed is None else options.seed
    if schedule_file is None:
        try:
            planned = plan(
                instance,
                algorithm=options.algorithm,
                goal=options.goal,
                budget=options.budget,
                stretch=options.stretch,
                survive=survive,
                time_limit=options.time_limit,
                seed=seed,
                on_progress=on_progress,
            )
        except OptionError as error:
            raise InputError(str(error)) from None
        if planned.interrupted:
            raise KeyboardInterrupt  # whoever pressed Ctrl-C does not expect the rig to start
        schedule, lower_bound = planned.schedule, planned.lower_bound
        longer, warnings = planned.stretched, list(planned.warnings)
    else:
        if options.budget is not None or options.goal != "k":
            flag = "--goal" if options.budget is None else "--budget"
            raise InputError(f"{flag} is for planning: give it or --schedule, not both")
        schedule, lower_bound = read_schedule(schedule_file, testbed), None
        allowed = stretched(instance, options.stretch or declared_stretch(schedule_file))
        longer = _longer_windows(instance, allowed, schedule, survive)
        gaps = verify(allowed, schedule, survive=survive)
        if cut_off := [str(fault) for fault in gaps if isinstance(fault, CutOff)]:
            raise InputError(
                f"{schedule_file}: the schedule breaks the testbed's links: "
                f"{listed(cut_off, '; ')}. Turn a route on in each such slot, or plan anew"
            )
        warnings = [f"the schedule is invalid: {listed(map(str, gaps), '; ')}"] if gaps else []

    windows = {**instance.windows, **longer}
    given = {target: instance.windows[target] for target in longer}
    if longer:
        changes = (f"{target!r} on {longer[target]}, not {given[target]}" for target in longer)
        warnings.append(f"the run is judged on stretched windows: {listed(changes, '; ')}")
    slots = options.slots or default_slots(windows, schedule.period)
    lit = {} if options.events == "none" else testbed.targets
    spec = RunSpec(
        testbed=testbed.name,
        windows=windows,
        covers={name: sensor.covers for name, sensor in testbed.sensors.items()},
        links=None if instance.links is None else dict(instance.links),
        power=_power(instance, schedule),
        ledpis={name: target.ledpi for name, target in lit.items()},
        schedule=schedule.slots,
        algorithm=options.algorithm if schedule_file is None else "file",
        goal=options.goal,
        lower_bound=lower_bound,
        stretch=max((longer[target] / given[target] for target in longer), default=1.0),
        given_windows=given,
        survive=survive,
        slot_seconds=testbed.slot_seconds,
        slots=ENDLESS_SLOTS if options.endless else slots,
        events=options.events,
        seed=seed,
        horizon_seconds=options.horizon_seconds,
        budget=options.budget,
        replan=options.replan,
        version=version("slotwatch"),
        warnings=tuple(warnings),
    )
    check_length(spec)
    return spec


def prepare_with_progress(testbed: Testbed, options: RunOptions, *, plot: Path | None) -> RunSpec:
    """Do as `prepare` does, showing the search on the terminal, and draw the schedule in `plot`."""
    from slotwatch_scheduler import Schedule

    if plot:
        check_plot_file(plot)
    with SearchProgress(options.time_limit) as progress:
        spec = prepare(testbed, options, on_progress=progress.show)
    if plot:
        given = testbed.at_slot(options.slot_seconds)
        plot_schedule(plot, given, Schedule(spec.schedule), survive=spec.survive)
    return spec


def default_slots(windows: Mapping[str, int], period: int) -> int:
    """Return enough slots for the slowest target's events, and a short period on the others."""
    return max(_LEAST_DEFAULT_SLOTS, 4 * max(windows.values()) + min(period, _MOST_DEFAULT_PERIOD))


def _power(instance: "Instance", schedule: "Schedule") -> Power:
    from slotwatch_scheduler.consumption import battery_hours, wh_per_day

    lives = battery_hours(instance, schedule).items()
    return Power(
        watts=dict(instance.watts),
        idle_watts=dict(instance.idle_watts),
        battery_wh=dict(instance.battery_wh),
        wh_per_day=wh_per_day(instance, schedule),
        battery_hours={sensor: hours for sensor, hours in lives if hours < math.inf},
    )


def _longer_windows(
    given: "Instance", allowed: "Instance", schedule: "Schedule", survive: int
) -> Mapping[str, int]:
    """Return the windows that the schedule needs lengthened, as far as that is allowed."""
    from slotwatch_scheduler import longest_gaps

    needed = {
        target: min(gap, allowed.windows[target])
        for target, gap in longest_gaps(given, schedule, survive=survive).items()
        if gap
    }
    return {target: window for target, window in needed.items() if window > given.windows[target]}

"""The commands that need no rig: `show`, `plan` and `verify`."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer
from rich.table import Table
from rich.text import Text

from .._schedule_file import SCHEDULE_VERSION, read_schedule
from .._testbed import Testbed, read_testbed
from ._options import AlgorithmOption, JsonFlag, SeedOption, SlotOption, TestbedFile
from ._output import abridged, counted, out, print_json, printable

if TYPE_CHECKING:
    from slotwatch_scheduler import Plan

_MOST_ROWS = 20

_ScheduleFile = Annotated[
    Path, typer.Argument(metavar="SCHEDULE", help="JSON with 'slots', as 'plan --json' prints.")
]


def show(file: TestbedFile, slot: SlotOption = None, as_json: JsonFlag = False) -> None:
    """Show a testbed as it was read."""
    testbed = read_testbed(file, slot_seconds=slot)
    if as_json:
        print_json(testbed.document())
        return
    _print_heading(testbed)
    _print_targets(testbed)
    _print_sensors(testbed)


def plan(
    file: TestbedFile,
    algorithm: AlgorithmOption = "best",
    seed: SeedOption = 0,
    slot: SlotOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Plan a schedule that meets every window with few sensors on."""
    testbed = read_testbed(file, slot_seconds=slot)
    import slotwatch_scheduler as scheduler

    checked = cast("scheduler.Algorithm", algorithm)  # by the option's callback
    result = scheduler.plan(testbed.instance(), algorithm=checked, seed=seed or 0)
    if as_json:
        print_json(
            {
                "version": SCHEDULE_VERSION,
                "algorithm": result.algorithm,
                "k": result.k,
                "lower_bound": result.lower_bound,
                "optimal": result.optimal,
                "stretch": result.stretch,
                "period": result.schedule.period,
                "slots": [list(on) for on in result.schedule.slots],
            }
        )
    else:
        _print_plan(testbed, result)


def verify(
    file: TestbedFile,
    schedule_file: _ScheduleFile,
    slot: SlotOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a schedule, and name each window that it leaves unseen."""
    testbed = read_testbed(file, slot_seconds=slot)
    schedule = read_schedule(schedule_file, testbed)
    import slotwatch_scheduler as scheduler

    gaps = scheduler.verify(testbed.instance(), schedule)
    size = f"k = {schedule.k}, period {schedule.period:,}"
    if as_json:
        keys = ("target", "window", "first_slot", "length")
        listed = [{key: getattr(gap, key) for key in keys} for gap in gaps]
        print_json({"valid": not gaps, "k": schedule.k, "period": schedule.period, "gaps": listed})
    elif gaps:
        unseen = counted(len({gap.target for gap in gaps}), "target")
        out.print(Text.assemble(("invalid", "bold red"), f": {unseen} unseen too long ({size})"))
        for gap in gaps[:_MOST_ROWS]:
            out.print(f"  {printable(str(gap))}")
        _print_rest(len(gaps), "gap")
    else:
        out.print(Text.assemble(("valid", "bold green"), f": every window is met ({size})"))
    if gaps:
        raise typer.Exit(1)


def _print_heading(testbed: Testbed) -> None:
    size = f"{counted(len(testbed.targets), 'target')}, {counted(len(testbed.sensors), 'sensor')}"
    name = (printable(testbed.name), "bold")
    out.print(Text.assemble(name, f": {size}, slots of {testbed.slot_seconds:g} s"))


def _print_targets(testbed: Testbed) -> None:
    shown = dict(islice(testbed.targets.items(), _MOST_ROWS))
    covered_by: dict[str, list[str]] = {name: [] for name in shown}
    for name, sensor in testbed.sensors.items():
        for covered in shown.keys() & sensor.covers:
            covered_by[covered].append(name)
    several_ledpis = len({target.ledpi for target in testbed.targets.values()}) > 1
    rows = (
        (
            name,
            f"{counted(target.window, 'slot')} ({target.window * testbed.slot_seconds:,.10g} s)",
            "" if target.pin is None else str(target.pin),
            target.ledpi if several_ledpis else "",
            abridged(covered_by[name]),
        )
        for name, target in shown.items()
    )
    _print_table(("target", "window", "pin", "LED Pi", "covered by"), rows, len(testbed.targets))


def _print_sensors(testbed: Testbed) -> None:
    rows = (
        (name, abridged(sensor.covers) or "nothing", sensor.masked_camera or "")
        for name, sensor in testbed.sensors.items()
    )
    _print_table(("sensor", "covers", "camera"), rows, len(testbed.sensors))


def _print_plan(testbed: Testbed, result: "Plan") -> None:
    slots = result.schedule.slots
    activations = Counter(sensor for on in slots for sensor in on)
    saved = 1 - activations.total() / (len(slots) * len(testbed.sensors))
    quality = "optimal" if result.optimal else f"the lower bound is {result.lower_bound:,}"
    _print_heading(testbed)
    out.print(Text.assemble((f"k = {result.k:,}", "bold green"), f" ({quality})"))
    out.print(
        f"algorithm {result.algorithm}, period {len(slots):,}, "
        f"{saved:.0%} of camera time saved against all-on"
    )
    if result.stretch > 1:
        out.print(f"windows are stretched up to {result.stretch:g} times", style="yellow")
    if idle := [sensor for sensor in testbed.sensors if sensor not in activations]:
        out.print(f"never on: {abridged(idle)}")
    rows = ((str(index), abridged(on) or "none") for index, on in enumerate(slots))
    _print_table(("slot", "sensors on"), rows, len(slots))


def _print_table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]], total: int) -> None:
    """Print the first of `total` rows, leaving out any column that is empty."""
    shown = list(islice(rows, _MOST_ROWS))
    columns = [index for index in range(len(headings)) if any(row[index] for row in shown)]
    table = Table(box=None, pad_edge=False)
    for index in columns:
        table.add_column(headings[index], overflow="fold")
    for row in shown:
        table.add_row(*(printable(row[index]) for index in columns))
    out.print()
    out.print(table)
    _print_rest(total, headings[0])


def _print_rest(total: int, noun: str) -> None:
    if total > _MOST_ROWS:
        rest = counted(total - _MOST_ROWS, f"more {noun}")
        out.print(f"and {rest}; --json lists them all", style="dim")

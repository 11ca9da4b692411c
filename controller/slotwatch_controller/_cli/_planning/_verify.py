"""The `verify` command."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.text import Text

from ..._reports.terminal import counted, out, print_json, printable, warned
from ..._testbed import read_schedule, read_testbed
from .._options import JsonFlag, SlotOption, StretchOption, SurviveOption, TestbedFile
from ._figures import shown_stretch
from ._tables import MOST_ROWS, print_rest

if TYPE_CHECKING:
    from slotwatch_scheduler import CutOff, Gap, Instance, Schedule

_ScheduleFile = Annotated[
    Path, typer.Argument(metavar="SCHEDULE", help="JSON with 'slots', as 'plan --json' prints.")
]


def verify(
    file: TestbedFile,
    schedule_file: _ScheduleFile,
    stretch: StretchOption = None,
    survive: SurviveOption = 0,
    slot: SlotOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a schedule, and name each window that it leaves unseen and each sensor cut off."""
    testbed = warned(read_testbed(file, slot_seconds=slot))
    schedule = read_schedule(schedule_file, testbed)
    import slotwatch_scheduler as scheduler

    instance = testbed.instance()
    allowed = scheduler.stretched(instance, stretch or 1)
    faults = scheduler.verify(allowed, schedule, survive=survive)
    gaps = [fault for fault in faults if isinstance(fault, scheduler.Gap)]
    cut_off = [fault for fault in faults if isinstance(fault, scheduler.CutOff)]
    terms = f"k = {schedule.k}, period {schedule.period:,}"
    terms += f", stretch {stretch:g}" if stretch else ""
    terms += f", any {counted(survive, 'sensor')} dead" if survive else ""
    if as_json:
        document = {"valid": not faults, "k": schedule.k, "period": schedule.period}
        lists = {"gaps": list(map(_gap_document, gaps))}
        if testbed.has_links:
            lists["cut_off"] = list(map(vars, cut_off))
        print_json(document | lists)
    elif faults:
        _print_faults(gaps, cut_off, terms)
        if not cut_off and (enough := _stretch_needed(instance, schedule, survive)):
            out.print(f"It would be valid with --stretch {shown_stretch(enough)}.")
    else:
        routes = ", and no sensor is cut off" if testbed.has_links else ""
        out.print(
            Text.assemble(("valid", "bold green"), f": every window is met{routes} ({terms})")
        )
    if faults:
        raise typer.Exit(1)


def _gap_document(gap: "Gap") -> dict[str, object]:
    return {key: value for key, value in vars(gap).items() if key != "dead" or value}


def _print_faults(gaps: list["Gap"], cut_off: list["CutOff"], terms: str) -> None:
    kinds = []
    if cut_off:
        sensors = counted(len({each.sensor for each in cut_off}), "sensor")
        kinds.append(
            f"{sensors} cut off in {counted(len({each.slot for each in cut_off}), 'slot')}"
        )
    if gaps:
        kinds.append(f"{counted(len({gap.target for gap in gaps}), 'target')} unseen too long")
    out.print(Text.assemble(("invalid", "bold red"), f": {', and '.join(kinds)} ({terms})"))
    _print_first(cut_off, "cut-off")
    _print_first(gaps, "gap")


def _print_first(faults: Sequence[object], noun: str) -> None:
    for fault in faults[:MOST_ROWS]:
        out.print(f"  {printable(str(fault))}")
    print_rest(len(faults) - MOST_ROWS, noun)


def _stretch_needed(instance: "Instance", schedule: "Schedule", survive: int) -> float | None:
    """Return the stretch that would make a schedule valid, if one does."""
    from slotwatch_scheduler import longest_gaps, stretched, verify

    longest = longest_gaps(instance, schedule, survive=survive)
    ratios = [gap / instance.windows[target] for target, gap in longest.items() if gap]
    if len(ratios) < len(longest) or max(ratios) <= 1:
        return None
    # A death may also cut others off, and so leave longer gaps than these.
    still_invalid = verify(stretched(instance, max(ratios)), schedule, survive=survive)
    return None if still_invalid else max(ratios)

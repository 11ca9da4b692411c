"""The `verify` command."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from ..._reports.terminal import counted, out, print_json, printable
from ..._testbed import read_schedule, read_testbed
from .._options import JsonFlag, SlotOption, StretchOption, SurviveOption, TestbedFile
from ._plan_summary import shown_stretch
from ._tables import MOST_ROWS, print_rest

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
    """Check a schedule, and name each window that it leaves unseen."""
    testbed = read_testbed(file, slot_seconds=slot)
    schedule = read_schedule(schedule_file, testbed)
    import slotwatch_scheduler as scheduler

    instance = testbed.instance()
    gaps = scheduler.verify(scheduler.stretched(instance, stretch or 1), schedule, survive=survive)
    terms = f"k = {schedule.k}, period {schedule.period:,}"
    terms += f", stretch {stretch:g}" if stretch else ""
    terms += f", any {counted(survive, 'sensor')} dead" if survive else ""
    if as_json:
        listed = [asdict(gap) for gap in gaps]
        print_json({"valid": not gaps, "k": schedule.k, "period": schedule.period, "gaps": listed})
    elif gaps:
        unseen = counted(
            len({gap.target for gap in gaps if isinstance(gap, scheduler.Gap)}), "target"
        )
        out.print(Text.assemble(("invalid", "bold red"), f": {unseen} unseen too long ({terms})"))
        for gap in gaps[:MOST_ROWS]:
            out.print(f"  {printable(str(gap))}")
        print_rest(len(gaps) - MOST_ROWS, "gap")
        longest = scheduler.longest_gaps(instance, schedule, survive=survive)
        ratios = [gap / instance.windows[target] for target, gap in longest.items() if gap]
        if len(ratios) == len(longest) and max(ratios) > (stretch or 1):
            out.print(f"It would be valid with --stretch {shown_stretch(max(ratios))}.")
    else:
        out.print(Text.assemble(("valid", "bold green"), f": every window is met ({terms})"))
    if gaps:
        raise typer.Exit(1)

"""A schedule as a picture: its slots, each target's longest gap, the links and the batteries."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from ..._testbed import Testbed
from ._batteries import draw_batteries
from ._figure import (
    BLUE,
    INK,
    MOST_NAMED,
    ORANGE,
    label,
    plain_numbers,
    saved_figure,
    spread_widely,
)
from ._links import draw_network
from ._slots import MOST_COLUMNS, draw_slots

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

    from slotwatch_scheduler import Instance, Schedule


def plot_schedule(path: Path, testbed: Testbed, schedule: "Schedule", *, survive: int = 0) -> None:
    """Draw the schedule to `path`, in the format that its suffix names."""
    from slotwatch_scheduler.consumption import battery_hours

    instance = testbed.instance()
    hours = battery_hours(instance, schedule)
    targets = len(instance.windows)
    heights = [_inches(max(len(instance.covers), targets if targets <= MOST_NAMED else 16))]
    if testbed.has_links or hours:
        bars = _inches(len(hours) if len(hours) <= MOST_NAMED else 0)
        network = 5.5 if len(instance.covers) <= MOST_NAMED else 8
        heights.append(max(bars, network * testbed.has_links))
    with saved_figure(path, inches=(12, sum(heights))) as figure:
        figure.suptitle(f"{label(testbed.name)}: k = {schedule.k:,}, period {schedule.period:,}")
        rows = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        _draw_timing(rows[0], instance, schedule, survive)
        if len(rows) == 1:
            return
        widths = [3] * testbed.has_links + [2] * bool(hours)
        panels = rows[1].subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
        if testbed.has_links:
            draw_network(panels[0], testbed, schedule)
            rows[1].legend(loc="outside lower left", ncols=7, frameon=False, fontsize="small")
        if hours:
            draw_batteries(panels[-1], hours)


def _inches(rows: int) -> float:
    return min(max(2 + rows / 5, 4), 9)


def _draw_timing(
    row: "SubFigure", instance: "Instance", schedule: "Schedule", survive: int
) -> None:
    from slotwatch_scheduler import longest_gaps

    gaps = longest_gaps(instance, schedule, survive=survive)
    widths = (3, 2) if schedule.period <= MOST_COLUMNS else (2, 2, 2)
    *left, right = row.subplots(1, len(widths), width_ratios=widths)
    draw_slots(left, list(instance.covers), schedule)
    draw_gaps = _draw_named_gaps if len(gaps) <= MOST_NAMED else _draw_counted_gaps
    draw_gaps(right, instance, gaps)
    right.set_title("Longest gaps" + (f", with any {survive} dead" if survive else ""))
    right.spines[["top", "right"]].set_visible(False)
    row.legend(loc="outside lower right", ncols=3, frameon=False)


def _draw_named_gaps(axes: "Axes", instance: "Instance", gaps: dict[str, int | None]) -> None:
    from matplotlib.ticker import MaxNLocator

    rows = [(row, gap or 0, instance.windows[t]) for row, (t, gap) in enumerate(gaps.items())]
    for late, colour, kind in ((False, BLUE, "within its window"), (True, ORANGE, "stretched")):
        if bars := [(row, gap) for row, gap, window in rows if (gap > window) == late]:
            places, lengths = zip(*bars, strict=True)
            axes.barh(places, lengths, height=0.6, color=colour, label=kind)
    # A window far beyond every gap would squeeze the bars to nothing.
    edge = 1.1 * min(max(max(row[1:]) for row in rows), 10 * max(row[1] for row in rows) or 1)
    marks = [float(min(window, 2 * edge)) for _, _, window in rows]
    axes.scatter(marks, range(len(rows)), marker="|", s=250, c=INK, zorder=3, label="window")
    labels = [label(target) + ("" if gap else " (never seen)") for target, gap in gaps.items()]
    axes.set_yticks(range(len(rows)), labels)
    axes.set(xlabel="slots", xlim=(0, edge), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if spread_widely([gap for gap in gaps.values() if gap]):
        axes.set(xlim=(0.7, 1.5 * edge), xscale="log")
        plain_numbers(axes.xaxis)


def _draw_counted_gaps(axes: "Axes", instance: "Instance", gaps: dict[str, int | None]) -> None:
    counts = Counter((min(instance.windows[t], 2**62), gap) for t, gap in gaps.items() if gap)
    most = max(counts.values(), default=1)
    for late, colour, kind in ((False, BLUE, "within its window"), (True, ORANGE, "stretched")):
        if pairs := [pair for pair in counts if (pair[1] > pair[0]) == late]:
            areas = [6 + 60 * counts[pair] / most for pair in pairs]
            windows, lengths = zip(*pairs, strict=True)
            axes.scatter(windows, lengths, areas, colour, alpha=0.7, linewidths=0, label=kind)
    longest = max((gap for _, gap in counts), default=1)
    axes.plot([1, longest], [1, longest], color=INK, linewidth=0.8, label="gap = window")
    if spread_widely([slots for pair in counts for slots in pair]):
        axes.set(xscale="log", yscale="log")
        plain_numbers(axes.xaxis)
        plain_numbers(axes.yaxis)
    unseen = len(gaps) - counts.total()
    note = f"{unseen:,} never seen" if unseen else "a larger dot is more targets"
    axes.set(xlabel=f"window, in slots ({note})", ylabel="longest gap, in slots")

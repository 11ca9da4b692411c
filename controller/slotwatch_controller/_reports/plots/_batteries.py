"""Draws how long each battery lasts under a schedule."""

import math
from typing import TYPE_CHECKING

from ..terminal import shown_hours
from ._figure import BLUE, GREY, MOST_NAMED, ORANGE, label, plain_numbers, spread_widely

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_batteries(axes: "Axes", hours: dict[str, float]) -> None:
    """Draw a bar for each battery, soonest empty first. One that never runs out is grey."""
    first, least = next(iter(hours.items()))
    finite = [life for life in hours.values() if life < math.inf]
    # The room to the right of the longest bar is for its figure.
    start, edge = 0.0, 1.3 * max(finite, default=1)
    if spread_widely(finite):
        start, edge = least / 3, finite[-1] * (3 * finite[-1] / least) ** 0.3
        axes.set_xscale("log")
        plain_numbers(axes.xaxis)
    verdict = f"{label(first)} runs out first, after {shown_hours(least)}"
    axes.set_title(f"Batteries\n{verdict if finite else 'none runs out'}")
    axes.set(xlabel="hours", xlim=(start, edge), ylim=(len(hours) - 0.5, -0.5))
    axes.spines[["top", "right"]].set_visible(False)
    if len(hours) > MOST_NAMED:
        rows = [row - 0.5 for row in range(len(finite) + 1)]
        if finite:
            axes.stairs(finite, rows, orientation="horizontal", fill=True, color=BLUE)
            axes.axvline(least, color=ORANGE)
        axes.axhspan(rows[-1], len(hours) - 0.5, color=GREY, linewidth=0)
        note = "\n(the grey never run out)" if len(finite) < len(hours) else ""
        axes.set_ylabel(f"{len(hours):,} batteries, soonest first{note}")
        return
    axes.set_yticks(range(len(hours)), map(label, hours))
    for row, life in enumerate(hours.values()):
        if life < math.inf:
            colour = ORANGE if math.isclose(life, least) else BLUE
            bar = axes.barh(row, life, height=0.7, color=colour)
            axes.bar_label(bar, [shown_hours(life)], padding=4, fontsize="small")
        else:
            bar = axes.barh(row, edge - start, left=start, height=0.7, color=GREY)
            axes.bar_label(bar, ["nothing draws on it"], label_type="center", fontsize="small")

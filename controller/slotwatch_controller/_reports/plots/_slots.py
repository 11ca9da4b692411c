"""Draws who is on in each slot, for periods of any length."""

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

from ..terminal import shown_duty
from ._figure import BLUE, MOST_NAMED, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from slotwatch_scheduler import Schedule

#: A longer period is drawn twice: its first slots one by one, and the whole in shades.
MOST_COLUMNS = 150
_FIRST_SLOTS = 48
_MOST_RULED = 64
# The palest shade of a sensor that is on at all, so that one slot in thousands still shows.
_PALEST = 0.4


def draw_slots(panels: Sequence["Axes"], sensors: Sequence[str], schedule: "Schedule") -> None:
    """Draw sensors by slots, on two panels if the period is above `MOST_COLUMNS`, or else one."""
    import numpy as np
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    period, named = schedule.period, len(sensors) <= MOST_NAMED
    # The row and the slot of each activation.
    row_of = {sensor: row for row, sensor in enumerate(sensors)}
    rows = np.fromiter(map(row_of.__getitem__, chain.from_iterable(schedule.slots)), int)
    slots = np.repeat(np.arange(period), list(map(len, schedule.slots)))
    duty = np.bincount(rows, minlength=len(sensors)) / period
    order = np.arange(len(sensors)) if named else np.argsort(-duty, kind="stable")
    colours = LinearSegmentedColormap.from_list("on", ["#f2f2f2", BLUE])
    spans = [period] if period <= MOST_COLUMNS else [_FIRST_SLOTS, period]
    for axes, span in zip(panels, spans, strict=True):
        step = -(-span // MOST_COLUMNS)
        widths = np.bincount(np.arange(span) // step)
        counts = np.zeros((len(sensors), len(widths)))
        shown = slots < span
        np.add.at(counts, (rows[shown], slots[shown] // step), 1)
        shades = np.where(counts > 0, _PALEST + (1 - _PALEST) * counts / widths, 0)[order]
        extent = (-0.5, len(widths) * step - 0.5, len(sensors) - 0.5, -0.5)
        axes.imshow(
            shades, colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest", extent=extent
        )
        axes.set(xlim=(-0.5, span - 0.5), xlabel="slot", yticks=[])
        axes.spines[:].set_visible(False)  # they would hide the first column
        axes.set_title("Sensors on" if span == period else f"The first {span} slots")
        if step > 1:
            axes.set(title="The whole period", xlabel=f"slot ({step:,} a column; darker is more)")
        ticks = 12 if len(panels) == 1 else 5
        axes.xaxis.set_major_locator(
            MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        for row in range(1, len(sensors) if named else 0):
            axes.axhline(row - 0.5, color="white")
        for slot in range(1, span if named and span <= _MOST_RULED else 0):
            axes.axvline(slot - 0.5, color="white", linewidth=min(1.5, 30 / span))
    if named:
        names = [f"{label(name)} ({shown_duty(duty[row])})" for row, name in enumerate(sensors)]
        panels[0].set_yticks(range(len(sensors)), names)
    else:
        panels[0].yaxis.set_major_locator(MaxNLocator(integer=True))
        panels[0].set_ylabel(f"{len(sensors):,} sensors, busiest first")

"""Draws how long each battery lasts under a schedule."""

from collections import Counter
from itertools import chain
from typing import TYPE_CHECKING

from ._figure import BLUE, MOST_NAMED, ORANGE, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from slotwatch_scheduler import Instance, Schedule

# A battery that outlasts the first this many times would squeeze the others to nothing.
_WIDEST = 5


def battery_hours(instance: "Instance", schedule: "Schedule") -> dict[str, float]:
    """Return when each battery is empty, soonest first; nothing if a draw is not known."""
    import numpy as np

    from slotwatch_scheduler._power import Power

    power = Power.of(instance)
    if not power.knows_lifetime:
        return {}
    counts = Counter(chain.from_iterable(schedule.slots))
    duty = np.array([counts[sensor] for sensor in instance.covers]) / schedule.period
    hours = dict(zip(instance.covers, power.battery_hours(duty).tolist(), strict=True))
    return {sensor: hours[sensor] for sensor in sorted(instance.battery_wh, key=hours.__getitem__)}


def draw_batteries(axes: "Axes", hours: dict[str, float]) -> None:
    """Draw a bar for each battery, from `battery_hours`."""
    first, least = next(iter(hours.items()))
    finite = [life for life in hours.values() if life < float("inf")]
    edge = min(finite[-1], _WIDEST * least) if finite else 1
    lengths = [min(life, 1.25 * edge) for life in hours.values()]
    title = f"{label(first)} runs out first, after {_text(least)}" if finite else "none runs out"
    axes.set(title=f"Batteries: {title}", xlabel="hours", xlim=(0, 1.25 * edge))
    axes.set_ylim(len(hours) - 0.5, -0.5)
    axes.spines[["top", "right"]].set_visible(False)
    if len(hours) > MOST_NAMED:
        rows = [row - 0.5 for row in range(len(hours) + 1)]
        axes.stairs(lengths, rows, orientation="horizontal", fill=True, color=BLUE)
        axes.axvline(lengths[0], color=ORANGE)
        axes.set_ylabel(f"{len(hours):,} batteries, soonest first")
        return
    colours = [ORANGE if finite and life == least else BLUE for life in hours.values()]
    axes.barh(range(len(hours)), lengths, height=0.7, color=colours)
    axes.set_yticks(range(len(hours)), map(label, hours))
    for row, (life, length) in enumerate(zip(hours.values(), lengths, strict=True)):
        inside = length > edge
        axes.annotate(
            _text(life),
            (length, row),
            (-4 if inside else 4, 0),
            textcoords="offset points",
            ha="right" if inside else "left",
            va="center",
            color="white" if inside else "black",
            fontsize="small",
        )


def _text(hours: float) -> str:
    if hours == float("inf"):
        return "nothing draws on it"
    return f"{hours:,.0f} h" if 100 <= hours < 1e9 else f"{hours:.3g} h"

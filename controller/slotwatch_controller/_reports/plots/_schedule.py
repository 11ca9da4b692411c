"""A schedule as a picture: sensors by slots, and each target's longest gap against its window."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from slotwatch_scheduler import Instance, Schedule

_FORMATS = (".png", ".svg", ".pdf")
_MOST_NAMED = 40
_LONGEST_LABEL = 24
_BLUE, _ORANGE, _INK = "#2166ac", "#d95f02", "#333333"


def check_plot_file(path: Path) -> None:
    """Refuse a name that cannot be plotted to, before time is spent on planning."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name of a plot must end in one of {', '.join(_FORMATS)}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}; make it, or plot elsewhere")


@contextmanager
def saved_figure(path: Path, *, inches: tuple[float, float]) -> Iterator["Figure"]:
    """Yield a figure to draw on, and then write it to `path`."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # Names are text: matplotlib would read "$x$" as mathematics.
    with rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=inches, dpi=130, layout="constrained")
        yield figure
        try:
            figure.savefig(path)
        except OSError as error:
            raise InputError(f"{path}: cannot write the plot: {error.strerror}") from None


def plot_schedule(
    path: Path, name: str, instance: "Instance", schedule: "Schedule", *, survive: int = 0
) -> None:
    """Draw the schedule to `path`, in the format that its suffix names."""
    from slotwatch_scheduler import longest_gaps

    gaps = longest_gaps(instance, schedule, survive=survive)
    rows = max(len(instance.covers), len(gaps) if len(gaps) <= _MOST_NAMED else 16)
    with saved_figure(path, inches=(12, min(max(2 + rows / 5, 4), 9))) as figure:
        figure.suptitle(f"{_label(name)}: k = {schedule.k:,}, period {schedule.period:,}")
        left, right = figure.subplots(1, 2, width_ratios=(3, 2))
        _draw_slots(left, list(instance.covers), schedule)
        draw_gaps = _draw_named_gaps if len(gaps) <= _MOST_NAMED else _draw_counted_gaps
        draw_gaps(right, instance, gaps)
        right.set_title("Longest gaps" + (f", with any {survive} dead" if survive else ""))
        right.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside lower right", ncols=3, frameon=False)


def _draw_slots(axes: "Axes", sensors: Sequence[str], schedule: "Schedule") -> None:
    import numpy as np
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.ticker import MaxNLocator

    named = len(sensors) <= _MOST_NAMED
    if not named:
        duty = Counter(sensor for on in schedule.slots for sensor in on)
        sensors = sorted(sensors, key=lambda sensor: -duty[sensor])
    row_of = {sensor: row for row, sensor in enumerate(sensors)}
    table = np.zeros((len(sensors), schedule.period))
    for slot, on in enumerate(schedule.slots):
        table[[row_of[sensor] for sensor in on], slot] = 1
    colours = LinearSegmentedColormap.from_list("on", ["#f2f2f2", _BLUE])
    axes.imshow(table, cmap=colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    axes.set(title="Sensors on", xlabel="slot")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if not named:
        axes.set_ylabel(f"{len(sensors):,} sensors, busiest first")
        return
    axes.set_yticks(range(len(sensors)), map(_label, sensors))
    for row in range(1, len(sensors)):
        axes.axhline(row - 0.5, color="white")
    for slot in range(1, schedule.period if schedule.period <= 64 else 0):
        axes.axvline(slot - 0.5, color="white")


def _draw_named_gaps(axes: "Axes", instance: "Instance", gaps: dict[str, int | None]) -> None:
    from matplotlib.ticker import MaxNLocator

    rows = [(row, gap or 0, instance.windows[t]) for row, (t, gap) in enumerate(gaps.items())]
    for late, colour, label in ((False, _BLUE, "within its window"), (True, _ORANGE, "stretched")):
        if bars := [(row, gap) for row, gap, window in rows if (gap > window) == late]:
            places, lengths = zip(*bars, strict=True)
            axes.barh(places, lengths, height=0.6, color=colour, label=label)
    # A window far beyond every gap would squeeze the bars to nothing.
    edge = 1.1 * min(max(max(row[1:]) for row in rows), 10 * max(row[1] for row in rows) or 1)
    marks = [float(min(window, 2 * edge)) for _, _, window in rows]
    axes.scatter(marks, range(len(rows)), marker="|", s=250, c=_INK, zorder=3, label="window")
    labels = [_label(target) + ("" if gap else " (never seen)") for target, gap in gaps.items()]
    axes.set_yticks(range(len(rows)), labels)
    axes.set(xlabel="slots", xlim=(0, edge), ylim=(len(rows) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_counted_gaps(axes: "Axes", instance: "Instance", gaps: dict[str, int | None]) -> None:
    from matplotlib.ticker import FuncFormatter

    counts = Counter((min(instance.windows[t], 2**62), gap) for t, gap in gaps.items() if gap)
    most = max(counts.values(), default=1)
    for late, colour, label in ((False, _BLUE, "within its window"), (True, _ORANGE, "stretched")):
        if pairs := [pair for pair in counts if (pair[1] > pair[0]) == late]:
            areas = [6 + 60 * counts[pair] / most for pair in pairs]
            windows, lengths = zip(*pairs, strict=True)
            axes.scatter(windows, lengths, areas, colour, alpha=0.7, linewidths=0, label=label)
    longest = max((gap for _, gap in counts), default=1)
    axes.plot([1, longest], [1, longest], color=_INK, linewidth=0.8, label="gap = window")
    if max((window for window, _ in counts), default=1) > 10 * longest:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda slots, _: f"{slots:g}"))
    unseen = len(gaps) - counts.total()
    note = f"{unseen:,} never seen" if unseen else "a larger dot is more targets"
    axes.set(xlabel=f"window, in slots ({note})", ylabel="longest gap, in slots")


def _label(name: str) -> str:
    text = "".join(char if char.isprintable() else " " for char in name)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"

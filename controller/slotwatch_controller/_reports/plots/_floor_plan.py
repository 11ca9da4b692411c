"""A testbed as a picture: walls, sensors with their views, and targets, covered or not."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import InputError
from ..._testbed import Testbed
from ._schedule import _BLUE, _INK, _MOST_NAMED, _ORANGE, _label, saved_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_VIEWS = 2000  # more would only hide each other
_MOST_VECTOR_MARKS = 5000


def plot_floor_plan(path: Path, testbed: Testbed) -> None:
    """Draw all that has a position to `path`, in the format that its suffix names."""
    targets = {name: target.at for name, target in testbed.targets.items() if target.at}
    sensors = {name: sensor.at for name, sensor in testbed.sensors.items() if sensor.at}
    if not (targets or sensors):
        raise InputError(
            f"{path}: there is no floor plan to draw; give targets and sensors 'at = [x, y]'"
        )
    from matplotlib.collections import LineCollection

    covered = {name for sensor in testbed.sensors.values() for name in sensor.covers}
    seen = {name: at for name, at in targets.items() if name in covered}
    unseen = {name: at for name, at in targets.items() if name not in covered}
    title = _label(testbed.name)
    if unplaced := len(testbed.targets) + len(testbed.sensors) - len(targets) - len(sensors):
        title += f" ({unplaced:,} with no position not drawn)"
    with saved_figure(path, inches=(9, 7)) as figure:
        axes = figure.subplots()
        axes.margins(0.1)
        if testbed.walls:
            axes.add_collection(LineCollection(testbed.walls, colors=_INK, lw=2.5, label="wall"))
        _mark(axes, seen, "covered target", "o", _INK)
        _mark(axes, sensors, "sensor", "s", _BLUE)
        _mark(axes, unseen, "uncovered target", "X", _ORANGE)
        _draw_views(axes, testbed)
        axes.set(title=title, xlabel="x", ylabel="y")
        axes.set_aspect("equal", adjustable="datalim")
        figure.legend(loc="outside lower center", ncols=5, frameon=False)


def _mark(
    axes: "Axes", places: dict[str, tuple[float, float]], kind: str, marker: str, colour: str
) -> None:
    if not places:
        return
    named = len(places) <= _MOST_NAMED
    axes.plot(
        *zip(*places.values(), strict=True),
        marker,
        color=colour,
        markersize=9 if named else max(1, 50 / len(places) ** 0.4),
        markeredgewidth=0,
        label=f"{kind} ({len(places):,})",
        rasterized=len(places) > _MOST_VECTOR_MARKS,
    )
    for name, at in places.items() if named else ():
        axes.annotate(_label(name), at, (6, 6), textcoords="offset points", color=colour)


def _draw_views(axes: "Axes", testbed: Testbed) -> None:
    """Draw each sector whole, and for a small testbed a line to each target that is covered."""
    from matplotlib.collections import LineCollection, PatchCollection
    from matplotlib.patches import Wedge

    sensors = testbed.sensors.values()
    if len(sensors) > _MOST_VIEWS:
        return
    sectors = [
        Wedge(s.at, s.range, s.heading - s.fov / 2, s.heading + s.fov / 2)
        for s in sensors
        if s.at and s.range
    ]
    views = PatchCollection(sectors, facecolor=(_BLUE, 0.06), edgecolor=(_BLUE, 0.3), zorder=0)
    axes.add_collection(views, autolim=False)
    if len(testbed.targets) <= _MOST_NAMED:
        lines = [
            (sensor.at, at)
            for sensor in sensors
            for name in sensor.covers
            if sensor.at and (at := testbed.targets[name].at)
        ]
        axes.add_collection(LineCollection(lines, colors=_BLUE, lw=1, ls=":", label="covers"))

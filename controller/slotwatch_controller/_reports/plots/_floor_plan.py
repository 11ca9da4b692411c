"""A testbed as a picture: walls, sensors with their views and links, and targets."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import InputError
from ..._testbed import Testbed, on_plane
from ._figure import BLUE, INK, MOST_NAMED, ORANGE, label, mark, saved_figure
from ._links import all_placed, as_map, draw_network, draw_sensors, positions
from ._views import view_outlines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW = 5  # blind spots that are named even in a crowd
_MOST_VIEWS = 2000  # more would only hide each other
_MOST_POINTS_OF_THICK_WALLS = 100  # a drawing has both faces of each wall


def plot_floor_plan(path: Path, testbed: Testbed) -> None:
    """Draw all that has a position to `path`, in the format that its suffix names.

    If some end of a link has none, the links are drawn by their hops as well.
    """
    drawings: list[Callable[[Axes, Testbed], None]] = []
    if _unplaced(testbed) < len(testbed.targets) + len(testbed.sensors):
        drawings.append(_draw_floor)
    if testbed.has_links and not all_placed(testbed):
        drawings.append(draw_network)
    if not drawings:
        raise InputError(
            f"{path}: there is no floor plan to draw; give targets and sensors 'at = [x, y]', "
            "or 'lat' and 'lon'"
        )
    with saved_figure(path, inches=(9, 2 + 5 * len(drawings))) as figure:
        rows = figure.subfigures(len(drawings), squeeze=False)[:, 0]
        for row, draw in zip(rows, drawings, strict=True):
            draw(row.subplots(), testbed)
            legend = row.legend(loc="outside lower center", ncols=4, frameon=False)
            for key in legend.get_lines():  # a crowd's marks are too small to be told apart
                key.set_markersize(max(key.get_markersize(), 8))


def _unplaced(testbed: Testbed) -> int:
    targets, sensors = testbed.targets.values(), testbed.sensors.values()
    return sum(not target.at for target in targets) + sum(not sensor.at for sensor in sensors)


def _draw_floor(axes: "Axes", given: Testbed) -> None:
    from matplotlib.collections import LineCollection

    testbed = on_plane(given)
    targets = {name: target.at for name, target in testbed.targets.items() if target.at}
    covered = {name for sensor in testbed.sensors.values() for name in sensor.covers}
    seen = {name: at for name, at in targets.items() if name in covered}
    unseen = {name: at for name, at in targets.items() if name not in covered}
    title = label(testbed.name)
    if unplaced := _unplaced(testbed):
        title += f" ({unplaced:,} with no position not drawn)"
    axes.margins(0.1)
    if testbed.walls:
        width = 2.5 if sum(map(len, testbed.walls)) <= _MOST_POINTS_OF_THICK_WALLS else 0.9
        axes.add_collection(LineCollection(testbed.walls, colors=INK, lw=width, label="wall"))
    draw_sensors(axes, testbed, positions(testbed))
    # Dots are small and drawn last, so that a target shows where a sensor stands on it.
    mark(axes, seen, "covered target", ".", INK, crowd=len(targets))
    mark(axes, unseen, "uncovered target", "X", ORANGE, crowd=len(targets) * (len(unseen) > _FEW))
    _draw_views(axes, testbed)
    as_map(axes, given, title)


def _draw_views(axes: "Axes", testbed: Testbed) -> None:
    """Draw each view, and for a small testbed a line to each target that is covered."""
    from matplotlib.collections import LineCollection, PolyCollection

    sensors = testbed.sensors.values()
    if len(sensors) > _MOST_VIEWS:
        return
    views = PolyCollection(
        view_outlines(testbed), facecolor=(BLUE, 0.08), edgecolor=(BLUE, 0.3), lw=0.7, zorder=0
    )
    axes.add_collection(views, autolim=False)
    if len(testbed.targets) <= MOST_NAMED:
        lines = [
            (sensor.at, at)
            for sensor in sensors
            for name in sensor.covers
            if sensor.at and (at := testbed.targets[name].at)
        ]
        axes.add_collection(LineCollection(lines, colors=BLUE, lw=1, ls=":", label="covers"))

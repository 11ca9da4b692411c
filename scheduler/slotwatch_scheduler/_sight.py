"""Coverage from geometry: the targets in a sensor's range and view, with no wall between."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ._errors import InstanceError
from ._globe import Floats, Point
from ._sites import FlatSite, Indices, RoundSite, Segment

_ROUNDING = 1e-9  # keeps a target that was typed on the edge of a view inside it
_MOUNT = 1e-6  # the share at each end of a sight line in which a wall is a mount, not an obstacle
_SENSORS_IN_A_BATCH = 32
_LINES_IN_A_BATCH = 50_000
_MOST_SCANNED = 50_000_000  # targets times views: fewer are scanned before scipy has loaded


class View(NamedTuple):
    """The sector that a sensor sees. Angles run counter-clockwise from +x, or from east."""

    at: Point
    range: float
    heading_degrees: float
    fov_degrees: float


def targets_in_sight(
    targets: Sequence[Point],
    views: Sequence[View],
    walls: Sequence[Segment],
    *,
    in_degrees: bool = False,
    most_pairs: int,
    most_wall_checks: int,
) -> Iterator[list[int]]:
    """Yield the indices of the targets that each view covers, in order.

    With `in_degrees`, positions are (longitude, latitude) and ranges are metres.

    The work is counted before it is done, and an `InstanceError` refuses too much. A pair is a
    view and a target in the square round its range; each costs a check per wall in that square.
    """
    site = (RoundSite if in_degrees else FlatSite)(targets, walls)
    points, centres = site.targets, site.indexed([view.at for view in views])
    shake = 1e-13 * np.abs(points).max(initial=1e-9)
    in_square = _index(points, shake, len(views))
    reaches = (
        np.array([view.range for view in views]) * (1 + 2 * _ROUNDING) + 2 * shake + site.mount
    )
    squares = shapely.box(*(centres.T - reaches - site.slack), *(centres.T + reaches + site.slack))
    wall_tree = shapely.STRtree(shapely.linestrings(site.walls))

    pairs = checks = 0
    nears: list[Indices] = []
    for first in range(0, len(views), _SENSORS_IN_A_BATCH):
        batch = slice(first, first + _SENSORS_IN_A_BATCH)
        nears += map(in_square, centres[batch], reaches[batch])
        counts = np.array([len(near) for near in nears[batch]])
        pairs += int(counts.sum())
        checks += int(np.maximum(counts, 1)[wall_tree.query(squares[batch])[0]].sum())
        if pairs > most_pairs:
            raise InstanceError(
                f"the ranges reach more than the limit of {most_pairs:,} pairs of a sensor and "
                "a target; shorten the ranges or split the testbed"
            )
        if checks > most_wall_checks:
            raise InstanceError(
                f"the sight lines need more than the limit of {most_wall_checks:,} checks against "
                "walls; shorten the ranges or simplify the walls"
            )

    for view, near, square in zip(views, nears, squares, strict=True):
        offsets, near_walls = site.seen_from(view.at, near, wall_tree.query(square))
        inside = _in_sector(view, offsets)
        if inside.any() and len(near_walls):
            inside[inside] = ~_hidden(offsets[inside], near_walls, site.mount)
        yield np.sort(near[inside]).tolist()


def _index(points: Floats, shake: float, queries: int) -> Callable[[Floats, float], Indices]:
    """Return a function that finds the points in the square with a given centre and half side."""
    if len(points) * queries <= _MOST_SCANNED:
        x, y = points.T.copy()
        return lambda at, reach: np.flatnonzero(np.maximum(abs(x - at[0]), abs(y - at[1])) <= reach)
    from scipy.spatial import KDTree

    # A KD-tree cannot split equal points, and would scan them all for every view. It only
    # proposes candidates, so it may hold them slightly shaken.
    tree = KDTree(points + np.random.default_rng(0).uniform(-shake, shake, points.shape))
    return lambda at, reach: np.array(tree.query_ball_point(at, reach, p=np.inf), dtype=np.intp)


def _in_sector(view: View, offsets: Floats) -> NDArray[np.bool_]:
    distances = np.hypot(*offsets.T)
    bearings = np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))
    turns = np.abs((bearings - view.heading_degrees % 360 + 180) % 360 - 180)
    faced = (turns <= view.fov_degrees / 2 + _ROUNDING) | (distances == 0)
    inside: NDArray[np.bool_] = faced & (distances <= view.range * (1 + _ROUNDING))
    return inside


def _hidden(offsets: Floats, walls: Floats, mount: float) -> NDArray[np.bool_]:
    """Say which points a wall hides. A touch counts, so that no sight leaks through a corner."""
    obstacle = shapely.multilinestrings(shapely.linestrings(walls))
    shapely.prepare(obstacle)
    distances = np.hypot(*offsets.T)
    hidden: NDArray[np.bool_] = distances > 2 * mount
    apart = np.flatnonzero(hidden)
    for first in range(0, len(apart), _LINES_IN_A_BATCH):
        batch = apart[first : first + _LINES_IN_A_BATCH]
        inset = offsets[batch] * np.maximum(_MOUNT, mount / distances[batch])[:, None]
        lines = shapely.linestrings(np.stack([inset, offsets[batch] - inset], axis=1))
        touched = shapely.intersects(obstacle, lines)
        # Moving the ends rounds them, so a line through a wall's tip may pass a hair beside it.
        clear = ~touched
        touched[clear] = shapely.dwithin(obstacle, lines[clear], np.hypot(*inset[clear].T) * _MOUNT)
        hidden[batch] = touched
    return hidden

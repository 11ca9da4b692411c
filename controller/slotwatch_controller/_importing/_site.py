"""Joins a site's sensors, targets, walls and grid into one testbed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._testbed import Testbed, check_testbed
from .._testbed import _geometry as geometry
from .._testbed._model import DEFAULT_SLOT_SECONDS, FORMAT_VERSION, Point
from .._testbed.walls import WallFile, read_walls
from ._entries import Entries, made_unique, read_entries, read_window
from ._frame import Frame
from ._grid import grid_points
from ._quantities import METRES, quantity, tidy
from ._request import Request, placed
from ._rows import PlacedRows, placed_rows

_PROJECTED = 100_000  # no floor plan in metres or feet is so far from its origin


@dataclass
class Site:
    """A site as it was imported. `testbed` is what `document` loads as, blind spots included."""

    document: dict[str, Any]
    testbed: Testbed
    frame: Frame
    lists: list[Entries]
    #: What was read and what was taken for what, in lines for people.
    summary: list[str]
    warnings: list[str]

    @cached_property
    def blind_spots(self) -> list[str]:
        """The targets that no sensor covers."""
        covered = set[str]().union(*(sensor.covers for sensor in self.testbed.sensors.values()))
        return [name for name in self.testbed.targets if name not in covered]


def import_site(request: Request, out: Path) -> Site:
    """Read all that `request` names, as the testbed that is to be saved as `out`."""
    if request.targets is None and request.grid is None:
        raise InputError("there is nothing to watch; give --targets FILE or --grid SPACING")
    if request.walls is None and (request.layers or request.wall_unit):
        raise InputError("--layer and --wall-unit apply to a floor plan; give it with --walls")
    walls = None
    if request.walls:
        walls = read_walls(request.walls, layers=request.layers, unit=request.wall_unit)
    rows = placed_rows(request, walls.in_degrees if walls else None)
    warnings: list[str] = []
    frame = _frame(rows, walls, warnings)
    if METRES.get(request.unit or "", frame.metres) != frame.metres:
        warnings.append(
            f"{request.sensors} says itself what its positions are in, so a range with no unit is "
            f"in {frame.unit}, in spite of --unit; write as in 30{request.unit}"
        )
    slot_seconds = request.slot_seconds or DEFAULT_SLOT_SECONDS
    defaults = _defaults(request, frame, slot_seconds)
    lists = [read_entries(kind, each, frame, defaults, slot_seconds) for kind, each in rows.items()]
    sensors, targets = lists[0].tables, dict(lists[1].tables) if request.targets else {}
    summary = [line for entries in lists for line in _described(entries)]
    warnings += (warning for entries in lists for warning in entries.warnings)
    document: dict[str, Any] = {"version": FORMAT_VERSION, "slot_seconds": tidy(slot_seconds)}
    if walls:
        document["walls"] = [frame.wall(wall, _wall_metres(walls)) for wall in walls.walls]
        summary += (
            f"walls: {walls.segments:,} segments from {request.walls}",
            *(f"  {note}" for note in walls.notes),
        )
        warnings += walls.warnings
    if request.grid is not None:
        grid = _grid(request.grid, _outline(rows, walls, frame), sensors, frame, defaults)
        names = made_unique(list(grid), set(targets), keep=set())
        targets |= dict(zip(names, grid.values(), strict=True))
        summary.append(f"grid: {len(grid):,} targets, in rows from the south-west corner")
    if frame.assumed_metres:
        warnings.append("lengths are in metres, so x and y were taken to be; if not, give --unit")
    kind = "degrees" if frame.in_degrees else "x and y"
    summary.append(f"positions are {kind}; lengths are in {frame.unit or 'their unit'}")
    document |= {"targets": targets, "sensors": sensors}
    testbed = replace(check_testbed(document, out), name=out.stem)
    warnings += testbed.warnings
    return Site(document, testbed, frame, lists, summary, list(dict.fromkeys(warnings)))


def _defaults(request: Request, frame: Frame, slot_seconds: float) -> dict[str, Any]:
    defaults: dict[str, Any] = {}
    if request.range is not None:
        with placed("--range"):
            defaults["range"] = frame.length(*quantity(request.range, set()))
    if request.fov is not None:
        with placed("--fov"):
            defaults["fov"] = geometry.fov(request.fov)
    if request.window is not None:
        with placed("--window"):
            defaults["window"] = read_window(request.window, slot_seconds)
    return defaults


def _wall_metres(walls: WallFile) -> float | None:
    """Walls come in metres, unless the drawing's unit is unknown."""
    return 1 if walls.metres_per_unit else None


def _frame(rows: dict[str, PlacedRows], walls: WallFile | None, warnings: list[str]) -> Frame:
    sensors = rows["sensor"]
    path, points = sensors.listing.path, list(sensors.points.values())
    units = [each.positions.unit for each in rows.values() if each.positions.unit]
    metres = 1 if sensors.positions.in_degrees else METRES[units[0]] if units else None
    if walls and metres is None and (drawn := walls.metres_per_unit):
        # People read positions off the drawing, or measure them in metres.
        fits = {unit: _share_among(walls, points, unit) for unit in (drawn, 1)}
        metres = max(fits, key=fits.__getitem__)
        if drawn != 1:
            taken, other = ("the drawing's unit", "m") if metres == drawn else ("metres", "UNIT")
            warnings.append(
                f"{path}: x and y name no unit; took them, --range and --grid to be in {taken}, "
                f"which puts the sensors among the walls; if not, give --unit {other}"
            )
    elif walls and metres and not (walls.in_degrees or walls.metres_per_unit):
        warnings.append(f"took the walls to be in the unit of {path}; if not, give --wall-unit")
    frame = Frame(sensors.positions.in_degrees, metres)
    scale = metres if walls and walls.metres_per_unit and metres and not frame.in_degrees else 1
    if walls and not _share_among(walls, points, scale):
        warnings.append(
            f"{path}: the sensors are not spread among the walls, which may then hide nothing; "
            "check that both have one origin, and their units (--unit, --wall-unit)"
        )
    if metres is None and max(abs(value) for point in points for value in point) > _PROJECTED:
        warnings.append(
            f"{path}: x and y look like a map projection; ranges are in its unit, which may be "
            "feet (--unit), and Web Mercator stretches them: prefer latitude and longitude"
        )
    return frame


def _share_among(walls: WallFile, points: Sequence[Point], scale: float) -> float:
    """Return the share of points that lie in or near the walls' rectangle once they are scaled."""
    xs, ys = zip(*(point for wall in walls.walls for point in wall), strict=True)
    size = max(max(xs) - min(xs), max(ys) - min(ys))
    spread = max(max(axis) - min(axis) for axis in zip(*points, strict=True)) * scale
    if 0 < spread < size / 25:
        return 0  # a mere speck, as when metres are read as inches
    west, south, east, north = min(xs), min(ys), max(xs), max(ys)
    near = size / 2
    among = (
        west - near <= x * scale <= east + near and south - near <= y * scale <= north + near
        for x, y in points
    )
    return sum(among) / len(points)


def _outline(rows: dict[str, PlacedRows], walls: WallFile | None, frame: Frame) -> list[Point]:
    points = [
        frame.point(point, METRES.get(each.positions.unit))
        for each in rows.values()
        for point in each.points.values()
    ]
    if walls:
        points += (frame.point(p, _wall_metres(walls)) for wall in walls.walls for p in wall)
    return points


def _grid(
    spacing_text: str,
    outline: list[Point],
    sensors: dict[str, dict[str, Any]],
    frame: Frame,
    defaults: dict[str, Any],
) -> dict[str, dict[str, Any]]:
    if "window" not in defaults:
        raise InputError("--grid needs a window for its targets, such as --window 2min")
    with placed("--grid"):
        spacing = frame.length(*quantity(spacing_text, set()))
    margin = max(sensor["range"] for sensor in sensors.values())
    points = grid_points(outline, spacing, margin=margin, in_degrees=frame.in_degrees)
    window = {"window": defaults["window"]}
    return {name: frame.position_keys(point) | window for name, point in points.items()}


def _described(entries: Entries) -> list[str]:
    listing = entries.listing
    taken = (f"{role} from {listing.title(column)}" for role, column in entries.columns.items())
    lines = [f"took {', '.join(taken)}"]
    if entries.ignored:
        lines.append(f"ignored {', '.join(map(listing.title, entries.ignored))}")
    head = f"{entries.kind}s: {len(entries.tables):,} from {listing.path}"
    return [head, *(f"  {line}" for line in (*lines, *entries.notes))]

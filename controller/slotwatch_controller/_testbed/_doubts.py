"""Warns of what can be read, but may not be what was meant."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from statistics import median

from ._lines import Place
from ._model import ALL_ROUND, Point, Testbed
from ._problems import Problems
from ._values import described

_JOIN = re.compile(r"[&/+]| and ", re.IGNORECASE)
_MOST_NAMED = 8
_MOST_SAMPLED = 2000
_SENSORS_SAMPLED = 9


def warn_of_names(testbed: Testbed, problems: Problems, *, declared: bool) -> None:
    """Warn of names that may be one, and of a name that may be two.

    A sheet's sensors are not `declared`: whatever a cell lists becomes one.
    """
    for section, names in (("targets", testbed.targets), ("sensors", testbed.sensors)):
        for alike in _differing_in_case(names):
            problems.warn(
                (section, alike[1]),
                f"{', '.join(map(described, alike[:_MOST_NAMED]))} differ only in case, and count "
                f"as {len(alike)} {section}; if they are one, spell them alike",
            )
        # A thing that has a position is one thing, whatever crossroads it is named after.
        joined = [name for name in filter(_JOIN.search, names) if not names[name].at]
        known = {name.casefold() for name in names} if joined else set()
        for name in joined:
            parts = [part.strip().casefold() for part in _JOIN.split(name)]
            listed = section == "sensors" and not declared
            if all(parts) and (listed or _are_names(parts, known)):
                problems.warn(
                    (section, name),
                    f"{described(name)} counts as one {section[:-1]}; if it is several, "
                    + ("separate them with commas" if listed else "give each its own entry"),
                )


def _differing_in_case(names: Collection[str]) -> list[list[str]]:
    if len(set(map(str.casefold, names))) == len(names):
        return []
    groups = defaultdict[str, list[str]](list)
    for name in names:
        groups[name.casefold()].append(name)
    return [group for group in groups.values() if len(group) > 1]


def _are_names(parts: list[str], known: set[str]) -> bool:
    """Tell "cam1/cam2" from "R&D", from "Main St & 5th Ave" and from "floor2/cam1"."""
    stems = {part.rstrip("0123456789") for part in parts} - {""}
    numbered = len(stems) == 1 and all(part[-1].isdigit() for part in parts)
    return numbered or not known.isdisjoint(parts)


def warn_of_half_a_view(place: Place, table: Mapping[str, object], problems: Problems) -> None:
    """Warn of a sensor that has a direction but no field of view, or the reverse."""
    direction = next((key for key in ("bearing", "heading") if table.get(key) is not None), None)
    if direction and table.get("fov") is None:
        cause = "does nothing without a 'fov': the sensor counts as seeing all round"
        problems.warn((*place, direction), cause)
    elif not direction and table.get("fov") not in (None, ALL_ROUND):
        problems.warn((*place, "fov"), "has no 'bearing', so the sensor counts as facing east (+x)")


def warn_of_geometry(testbed: Testbed, problems: Problems) -> None:
    """Warn of degrees that are read as a plan's units, and of a compass read as a `heading`."""
    sensors = testbed.sensors.items()
    if testbed.in_degrees:
        headed = (name for name, s in sensors if s.heading and s.is_directed)
        if name := next(headed, None):
            problems.warn(
                ("sensors", name, "heading"),
                "a 'heading' runs counter-clockwise from east; "
                "for a compass direction, clockwise from north, write 'bearing'",
            )
    elif _look_like_degrees(testbed):
        section, name = next(
            (section, name)
            for section, entries in (("targets", testbed.targets), ("sensors", testbed.sensors))
            for name, entry in entries.items()
            if entry.at
        )
        problems.warn(
            (section, name, "at"),
            "the positions look like degrees, but 'at' is in the same unit as the ranges; if they "
            "are latitude and longitude, write lat = ..., lon = ... in place of each 'at'",
        )


def _look_like_degrees(testbed: Testbed) -> bool:
    """Say whether positions fit the globe, and make a site that no room is like.

    A room lies near its origin, is typed with few decimals, and is about as large as its ranges.
    """
    targets = list(islice((t.at for t in testbed.targets.values() if t.at), _MOST_SAMPLED))
    sensors = list(islice((s for s in testbed.sensors.values() if s.at), _MOST_SAMPLED))
    points = targets + [sensor.at for sensor in sensors if sensor.at]
    if not points:
        return False
    axes = list(zip(*points, strict=True))
    lesser, greater = sorted(max(map(abs, axis)) for axis in axes)
    if lesser > 90 or greater > 360:
        return False
    size = max(max(axis) - min(axis) for axis in axes)
    from_origin = math.hypot(*(max(min(axis), -max(axis), 0) for axis in axes))
    reach = median([r for s in sensors for r in (s.range, s.link_range) if r] or [0])
    if not _have_decimals(points, 4):
        return _have_decimals(points, 2) and min(from_origin, reach) > 10 * size
    if from_origin > 10 * size or (reach > size and from_origin > size / 4):
        return True
    # A list that spans a continent: each range is thousands of times the way to a target.
    nearest = [
        min(distances)
        for sensor in sensors[:_SENSORS_SAMPLED]
        if sensor.at
        and (distances := [_degrees_apart(sensor.at, t) for t in targets if t != sensor.at])
    ]
    return bool(nearest) and reach > 1000 * median(nearest)


def _degrees_apart(one: Point, other: Point) -> float:
    return math.hypot(*(math.remainder(a - b, 360) for a, b in zip(one, other, strict=True)))


def _have_decimals(points: Sequence[Point], decimals: int) -> bool:
    """Say whether a third of the coordinates have at least so many decimals."""
    count = sum(round(each, decimals - 1) != each for point in points for each in point)
    return 3 * count >= 2 * len(points)

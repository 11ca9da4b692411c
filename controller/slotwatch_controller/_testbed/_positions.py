"""Reads where things are: all as `[x, y]` on a plan, or all as `lat` and `lon` on the globe."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from ._geometry import number
from ._limits import MAX_WALLS, too_many
from ._lines import Place
from ._model import Point, Wall
from ._problems import Problems, dotted
from ._values import BadValueError, described

KEYS = ("at", "lat", "lon")
_IN_DEGREES = "{ lat = 48.1, lon = 11.5 }"


def is_placed(table: Mapping[str, Any]) -> bool:
    """Say whether a target's or a sensor's table gives a position, valid or not."""
    return any(table.get(key) is not None for key in KEYS)


class Positions:
    """Reads one file's positions, and notes the first that is not of the others' kind."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._first: dict[bool, Place] = {}  # by whether it is in degrees

    @property
    def in_degrees(self) -> bool:
        """Whether positions are (longitude, latitude)."""
        return True in self._first

    @property
    def example(self) -> str:
        """The keys of a position, as this file would write them."""
        return "lat = 48.1, lon = 11.5" if self.in_degrees else "at = [4, 1]"

    def of_entry(self, place: Place, table: Mapping[str, Any]) -> Point | None:
        """Return the position of a target or a sensor, if it is given and valid."""
        at = table.get("at")
        if table.get("lat") is None and table.get("lon") is None:
            return None if at is None else self._pair((*place, "at"), at)
        if at is not None:
            self._problems.add(place, "has 'at' as well as 'lat' or 'lon'; keep one position")
            return None
        return self._degrees(place, table)

    def point(self, place: Place, value: object) -> Point | None:
        """Return the sink's position or a point of a wall, if it is valid."""
        if not isinstance(value, dict):
            return self._pair(place, value)
        if value.keys() != {"lat", "lon"}:
            self._problems.add(place, f"must be a position such as [4, 1.5] or {_IN_DEGREES}")
            return None
        return self._degrees(place, value)

    def walls(self, value: object) -> tuple[Wall, ...]:
        """Return the walls in a list, and note the other items."""
        if not isinstance(value, list):
            cause = f"must be a list such as [[[5, 0], [5, 3]]], not {described(value)}"
            self._problems.add(("walls",), cause)
            return ()
        segments = sum(max(len(wall) - 1, 1) if isinstance(wall, list) else 1 for wall in value)
        if segments > MAX_WALLS:
            self._problems.add(("walls",), too_many(segments, "segments of walls", MAX_WALLS))
            return ()
        return tuple(filter(None, (self._wall(("walls", n), wall) for n, wall in enumerate(value))))

    def _wall(self, place: Place, value: object) -> Wall | None:
        items = value if isinstance(value, list) else []
        if len(items) < 2 or not all(isinstance(item, list | dict) for item in items):
            point = _IN_DEGREES if self.in_degrees else "[5, 0]"
            cause = f"a wall must be a list of two or more points, as in walls = [[{point}, ...]]"
            self._problems.add(place, cause)
            return None
        points = [self.point((*place, index), item) for index, item in enumerate(items)]
        if None in points:
            return None
        wall = tuple(at for at, _ in groupby(points) if at)  # a point given twice adds nothing
        if len(wall) == 1:
            cause = "both ends of this wall are the same; move one, or remove the wall"
            self._problems.add(place, cause)
            return None
        return wall

    def _pair(self, place: Place, value: object) -> Point | None:
        if at := self._problems.read(place, _pair, value):
            self._note_kind(place, in_degrees=False)
        return at

    def _degrees(self, place: Place, table: Mapping[str, Any]) -> Point | None:
        for key, other in (("lat", "lon"), ("lon", "lat")):
            if table.get(key) is None:
                self._problems.add(place, f"has {other!r} but no {key!r}; give both")
                return None
        self._note_kind(place, in_degrees=True)
        lat = self._problems.read((*place, "lat"), _latitude, table["lat"])
        lon = self._problems.read((*place, "lon"), _longitude, table["lon"])
        return None if lat is None or lon is None else (lon, lat)

    def _note_kind(self, place: Place, *, in_degrees: bool) -> None:
        if in_degrees in self._first:
            return
        self._first[in_degrees] = place
        if other := self._first.get(not in_degrees):
            kinds = {True: "'lat' and 'lon'", False: "a position on a plan, [x, y]"}
            self._problems.add(
                place,
                f"has {kinds[in_degrees]}, but {dotted(other)} has {kinds[not in_degrees]}; "
                "a testbed cannot mix 'at' with degrees. In degrees, the sink and each point of "
                f"a wall are written as {_IN_DEGREES}",
            )


def _pair(value: object) -> Point:
    if isinstance(value, list) and len(value) == 2:
        return number(value[0]), number(value[1])
    advice = "; 'lat' and 'lon' are keys of their own" if isinstance(value, dict | str) else ""
    raise BadValueError(f"must be a position of two numbers, such as [4, 1.5]{advice}")


def _latitude(value: object) -> float:
    if abs(degrees := _decimal_degrees(value)) > 90:
        raise BadValueError(
            f"must be from -90 to 90 degrees, not {described(value)}; are 'lat' and 'lon' swapped?"
        )
    return degrees


def _longitude(value: object) -> float:
    if abs(degrees := _decimal_degrees(value)) > 360:  # some count on past the 180th meridian
        raise BadValueError(f"must be from -180 to 180 degrees, not {described(value)}")
    return degrees


def _decimal_degrees(value: object) -> float:
    if isinstance(value, str):
        raise BadValueError(
            f"must be decimal degrees without quotes, not {described(value)}; "
            "south and west are negative, as in -33.8568"
        )
    return number(value)

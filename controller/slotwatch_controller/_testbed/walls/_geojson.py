"""Reads walls from GeoJSON: every line, and every ring of a polygon."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..._errors import InputError
from .._geometry import number
from .._lines import Place
from .._model import Point
from .._problems import Problems
from .._source import Source
from .._values import BadValueError, described
from ._wall_file import METRES_IN, WallFile, listed, named_layers, scaled, tidy_walls

#: How many lists lie round each line of a geometry.
_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_MOST_NESTED = 32
# EPSG numbers its geographic systems from 4000 to 4999, but for some of the newest.
_DEGREES = re.compile(r"(?:\bcrs:?(?:84h?|83|27)|wgs ?84|\b(?:4\d{3}|6318|6668|6706|7844))$")
_MERCATOR = re.compile(r"\b(?:3857|3785|3395|900913|102100|102113)$")


class _Line(NamedTuple):
    place: Place
    layer: str
    points: list[Point]


def crs_in_degrees(document: dict[str, Any]) -> bool:
    """Say whether a GeoJSON file's positions are degrees, or raise `BadValueError`."""
    if document.get("crs") is None:
        return True
    name = _crs_name(document["crs"])
    if _MERCATOR.search(name.lower()):
        raise BadValueError(
            f"{described(name)} is Mercator's projection, whose metres are not true to the "
            "ground; export the file in degrees (EPSG:4326)"
        )
    return bool(_DEGREES.search(name.lower()))


def _crs_name(crs: object) -> str:
    if isinstance(crs, dict) and isinstance(properties := crs.get("properties"), dict):
        crs = properties.get("name", properties.get("code"))
    if not isinstance(crs, str | int):
        raise BadValueError("names no coordinate system; export the file in degrees (EPSG:4326)")
    return re.sub(r".*/def/crs/", "", str(crs).strip()[-200:])


def geojson_walls(path: Path, text: str, layers: Sequence[str], unit: str | None) -> WallFile:
    """Return the walls in GeoJSON text. With a `unit`, its positions are on a plan."""
    source = Source(path, text, is_json=True)
    document, problems = source.parse(), source.problems()
    assert isinstance(document, dict)
    in_degrees = (
        bool(problems.read(("crs",), lambda _: crs_in_degrees(document), None)) and not unit
    )
    problems.raise_any()
    reader = _Reader(problems)
    lines = list(reader.lines((), document, ""))
    notes = [f"features that are no lines, left out: {reader.others:,}"] if reader.others else []
    if layers:
        chosen = set(named_layers(path, layers, {line.layer for line in lines} - {""}))
        lines = [line for line in lines if line.layer in chosen]
        notes.append(f"layers taken as walls: {listed(chosen)}")
    off_globe = [line for line in lines if any(abs(x) > 360 or abs(y) > 90 for x, y in line.points)]
    if in_degrees and off_globe:
        problems.add(
            off_globe[0].place,
            "is not in degrees as [longitude, latitude]; if the two are swapped, export the file "
            "again, and if it is a plan, give --wall-unit",
        )
    problems.raise_any()
    walls = tidy_walls(path, (line.points for line in lines), notes)
    if unit:
        walls = tidy_walls(path, (scaled(wall, METRES_IN[unit]) for wall in walls), notes)
    elif not in_degrees:
        name = described(_crs_name(document["crs"]))
        if not off_globe:
            raise InputError(
                f"{path}: its 'crs' is {name}, but its positions may be degrees; if they are, "
                "remove the 'crs', and if not, give --wall-unit"
            )
        notes.append(f"its 'crs' is {name}: positions are x and y in that system's unit")
    return WallFile(walls, in_degrees, METRES_IN[unit] if unit else None, tuple(notes), ())


class _Reader:
    """Walks through collections and features, and notes each fault with its place."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self.others = 0

    def lines(self, place: Place, thing: object, layer: str) -> Iterator[_Line]:
        if not isinstance(thing, dict) or not isinstance(kind := thing.get("type"), str):
            self._problems.add(place, "is not GeoJSON: it needs a 'type', such as \"LineString\"")
        elif len(place) > _MOST_NESTED:
            self._problems.add(place[:2], "its collections are nested too deeply")
        elif key := _MEMBERS.get(kind):
            for member_place, member in self._items((*place, key), thing.get(key)):
                yield from self.lines(member_place, member, layer)
        elif kind == "Feature" and thing.get("geometry") is not None:
            yield from self.lines((*place, "geometry"), thing["geometry"], _layer(thing))
        elif kind in _DEPTHS:
            yield from self._geometry(
                (*place, "coordinates"), thing.get("coordinates"), kind, layer
            )
        elif kind in ("Feature", "Point", "MultiPoint"):
            self.others += 1
        else:
            self._problems.add((*place, "type"), f"{described(kind)} is no type of GeoJSON")

    def _geometry(self, place: Place, value: object, kind: str, layer: str) -> Iterator[_Line]:
        parts = [(place, value)]
        for _ in range(_DEPTHS[kind]):
            parts = [item for part in parts for item in self._items(*part)]
        for at, part in parts:
            if points := self._problems.read(at, _points, part):
                is_open_ring = "Polygon" in kind and points[0] != points[-1]
                yield _Line(at, layer, [*points, points[0]] if is_open_ring else points)

    def _items(self, place: Place, value: object) -> list[tuple[Any, Any]]:
        if isinstance(value, list):
            return [((*place, index), item) for index, item in enumerate(value)]
        self._problems.add(place, f"must be a list, not {described(value)}")
        return []


def _layer(feature: dict[str, Any]) -> str:
    """Return the layer that a feature had in the drawing from which it was converted."""
    properties = feature.get("properties")
    pairs = properties.items() if isinstance(properties, dict) else ()
    return next((v for k, v in pairs if k.lower() == "layer" and isinstance(v, str)), "")


def _points(value: object) -> list[Point]:
    if not isinstance(value, list) or not all(isinstance(p, list) and len(p) > 1 for p in value):
        raise BadValueError("must be a list of positions, such as [[11.5, 48.1], [11.6, 48.1]]")
    if len(value) == 1:
        raise BadValueError("a line needs two or more positions")
    return [(number(x), number(y)) for x, y, *_ in value]

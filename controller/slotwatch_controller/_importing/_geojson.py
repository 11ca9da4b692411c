"""Reads the points of a GeoJSON file, or a JSON list of records, as rows."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._testbed._limits import MAX_CELLS, MAX_ROWS
from .._testbed._source import Source
from .._testbed.sheets import Number
from .._testbed.walls import crs_in_degrees
from ._listing import Listing
from ._request import placed

_DEEPEST = 3


def json_listing(path: Path, text: str) -> Listing:
    """Return a row for each point or record, with a column for each property."""
    document = Source(path, text, is_json=True).parse()
    if isinstance(document, dict) and document.get("type") in ("Feature", "Point", "MultiPoint"):
        document = {"features": [document], "crs": document.get("crs")}
    if (
        isinstance(document, dict)
        and isinstance(document.get("features"), list)
        and not _is_arcgis(document["features"])
    ):
        return _features(path, document)
    lists = [document]
    if isinstance(document, dict):
        lists = [document["features"]] if "features" in document else list(document.values())
    found = [each for each in lists if isinstance(each, list) and each and _all_tables(each)]
    if len(found) != 1:
        raise InputError(f"{path}: is neither GeoJSON nor one list of records")
    records = [(number, dict(_flat(record))) for number, record in enumerate(found[0], 1)]
    return Listing(path, *_tabulated(path, records), row_word="record")


def _is_arcgis(features: list[Any]) -> bool:
    """Its features are plain records, and not GeoJSON's."""
    return bool(features) and isinstance(features[0], dict) and "attributes" in features[0]


def _all_tables(items: list[Any]) -> bool:
    return all(isinstance(item, dict) for item in items)


def _features(path: Path, document: dict[str, Any]) -> Listing:
    with placed(str(path)):
        axes = ("lon", "lat") if crs_in_degrees(document) else ("x", "y")
    columns = [f"geometry {axis}" for axis in axes]
    records: list[tuple[int, dict[str, str]]] = []
    shapes = cells = 0
    for number, feature in enumerate(document["features"], 1):
        if not isinstance(feature, dict):
            raise InputError(f"{path}: feature {number}: must be an object")
        points = _points(feature.get("geometry", feature), f"{path}: feature {number}")
        shapes += points is None
        properties = dict(_flat(feature.get("properties") or {}))
        if "id" in feature and "id" not in map(str.lower, properties):
            properties["id"] = _text(feature["id"])
        cells += (len(properties) + 2) * len(points or ())  # each point repeats the properties
        if cells > MAX_CELLS or len(records) + len(points or ()) > MAX_ROWS:
            raise _too_large(path)
        records += [
            (number, properties | dict(zip(columns, map(_text, point), strict=False)))
            for point in points or ()
        ]
    if not any(columns[0] in record for _, record in records):
        raise InputError(f"{path}: has no points; lines and polygons can be read with --walls")
    headings, rows = _tabulated(path, records)
    fixed = {axis: headings.index(column) for axis, column in zip(axes, columns, strict=True)}
    warning = f"{path}: features that are not points are left out of the list: {shapes:,}"
    return Listing(path, headings, rows, "feature", fixed, (warning,) if shapes else ())


def _points(geometry: object, place: str) -> list[list[Any]] | None:
    """Return a geometry's points: an empty one if it has no position, and None for a shape."""
    if geometry is None:
        return [[]]
    if not isinstance(geometry, dict) or "type" not in geometry:
        raise InputError(f"{place}: its geometry is not GeoJSON, which has a 'type'")
    if geometry["type"] not in ("Point", "MultiPoint"):
        return None
    given = geometry.get("coordinates") or []
    points = [given] if geometry["type"] == "Point" or not given else given
    if not isinstance(points, list) or any(not isinstance(p, list) or len(p) == 1 for p in points):
        raise InputError(f"{place}: a point must be two numbers, such as [11.5, 48.1]")
    return points


def _flat(table: object, prefix: str = "", depth: int = 1) -> Iterator[tuple[str, str]]:
    for key, value in table.items() if isinstance(table, dict) else ():
        if isinstance(value, dict) and value.get("type") != "Point" and depth < _DEEPEST:
            yield from _flat(value, f"{prefix}{key} ", depth + 1)
        else:
            yield prefix + key, _text(value)


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    if type(value) in (int, float) and isinstance(value, int | float) and abs(value) < 1e300:
        return Number(str(value), value)
    return "" if value is None else json.dumps(value)


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
    )


def _tabulated(
    path: Path, records: list[tuple[int, dict[str, str]]]
) -> tuple[list[str], list[tuple[int, list[str]]]]:
    headings = list(dict.fromkeys(key for _, record in records for key in record))
    if len(headings) * len(records) > MAX_CELLS:
        raise _too_large(path)
    return headings, [(n, [record.get(key, "") for key in headings]) for n, record in records]

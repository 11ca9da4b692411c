"""Opens the lists of sensors and targets, and places their rows in one kind of coordinates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .._errors import InputError
from .._testbed._limits import MAX_SENSORS, MAX_TARGETS, too_many
from .._testbed._model import Point
from .._testbed._text import decode_text, read_bytes
from .._testbed._values import described
from ._geojson import json_listing
from ._listing import Listing, table_listing
from ._positions import Positions, find_positions
from ._request import Request

_LIMITS = {"sensor": MAX_SENSORS, "target": MAX_TARGETS}
_OTHER_FORMATS = (".kml", ".kmz", ".gpx", ".shp", ".gpkg", ".dxf", ".dwg", ".pdf", ".xml")


@dataclass(frozen=True)
class PlacedRows:
    """A listing, the columns that the user chose in it, and each position by its row's index."""

    listing: Listing
    chosen: Mapping[str, int | None]
    positions: Positions
    points: dict[int, Point]


def placed_rows(request: Request, walls_in_degrees: bool | None) -> dict[str, PlacedRows]:
    """Return the rows of each "sensor" and, if they have a file, of each "target"."""
    paths = {"sensor": request.sensors} | ({"target": request.targets} if request.targets else {})
    opened = {path: _open(path, request.chosen) for path in dict.fromkeys(paths.values())}
    for kind, path in paths.items():
        if (count := len(opened[path].rows)) > _LIMITS[kind]:
            raise InputError(f"{path}: {too_many(count, f'{kind}s', _LIMITS[kind])}")
    chosen = _chosen_columns(request.chosen, opened)
    ways = {path: find_positions(opened[path], chosen[path], request.unit) for path in opened}
    kinds = {path: {way.in_degrees for way in ways[path]} for path in ways}
    if request.walls and walls_in_degrees is not None:
        kinds[request.walls] = {walls_in_degrees}
    if not (shared := {True, False}.intersection(*kinds.values())):
        told = (f"{p} is in {'degrees' if True in k else 'x and y'}" for p, k in kinds.items())
        raise InputError(f"{', but '.join(told)}; give every position in the same way")
    placed = {}
    for path, listing in opened.items():
        positions = next(way for way in ways[path] if way.in_degrees == max(shared))
        read = ((row, positions.read(listing, row)) for row in range(len(listing.rows)))
        if not (points := {row: point for row, point in read if point}):
            raise InputError(f"{path}: no {listing.row_word} has a position")
        placed[path] = PlacedRows(listing, chosen[path], positions, points)
    return {kind: placed[path] for kind, path in paths.items()}


def _open(path: Path, chosen: Mapping[str, str]) -> Listing:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path}: a list must be a table or GeoJSON; export it as one of those")
    data = read_bytes(path)
    starts_as_json = re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*(?:\{|\[[\s\0]*\{)", data)
    if starts_as_json or path.suffix.lower() in (".json", ".geojson"):
        return json_listing(path, decode_text(path, data))
    return table_listing(path, chosen)


def _chosen_columns(
    chosen: Mapping[str, str], listings: Mapping[Path, Listing]
) -> dict[Path, dict[str, int | None]]:
    """Apply each `--column` to the files that have such a column."""
    columns: dict[Path, dict[str, int | None]] = {path: {} for path in listings}
    for role, wanted in chosen.items():
        for path, listing in listings.items():
            if not wanted:
                columns[path][role] = None
            elif (column := listing.find(wanted)) is not None:
                columns[path][role] = column
        if not any(role in found for found in columns.values()):
            known = (
                f"{path} has {', '.join(map(listing.title, range(min(len(listing.headings), 30))))}"
                for path, listing in listings.items()
            )
            raise InputError(
                f"--column {role}: there is no column {described(wanted)}; {'; '.join(known)}"
            )
    return columns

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
from ._listing import Listing
from ._positions import Positions, find_positions
from ._request import Request
from ._tables import table_listing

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
    listings = {"sensor": _open(request.sensors, request.sensor_sheet, request.chosen)}
    if (request.targets, request.target_sheet) == (request.sensors, request.sensor_sheet):
        listings["target"] = listings["sensor"]
    elif request.targets:
        listings["target"] = _open(request.targets, request.target_sheet, request.chosen)
    for kind, listing in listings.items():
        if (count := len(listing.rows)) > _LIMITS[kind]:
            raise InputError(f"{listing.path}: {too_many(count, f'{kind}s', _LIMITS[kind])}")
    chosen = _chosen_columns(request.chosen, listings)
    ways = {kind: find_positions(listings[kind], chosen[kind], request.unit) for kind in listings}
    offers = [(listings[kind].path, {way.in_degrees for way in ways[kind]}) for kind in ways]
    if request.walls and walls_in_degrees is not None:
        offers.append((request.walls, {walls_in_degrees}))
    if not (shared := {True, False}.intersection(*(offer for _, offer in offers))):
        told = (
            f"{path} is in {'degrees' if all(o) else 'x and y'}"
            for path, o in offers
            if len(o) == 1
        )
        raise InputError(f"{', but '.join(dict.fromkeys(told))}; give every position in one way")
    placed = {}
    for kind, listing in listings.items():
        positions = next(way for way in ways[kind] if way.in_degrees == max(shared))
        read = ((row, positions.read(listing, row)) for row in range(len(listing.rows)))
        if not (points := {row: point for row, point in read if point}):
            raise InputError(f"{listing.path}: no {listing.row_word} has a position")
        placed[kind] = PlacedRows(listing, chosen[kind], positions, points)
    return placed


def _open(path: Path, sheet: str | None, chosen: Mapping[str, str]) -> Listing:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path}: a list must be a table or GeoJSON; export it as one of those")
    data = read_bytes(path)
    starts_as_json = re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*(?:\{|\[[\s\0]*\{)", data)
    if starts_as_json or path.suffix.lower() in (".json", ".geojson"):
        return json_listing(path, decode_text(path, data))
    return table_listing(path, sheet, chosen)


def _chosen_columns(
    chosen: Mapping[str, str], listings: Mapping[str, Listing]
) -> dict[str, dict[str, int | None]]:
    """Apply each `--column` to the files that have such a column."""
    columns: dict[str, dict[str, int | None]] = {kind: {} for kind in listings}
    for role, wanted in chosen.items():
        for kind, listing in listings.items():
            if not wanted:
                columns[kind][role] = None
            elif (column := listing.find(wanted)) is not None:
                columns[kind][role] = column
        if not any(role in found for found in columns.values()):
            known = dict.fromkeys(
                f"{listing.path} has {listing.titles}" for listing in listings.values()
            )
            raise InputError(
                f"--column {role}: there is no column {described(wanted)}; {'; '.join(known)}"
            )
    return columns

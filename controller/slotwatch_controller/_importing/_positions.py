"""Finds the columns that hold a listing's positions, and whether those are in degrees."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

from .._errors import InputError
from .._testbed._geometry import number
from .._testbed._model import Point
from .._testbed._values import BadValueError, described
from .._testbed.sheets import Number, Unreadable
from ._coordinates import degrees, is_marked_as_degrees, pair
from ._listing import Listing
from ._quantities import DEGREES, METRES, is_number, quantity, size_of, tidy, unit_of

_FORMS = (("lon", "lat"), ("latlon",), ("lonlat",), ("x", "y"), ("xy",))
POSITION_ROLES = {role for form in _FORMS for role in form}

_DECIMALS_OF_DEGREES = 4  # 11 m on the ground, but a tenth of a millimetre on a floor plan
_WIDEST_TOWN_DEGREES = 2


@dataclass(frozen=True)
class Positions:
    """The columns that hold positions, by role, and what was assumed in choosing them."""

    columns: dict[str, int]
    unit: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def in_degrees(self) -> bool:
        """Whether they are latitudes and longitudes."""
        return self.columns.keys().isdisjoint(("x", "xy"))

    def read(self, listing: Listing, row: int) -> Point | None:
        """Return a row's (x, y) or (lon, lat), or None if it has no position."""
        cells = [listing.cell(row, column) for column in self.columns.values()]
        if any(map(_is_absent, cells)):
            return None
        if len(self.columns) == 1:
            ((role, column),) = self.columns.items()
            point = listing.read(row, column, partial(self._both, listing, role))
        else:
            x, y = (
                listing.read(row, self.columns[role], partial(self._one, listing, role))
                for role in (("lon", "lat") if self.in_degrees else ("x", "y"))
            )
            point = x, y
        # Exports write 0, 0 for an address that they could not find.
        return None if self.in_degrees and point == (0, 0) else point

    def _one(self, listing: Listing, role: str, cell: str) -> float:
        if self.in_degrees:
            value = degrees(cell, role)
            is_reversed = role in self.columns and listing.meanings[self.columns[role]].is_reversed
            return tidy(-abs(value) if is_reversed else value)
        value, unit = quantity(cell, listing.marks)
        scale = size_of(unit, METRES) / METRES.get(self.unit, 1) if unit else 1
        return tidy(number(value * scale))

    def _both(self, listing: Listing, role: str, cell: str) -> Point | None:
        if (both := pair(cell)) is None:
            if not re.search(r"[0-9][.][0-9]|^[\W\d]+$", cell):
                return None  # an address alone
            raise BadValueError(
                f"must be two coordinates, such as (48.1, 11.5), not {described(cell)}"
            )
        x, y, order = both
        if not self.in_degrees:
            return self._one(listing, "x", x), self._one(listing, "y", y)
        if (order or role) == "latlon":
            x, y = y, x
        return self._one(listing, "lon", x), self._one(listing, "lat", y)


def _is_absent(cell: str) -> bool:
    return not isinstance(cell, Unreadable) and not re.search(r"\d", cell)


def find_positions(
    listing: Listing, chosen: Mapping[str, int | None], unit: str | None
) -> list[Positions]:
    """Return each way in which a listing gives its positions, degrees first.

    `chosen` has the user's own choice of columns, and `unit` the unit of x and y.
    """
    own = {role: c for role, c in chosen.items() if role in POSITION_ROLES and c is not None}
    taken = {column for column in chosen.values() if column is not None}
    found = {
        role: [
            c
            for c in listing.with_role(role)
            if c not in taken and not all(map(_is_absent, listing.sample(c)))
        ]
        for role in sorted(POSITION_ROLES - chosen.keys() - listing.fixed.keys())
    }
    columns = {role: free[0] for role, free in found.items() if free} | dict(listing.fixed) | own
    forms = [{role: columns[role] for role in form} for form in _FORMS if {*form} <= {*columns}]
    for stated in (own, listing.fixed):
        if insisted := [form for form in forms if form.keys() & stated.keys()]:
            way = Positions(insisted[0])
            return [way if way.in_degrees else _in_plane(listing, way.columns, unit)]
        if stated:
            raise InputError(f"{listing.path}: --column needs both x and y, or both lat and lon")
    ways = [Positions(form) for form in forms if Positions(form).in_degrees]
    if not ways:
        ways += _pair_column(listing, taken | {columns.get("xy", -1)}, unit)
    for form in forms:
        if not Positions(form).in_degrees:
            sure = any(way.in_degrees for way in ways)
            ways += _by_values(listing, form, unit, beside_degrees=sure)
    ways = [replace(w, warnings=(*w.warnings, *_rivals(listing, w, found))) for w in ways]
    return ways or _by_order(listing, taken, unit)


def _rivals(listing: Listing, way: Positions, found: Mapping[str, list[int]]) -> Iterator[str]:
    """Warn of each other column that could hold the same coordinate."""
    for role, column in way.columns.items():
        for rival in found.get(role, [])[1:]:
            titles = f"{listing.title(column)} and {listing.title(rival)}"
            if listing.meanings[rival].unit in ("min", "minutes", "sec", "seconds"):
                raise InputError(f"{listing.path}: {titles} must be one column, as in 48°8'14\"")
            yield f"{listing.path}: of {titles}, took the first; --column {role}=... takes another"


def _in_plane(listing: Listing, columns: dict[str, int], unit: str | None) -> Positions:
    if unit in DEGREES:
        return _as_degrees(columns)
    first = next(iter(columns.values()))
    units = {listing.meanings[column].unit for column in columns.values()} - {""}
    units = units or set(map(unit_of, listing.sample(first)[:1])) & METRES.keys()
    if len({METRES.get(each) for each in units}) > 1 or not (unit or units <= METRES.keys()):
        raise InputError(
            f"{listing.path}: x and y must share a unit of length; name it with --unit"
        )
    return Positions(columns, next(iter(units & METRES.keys()), unit or ""))


def _as_degrees(columns: dict[str, int], *, lat_first: bool = False) -> Positions:
    roles = {"x": "lon", "y": "lat", "xy": "lonlat"}
    if lat_first:
        roles = {"x": "lat", "y": "lon", "xy": "latlon"}
    return Positions({roles[role]: column for role, column in columns.items()})


def _pair_column(listing: Listing, taken: set[int], unit: str | None) -> list[Positions]:
    """Look for a column with two coordinates in each cell, whatever its heading."""

    def is_position(cell: str) -> bool:  # not a size such as "1920 1080", nor a date
        return bool(re.search(r"[(\[°]|[.][0-9]+\D+[0-9]+[.]", cell) and pair(cell))

    counts = {
        column: sum(map(is_position, listing.sample(column)))
        for column, meaning in enumerate(listing.meanings)
        if column not in taken and meaning.role in (None, "camera")
    }
    best = max(counts, key=counts.__getitem__, default=None)
    if best is None or 4 * counts[best] <= len(listing.sample(best)):
        return []
    orders = {both.order for both in map(pair, listing.sample(best)) if both}
    if orders <= {"latlon", "lonlat"}:
        return [Positions({min(map(str, orders)): best})]
    if orders == {"xy"}:  # a geometry, which is in degrees unless it is plainly not
        plane = _by_values(listing, {"xy": best}, unit, is_geometry=True)
        return [replace(way, warnings=()) for way in plane]
    return _by_values(listing, {"xy": best}, unit, is_ordered=False)


def _by_order(listing: Listing, taken: set[int], unit: str | None) -> list[Positions]:
    """Take a file with no header if it has just two columns that can be coordinates."""
    columns = [
        column
        for column in range(len(listing.headings))
        if column not in taken
        and listing.mostly(column, lambda cell: is_number(cell) or is_marked_as_degrees(cell))
    ]
    if len(columns) == 3 and columns[0] == 0:
        ids = list(filter(is_number, listing.sample(0)))
        if all(map(str.isdigit, ids)) and len(set(ids)) == len(ids):
            columns.pop(0)
    if any(listing.headings) or len(columns) != 2:
        example = "lat=NAME --column lon=NAME" if any(listing.headings) else "x=2 --column y=3"
        raise InputError(
            f"{listing.path}: cannot tell which columns hold positions, among {listing.titles}; "
            f"name them, as in --column {example}"
        )
    ways = []
    for way in _by_values(listing, {"x": columns[0], "y": columns[1]}, unit, is_ordered=False):
        roles = " and ".join(f"{listing.title(c)} as {role}" for role, c in way.columns.items())
        warning = f"{listing.path}: has no header; took {roles}. If not, use --column"
        ways.append(replace(way, warnings=(warning,)))
    return ways


def _by_values(
    listing: Listing,
    columns: dict[str, int],
    unit: str | None,
    *,
    is_ordered: bool = True,
    is_geometry: bool = False,
    beside_degrees: bool = False,
) -> list[Positions]:
    """Tell degrees from lengths by their values, in columns whose headings allow either."""
    samples = [listing.sample(column) for column in columns.values()]
    if len(samples) == 1:
        pairs = [both for both in map(pair, samples[0]) if both]
        samples = [[both.first for both in pairs], [both.second for both in pairs]]
    units = {unit, *(listing.meanings[column].unit for column in columns.values())}
    stated = bool(units & DEGREES.keys()) or any(map(is_marked_as_degrees, samples[0]))
    xs, ys = ([value for value in map(_rough, cells) if value] for cells in samples)
    likely = stated or (not units & METRES.keys() and _like_degrees(xs, ys, len(columns) == 1))
    if likely is False:
        return [_in_plane(listing, columns, unit)]
    if beside_degrees:
        return []
    titles = " and ".join(map(listing.title, columns.values()))
    if likely is None and is_ordered and not is_geometry:
        raise InputError(
            f"{listing.path}: {titles} could hold degrees or lengths; say which with "
            "--unit deg, or a unit such as --unit m"
        )
    fits_lat = [all(abs(value) <= 90 for value in values) for values in (xs, ys)]
    lat_first = not fits_lat[1] if is_ordered else fits_lat[0]
    if letters := set(re.findall("[NSEW]", "".join(samples[0]))):
        lat_first = letters <= {"N", "S"}
    first, other = ("latitude", "lonlat") if lat_first else ("longitude", "latlon")
    remedy = f"--column {other}={titles}" if len(columns) == 1 else "--column lat=... and lon=..."
    warning = (
        f"{listing.path}: took {titles} for degrees, with the {first} first; "
        f"if the order is the other, give {remedy}; if they are lengths, --unit m"
    )
    is_certain = stated and (is_ordered or not all(fits_lat))
    way = _as_degrees(columns, lat_first=lat_first)
    ways = [replace(way, warnings=() if is_certain else (warning,))]
    # Two points prove little, so a floor plan beside them may decide otherwise.
    return ways if stated or len(xs) > 2 else [*ways, Positions(columns)]


def _rough(cell: str) -> float | None:
    try:
        value = cell.value if isinstance(cell, Number) else float(cell.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _like_degrees(xs: list[float], ys: list[float], in_one_cell: bool) -> bool | None:
    """Say whether coordinates are degrees, or return None if they could well be either."""
    if not xs or not ys:
        return False
    smaller, larger = sorted(max(map(abs, values)) for values in (xs, ys))
    decimals = [len(f"{value:.8f}".rstrip("0").partition(".")[2]) for value in (*xs, *ys)]
    # People seldom put lengths in one cell, so fewer decimals will do there.
    if smaller > 90 or larger > 180 or max(decimals) < (2 if in_one_cell else 3):
        return False
    span = max(max(values) - min(values) for values in (xs, ys))
    distance = max(min(map(abs, values)) for values in (xs, ys))
    # A plan's origin is in or near the site, while a site is far from where degrees start.
    if span <= _WIDEST_TOWN_DEGREES and distance > 10 * span:
        return True
    is_worldwide = larger > 90 and min(*xs, *ys) < 0
    return (
        None
        if (is_worldwide or distance > span / 2) and max(decimals) >= _DECIMALS_OF_DEGREES
        else False
    )

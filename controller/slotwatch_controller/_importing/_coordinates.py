"""Reads latitudes and longitudes, and cells that hold two coordinates."""

import re
from typing import NamedTuple

from .._testbed._values import BadValueError, described
from .._testbed.sheets import Date, Number, Unreadable

_LIMITS = {"lat": 90, "lon": 180}
_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_LONGEST = 400

_NUMBER = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
_PART = r"[0-9]{1,3}(?:[.,][0-9]+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW]?)\s*(?P<degrees>{_NUMBER})
    (?:(?:\s*[°d:]\s*|[\s-]+)(?P<minutes>{_PART})
        (?:(?:\s*['m:]\s*|[\s-]+)(?P<seconds>{_PART})\s*"?|\s*')?
    |\s*°)?
    \s*(?P<after>[NSEW]?)""",
    re.VERBOSE,
)
_SIGNS = str.maketrans("−º˚\u2032\u2019\u00b4\u2033\u201d", "-°°'''\"\"")
_WKT = re.compile(
    rf"(?:SRID=\d+;)?(?:MULTI)?POINT ?Z?M? ?\(+ ?({_NUMBER}) ({_NUMBER})(?: {_NUMBER})* ?\)+",
    re.IGNORECASE,
)
_GEOJSON = re.compile(rf"\{{.*coordinates\W+\[ ?({_NUMBER}) ?, ?({_NUMBER}) ?[,\]].*")
# An address may stand before the brackets, but not the other cells of a wrongly split line.
_BRACKETED = re.compile(r"[^\t;|]*[(\[]([^()\[\]]+)[)\]]")
_BETWEEN = (r"\s*[;/]\s*", r"\s*,\s+", ",", " ", r"(?<=[NSEW]) ?(?=[0-9])", r" (?=[NSEW] ?[0-9])")


class Pair(NamedTuple):
    """The two coordinates of a cell. `order` is "xy", "latlon" or "lonlat" if the cell says so."""

    first: str
    second: str
    order: str | None = None


def _angle(cell: str) -> re.Match[str] | None:
    text = " ".join(cell.translate(_SIGNS).replace("''", '"').split())
    return _ANGLE.fullmatch(text) if len(text) < 60 else None


def is_marked_as_degrees(cell: str) -> bool:
    """Say whether a coordinate has a degree sign or a hemisphere."""
    match = _angle(cell)
    return bool(match and (match["before"] or match["after"] or "°" in match[0]))


def degrees(cell: str, axis: str) -> float:
    """Return a "lat" or a "lon", from decimal degrees or from degrees, minutes and seconds."""
    if isinstance(cell, Unreadable):
        raise BadValueError(cell)
    if isinstance(cell, Date) and cell.seconds is None:
        raise BadValueError("has been turned into a date; format it as a number and type it again")
    kind = "latitude" if axis == "lat" else "longitude"
    value = cell.value if isinstance(cell, Number) else _sexagesimal(cell, _HEMISPHERES[axis])
    if value is None:
        raise BadValueError(f"must be a {kind} such as 48.1372 or 48°8'14\", not {described(cell)}")
    if axis == "lon" and 180 < value <= 360:
        value -= 360  # counted eastwards all the way round
    if not abs(value) <= _LIMITS[axis]:
        raise BadValueError(
            f"{described(cell)} is no {kind}, which is within ±{_LIMITS[axis]}; "
            "mend it, or say what the columns hold with --column"
        )
    return value


def _sexagesimal(cell: str, hemispheres: str) -> float | None:
    if not (match := _angle(cell)):
        return None
    letter = match["before"] + match["after"]
    whole, minutes, seconds = (
        float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    is_negative = match["degrees"].startswith("-")
    if letter not in ("", *hemispheres) or (is_negative and letter == hemispheres[0]):
        return None
    if max(minutes, seconds) >= 60 or (match["minutes"] and whole % 1) or (seconds and minutes % 1):
        return None
    size = abs(whole) + minutes / 60 + seconds / 3600
    return -size if is_negative or letter == hemispheres[1] else size


def pair(cell: str) -> Pair | None:
    """Split "(48.1, 11.5)", "POINT (11.5 48.1)" or "48°6'N 11°30'E"; None for other text."""
    if isinstance(cell, Number) or len(cell) > _LONGEST:
        return None
    text = " ".join(cell.split())
    if point := _WKT.fullmatch(text) or ("Point" in text and _GEOJSON.fullmatch(text)):
        return Pair(point[1], point[2], "xy")
    if bracketed := _BRACKETED.fullmatch(cell.strip()):
        text = " ".join(bracketed[1].split())
    elif re.fullmatch(r"[+-]?[0-9]+,[0-9]+", text):
        return None  # one number, with a decimal comma
    for between in _BETWEEN:
        halves = re.split(between, text)
        if len(halves) == 3 and "." in halves[0] and "." in halves[1] and _angle(halves[2]):
            halves.pop()  # a height
        if len(halves) == 2 and (first := _angle(halves[0])) and _angle(halves[1]):
            letter = first["before"] + first["after"]
            order = "latlon" if letter in "NS" else "lonlat"
            return Pair(halves[0], halves[1], order if letter else None)
    return None

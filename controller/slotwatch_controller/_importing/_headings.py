"""What a column's heading says that it holds, and in which unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ._quantities import UNITS

#: Each role's headings, the best first, without spaces or the words in `_FILLER`.
_USUAL = {
    "name": "name naam nom nombre nome bezeichnung id identifier label title code no nr num number "
    "tag ref",
    "x": "x easting east rechtswert",
    "y": "y northing north hochwert",
    "lat": "latitude lat latitud breitengrad breite breedtegraad laty ylat",
    "lon": "longitude lon lng long longitud langengrad lengtegraad lonx longx xlon xlong",
    "latlon": "latlon latlng latlong latitudelongitude",
    "lonlat": "lonlat lnglat longlat longitudelatitude",
    "xy": "xy",
    "range": "range sensingrange detectionrange viewrange viewingrange coveragerange radius "
    "sensingradius coverageradius viewdistance viewingdistance reach reichweite portee alcance",
    "bearing": "bearing azimuth azimut compass compassbearing compassheading compassdirection",
    "heading": "",
    "fov": "hfov fovh horizontalfov fovhorizontal horizontalfieldofview fov fieldofview "
    "angleofview viewangle viewingangle offnungswinkel blickwinkel bildwinkel sichtfeld",
    "window": "window",
    "pin": "pin gpio gpiopin ledpin bcm bcmpin",
    "camera": "snapshot snapshoturl rtsp rtspurl rtspaddress stream streamurl streamaddress "
    "imageurl image videourl url uri address ipaddress ip",
    "watts": "watts watt wattage",
    "idle_watts": "idlewatts standbywatts",
    "battery_wh": "",
}
#: Headings that have their role only with a unit: "battery" alone may be a percentage.
_WITH_A_UNIT = {
    "window": "deadline revisit revisittime revisitinterval",
    "watts": "power powerdraw draw consumption powerconsumption",
    "idle_watts": "idle idlepower standby standbypower",
    "battery_wh": "battery batterycapacity batterysize",
}
#: Headings that people use for a role and for other things too.
_DOUBTFUL = {
    "bearing": "heading direction dir facing orientation rotation yaw pan angle viewdirection "
    "aim pointing ausrichtung richtung blickrichtung",
    "range": "distance coverage",
    "window": "interval period frequency gap",
}
#: What names a row if nothing else does.
_DESCRIPTIVE = "description location address streetaddress intersection place standort adresse"
_OWNERS = "camera cam cctv sensor node mote device target station site asset"
_FILLER = re.compile(
    f"{_OWNERS} location loc position pos coordinates? coords? point geo gps wgs 84 decimal dd dms "
    "max maximum utm attributes properties fields".replace(" ", "|")
)
_GLUED = re.compile(rf"\b({_OWNERS.replace(' ', '|')})(?=(?:id|name|no)\b)")
_GLUED_AXIS = re.compile(r"\b([xy])(?=(?:coord|coordinate|pos|loc)\b)|\b(pos|loc|coord)(?=[xy]\b)")
_ASIDE = re.compile(r"[(\[]([^()\[\]]*)[)\]]")

_AXES = ("x", "y", "lat", "latitude", "lon", "lng", "long", "longitude", "easting", "northing")
_LOOSE = 200
#: What brackets may say of a quantity, besides its unit, without changing its meaning.
_HARMLESS = re.compile(
    r"\d+|in|to|from|n|north|true|compass|cw|clockwise|h|hor|horiz|horizontal|optional|approx|bcm"
)
_QUANTITIES = ("range", "bearing", "fov", "window", "watts", "idle_watts", "battery_wh", "pin")

ROLES = tuple(_USUAL)


class Heading(NamedTuple):
    """A heading, understood. Of two with one role, that with the lower `rank` is the likelier."""

    role: str | None = None
    rank: int = 0
    unit: str = ""
    needs_unit: bool = False
    doubtful: bool = False
    descriptive: bool = False
    #: Whether it counts degrees to the south or the west.
    is_reversed: bool = False
    #: The heading without its unit and filler.
    word: str = ""
    #: What its brackets say that is not understood, as in "FOV (diagonal)".
    remark: str = ""


_MEANINGS = {
    word: Heading(role, rank, needs_unit=words is _WITH_A_UNIT, doubtful=words is _DOUBTFUL)
    for words in (_USUAL, _WITH_A_UNIT, _DOUBTFUL)
    for role, listed in words.items()
    for rank, word in enumerate(listed.split(), 0 if words is _USUAL else 100)
}


@lru_cache(maxsize=4096)
def understood(text: str) -> Heading:
    """Return what a heading such as "Camera range (ft)" says."""
    text = text[:200]
    words, asides = _words(_ASIDE.sub(" ", text)), [_words(a) for a in _ASIDE.findall(text)]
    # Of a field of view, these are horizontal, vertical and diagonal; not hours, volts and days.
    is_fov = _MEANINGS.get(_core(words), Heading()).role == "fov"
    units = UNITS - {"in", *("hvd" if is_fov else "")}
    unit = next((word for aside in asides for word in aside if word in units), "")
    if ["in"] in asides:
        unit = "in"
    if not unit and len(words) > 1 and words[-1] in UNITS and _core(words) not in _MEANINGS:
        *words, unit = words
        words = words[:-1] if words[-1] == "in" else words
    core = _core(words)
    if not core:  # all is filler, as in "Location (lat, lon)", "Camera" or "Camera #"
        core = next((word for word in map(_core, asides) if word in _MEANINGS), "")
        if not core and len(words) == 1 and words[0] in _OWNERS.split():
            return Heading("name", 50, word=words[0])
    meaning = _MEANINGS.get(core) or _axis_among(words)
    if meaning.role in _QUANTITIES and (remark := _remark(asides, {unit, core})):
        meaning = meaning._replace(remark=remark, rank=meaning.rank + _LOOSE)
        if not unit and meaning.role == "range" and remark.isalpha():
            unit = remark  # to be refused
    is_descriptive = any(word in _DESCRIPTIVE.split() for word in (core, *words[-1:]))
    sides = {"lat": {"s", "south"}, "lon": {"w", "west"}}.get(meaning.role or "", set())
    said = {*words, unit, *(word for aside in asides for word in aside)}
    is_reversed = bool(said & sides) and not said & {"n", "e", "north", "east"}
    return meaning._replace(
        unit=unit, is_reversed=is_reversed, descriptive=is_descriptive, word=core
    )


def _remark(asides: list[list[str]], known: set[str]) -> str:
    words = (word for aside in asides for word in aside if word not in known and _core([word]))
    return " ".join(word for word in words if not _HARMLESS.fullmatch(word))


def _axis_among(words: list[str]) -> Heading:
    """Recognise "stop_lat" or "ETRS89 X", but rank it below a plain heading."""
    axes = {_MEANINGS[word].role for word in words if word in _AXES}
    return Heading(axes.pop(), _LOOSE) if len(axes) == 1 and len(words) <= 4 else Heading()


def _words(text: str) -> list[str]:
    text = re.sub(r"\b(?:m?Ah|[km]?Wh?|FoV)\b", lambda m: m[0].lower(), text.replace("_", " "))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("°", " deg ").replace("%", " percent ")
    plain = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(char for char in plain if not unicodedata.combining(char))
    return re.findall(r"[^\W\d]+|\d+", _GLUED_AXIS.sub(r"\1\2 ", _GLUED.sub(r"\1 ", plain)))


def _core(words: list[str]) -> str:
    return "".join(word for word in words if not _FILLER.fullmatch(word))

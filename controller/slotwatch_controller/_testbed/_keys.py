"""The keys of a testbed file, and what to tell someone who used another.

The key that is spelt most alike may mean something else: `bearing` is nearest to `heading`, and
`alt` to `lat`. So a word is first looked up by its meaning, and only a slip is corrected.
"""

import re
from collections.abc import Callable
from typing import Any

from . import _geometry as geometry
from . import _link_keys as link_keys
from . import _positions as positions
from . import _power_keys as power_keys
from ._lines import Place
from ._links import SINK
from ._problems import Problems, likely_spelling
from ._values import described

FILE_KEYS = ("version", "name", "slot_seconds", "walls", "sink", "targets", "sensors")
TARGET_KEYS = ("window", "pin", "ledpi", *positions.KEYS)
VIEW_READERS: dict[str, Callable[[object], Any]] = {
    "range": geometry.sensor_range,
    "heading": geometry.number,
    "bearing": geometry.number,
    "fov": geometry.fov,
}
SENSOR_KEYS = (
    "covers",
    "camera",
    "camera_options",
    *positions.KEYS,
    *VIEW_READERS,
    *link_keys.KEYS,
    *power_keys.READERS,
)
#: In TOML, a key that is added at the end of the file falls into the last table.
AT_THE_TOP = "it belongs at the top of the file, above [targets] and [sensors]"

#: What goes with a suggestion of a key, so that its value is not carried over wrongly.
_MEANINGS = {
    "slot_seconds": "the length of one slot, in seconds",
    "window": 'a number of slots, or a duration with its unit such as "30s"',
    "pin": "the BCM number of its LED's pin, not its place on the header",
    "at": "[x, y] on a plan; for degrees, give 'lat' and 'lon'",
    "lat": "degrees north",
    "lon": "degrees east",
    "range": "how far it sees: in metres with degrees, and else in the unit of the plan",
    "link_range": "how far it talks: in metres with degrees, and else in the unit of the plan",
    "bearing": "where it points, in degrees clockwise from north (+y)",
    "heading": "in degrees counter-clockwise from +x; a compass direction is a 'bearing'",
    "fov": "the whole horizontal width of its view, in degrees",
    "watts": "what it draws while it is on, in watts",
    "idle_watts": "what it draws while it is off, in watts",
    "battery_wh": "what its battery holds, in watt-hours",
    "power": "the switch of its supply; what it draws is 'watts'",
}
_UNIT = (
    "(_(m|km|cm|mm|ft|feet|mi|miles|yd|met(er|re)s?|deg|degrees?|rad|radians?"
    "|ms|s|secs?|seconds|mins?|minutes|h|hours|slots|[mk]?w|[mk]?wh|j|joules))?"
)
#: Other words for each key, which may have a unit at their end.
_SYNONYMS = {
    "slot_seconds": "slot(_length|_time|_duration|_size)?",
    "sensors": "cameras?|cams|nodes",
    "walls": "obstacles?|barriers?",
    "window": "window|deadline|interval|period|every|max_gap",
    "pin": "gpio|bcm|(gpio|led|bcm|board)_pin",
    "covers": "coverage|sees|watches|targets",
    "camera": "url|uri|stream|rtsp|snapshot(_url)?|camera_url",
    "at": "x|y|xy|pos|position|location|coords?|coordinates?|gps|lat_?(lon|lng|long)|lon_?lat",
    "lat": "lat|latitude",
    "lon": "lon|lng|long|longitude",
    "link_range": "(link|radio|comms?|communications?|tx|rx|wi_?fi|wireless|lora|transmi\\w+)"
    "_?(range|radius|distance)",
    "range": "((max|view|sight|sensing|sensor|camera|detection)_)?(range|radius|distance|reach)",
    "bearing": "bearing|azimuth|az|compass(_\\w+)?|direction|dir|facing|orientation|yaw|pan",
    "heading": "heading",
    "fov": "h?_?fov(_h)?|(field|angle)_of_view|view(ing)?_angle|half_(fov|angle)",
    "links": "neighbou?rs?|peers?|parent|uplink",
    "idle_watts": "(idle|sleep|standby|off)(_(power|draw|watts))?",
    "watts": "w|(milli|kilo|[mk])?watts|wattage|(power_)?(draw|consumption)|power(?=_)"
    "|(on|active)_(watts|power)",
    "battery_wh": "wh|watt_?hours|battery|(battery_)?capacity|energy",
    "power": "switch|plug|power_(switch|pin|url)",
}
#: Words that no key stands for.
_REMARKS = {
    r"(\w+_)?m?ah": power_keys.FROM_CHARGE,
    r"(battery|capacity)_([mk]wh|j|joules)": "give 'battery_wh', in watt-hours",
    r"z|alt|altitude|height|elevation|tilt|pitch|v_?fov|fov_v": "the plan is flat, so remove it",
    r"angle|rotation": "where a sensor points is its 'bearing', in degrees clockwise from north "
    "(+y); the width of its view is 'fov'",
    r"min_(range|distance)": "a view starts at its sensor; to leave a target out, give 'covers'",
}


def check_keys(
    place: Place, table: dict[str, Any], known: tuple[str, ...], problems: Problems
) -> None:
    """Note each key of a table that is not `known`."""
    for key in table:
        if key not in known:
            advice = "" if problems.is_full else _advice(key, table[key], known)
            problems.add((*place, key), f"unknown key {described(key)}; {advice}")


def misspelt(key: str, table: dict[str, Any], known: tuple[str, ...]) -> bool:
    """Say whether an unknown key, reported already, was probably meant as `key`."""
    return any(_meant(other, known) == key for other in table if other not in known)


def _advice(key: str, value: object, known: tuple[str, ...]) -> str:
    if key in (SINK, "gateway"):
        if isinstance(value, list | dict):
            return AT_THE_TOP if key == SINK else f"the gateway's position is {SINK!r}"
        return f"to join a sensor to the sink, {link_keys.LINK_TO_SINK}"
    if meant := _meant(key, known):
        meaning = f" It is {_MEANINGS[meant]}" if meant in _MEANINGS else ""
        return f"did you mean {meant!r}?{meaning}"
    if key in SENSOR_KEYS:
        return "it belongs in each sensor's own table"
    if key in TARGET_KEYS:
        return "it belongs in each target's own table"
    if key in ("walls", "slot_seconds"):
        return AT_THE_TOP
    return _remark(key) or f"the keys are {', '.join(map(repr, known))}"


def _meant(key: str, known: tuple[str, ...]) -> str | None:
    """Return the known key that has this one's meaning, or of which it is a slip."""
    word = _plain(key)
    if word in known:
        return word
    if _remark(key):
        return None
    meanings = [
        meant for meant, words in _SYNONYMS.items() if re.fullmatch(f"({words}){_UNIT}", word)
    ]
    if meanings or word in (*FILE_KEYS, *TARGET_KEYS, *SENSOR_KEYS):
        return next((meant for meant in meanings if meant in known), None)
    alike = [other for other in known if other[0] == word[:1] and abs(len(other) - len(word)) <= 1]
    swapped = (other for other in alike if sorted(other) == sorted(word))
    return next(swapped, None) or likely_spelling(word, alike, cutoff=0.75)


def _remark(key: str) -> str | None:
    word = _plain(key)
    return next(
        (say for words, say in _REMARKS.items() if re.fullmatch(f"({words}){_UNIT}", word)), None
    )


def _plain(key: str) -> str:
    """Return "Link Range (m)" or "link-range-m" as "link_range_m"."""
    return "_".join(re.findall(r"[^\W_]+", key[:100].lower()))

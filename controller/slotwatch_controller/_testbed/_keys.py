"""The keys of a testbed file, and what to tell someone who used another."""

import re
from collections.abc import Callable
from typing import Any

from . import _geometry as geometry
from . import _link_keys as link_keys
from . import _power_keys as power_keys
from ._lines import Place
from ._links import SINK
from ._problems import Problems, likely_spelling
from ._values import described

FILE_KEYS = ("version", "name", "slot_seconds", "walls", "sink", "targets", "sensors")
TARGET_KEYS = ("window", "pin", "ledpi", "at")
VIEW_READERS: dict[str, Callable[[object], Any]] = {
    "at": geometry.point,
    "range": geometry.sensor_range,
    "heading": geometry.number,
    "fov": geometry.fov,
}
SENSOR_KEYS = (
    "covers",
    "camera",
    "camera_options",
    *VIEW_READERS,
    *link_keys.KEYS,
    *power_keys.READERS,
)
#: In TOML, a key that is added at the end of the file falls into the last table.
AT_THE_TOP = "it belongs at the top of the file, above [targets] and [sensors]"


def check_keys(
    place: Place, table: dict[str, Any], known: tuple[str, ...], problems: Problems
) -> None:
    """Note each key of a table that is not `known`."""
    for key in table:
        if key in known:
            continue
        if advice := _advice(key, table[key]):
            problems.add((*place, key), f"unknown key {described(key)}; {advice}")
        else:
            problems.add_unknown((*place, key), "key", key, known)


def misspelt(key: str, table: dict[str, Any], known: tuple[str, ...]) -> bool:
    """Say whether an unknown key, reported already, was probably meant as `key`."""
    return any(likely_spelling(other, known) == key for other in table if other not in known)


def _advice(key: str, value: object) -> str | None:
    """Say what to do about a key for which the nearest spelling would mislead."""
    if key in (SINK, "gateway"):
        if isinstance(value, list):
            return AT_THE_TOP if key == SINK else f"the gateway's position is {SINK!r}"
        return f"to join a sensor to the sink, {link_keys.LINK_TO_SINK}"
    if key in link_keys.KEYS or key in power_keys.READERS:
        return "it belongs in each sensor's own table"
    if re.fullmatch(r"(\w+_)?m?ah", key.lower()):
        return power_keys.FROM_CHARGE
    if re.fullmatch(r"(battery|capacity)_(kwh|mwh|j|joules)", key.lower()):
        return "give 'battery_wh', in watt-hours"
    if key == "idle" and isinstance(value, int | float):
        return power_keys.NOT_WATTS
    return None

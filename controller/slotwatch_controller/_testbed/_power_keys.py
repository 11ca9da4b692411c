"""Reads what a sensor draws, and what its battery holds."""

import math
import re
from collections.abc import Callable
from typing import Any, TypeGuard

from ._geometry import number
from ._lines import Place
from ._problems import Problems
from ._values import BadValueError, described

FROM_CHARGE = "give 'battery_wh' as volts times ampere-hours: 3.7 V and 3,000 mAh make 11.1"


def read_power(place: Place, table: dict[str, Any], problems: Problems) -> dict[str, Any]:
    """Return those of a sensor's figures that are given and valid, and note the others."""
    figures = problems.read_keys(place, table, READERS)
    if "watts" in figures and figures.get("idle_watts", 0) > figures["watts"]:
        problems.add(
            (*place, "idle_watts"),
            f"{figures['idle_watts']:g} is above 'watts' ({figures['watts']:g}), "
            "which is all that the sensor draws while it is on",
        )
    return figures


def _watts(value: object) -> float:
    if not _is_number(value) or not 0 <= value < math.inf:
        raise BadValueError(
            f"must be a plain number of watts from 0 up, such as 1.5, not {described(value)}"
        )
    return number(value)


def _watt_hours(value: object) -> float:
    if not _is_number(value) or not 0 < value < math.inf:
        advice = "leave it out for a sensor on the mains"
        if isinstance(value, str) and re.search(r"\d", value):
            advice = FROM_CHARGE if "ah" in value.lower() else "write it as in battery_wh = 80"
        raise BadValueError(
            f"must be a plain number of watt-hours above 0, not {described(value)}; {advice}"
        )
    return number(value)


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


READERS: dict[str, Callable[[object], float]] = {
    "watts": _watts,
    "idle_watts": _watts,
    "battery_wh": _watt_hours,
}

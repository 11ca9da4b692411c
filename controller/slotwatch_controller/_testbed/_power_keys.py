"""Reads what a sensor draws, and what its battery holds."""

from collections.abc import Callable
from typing import Any

from ._geometry import number
from ._lines import Place
from ._problems import Problems
from ._values import BadValueError, described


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
    if (watts := number(value)) < 0:
        raise BadValueError(f"must be a number of watts from 0 up, not {described(value)}")
    return watts


def _watt_hours(value: object) -> float:
    if (held := number(value)) <= 0:
        raise BadValueError(
            f"must be a number of watt-hours above 0, not {described(value)}; "
            "leave it out for a sensor on the mains"
        )
    return held


READERS: dict[str, Callable[[object], float]] = {
    "watts": _watts,
    "idle_watts": _watts,
    "battery_wh": _watt_hours,
}

"""Reads what a sensor draws, what its battery holds, and what switches it."""

import math
import re
from collections.abc import Callable
from typing import Any, TypeGuard

from ._geometry import number
from ._lines import Place
from ._model import SwitchAddress, SwitchOptions
from ._problems import Problems
from ._values import BadValueError, described

FROM_CHARGE = "give 'battery_wh' as volts times ampere-hours: 3.7 V and 3,000 mAh make 11.1"
_LEAST = 1e-12  # one figure is divided by another, which must not overflow
NOT_WATTS = "what a sensor draws is 'watts', and 'idle_watts' while it is off"


def read_power(place: Place, table: dict[str, Any], problems: Problems) -> dict[str, Any]:
    """Return those of a sensor's keys that are given and valid, and note the others."""
    figures = problems.read_keys(place, table, READERS)
    if "watts" in figures and figures.get("idle_watts", 0) > figures["watts"]:
        problems.add(
            (*place, "idle_watts"),
            f"{figures['idle_watts']:g} is above 'watts' ({figures['watts']:g}), "
            "which is all that the sensor draws while it is on",
        )
    if figures.get("power_options") and table.get("power") is None:
        problems.add((*place, "power_options"), "there is no 'power' for them; add it")
    return figures


def _switch(value: object) -> SwitchAddress:
    from slotwatch_protocol import check_power

    if _is_number(value) or re.fullmatch(r"[\d.,\s]+m?W", str(value), re.IGNORECASE):
        raise BadValueError(f'names a switch, such as "gpio:17"; {NOT_WATTS}')
    try:
        return check_power(value)
    except ValueError as error:
        raise BadValueError(str(error)) from None


def _switch_options(value: object) -> SwitchOptions:
    """Check only their form. Which options a switch takes is for its node to say."""
    if not isinstance(value, dict) or not all(
        isinstance(v, str | int | float) for v in value.values()
    ):
        raise BadValueError("must be a table of plain values, such as { active_low = true }")
    return value


def _watts(value: object) -> float:
    if not _is_number(value) or not 0 <= value < math.inf:
        raise BadValueError(
            f"must be a plain number of watts from 0 up, such as 1.5, not {described(value)}"
        )
    return _measurable(value)


def _watt_hours(value: object) -> float:
    if not _is_number(value) or not 0 < value < math.inf:
        advice = "leave it out for a sensor on the mains"
        if isinstance(value, str) and re.search(r"\d", value):
            advice = FROM_CHARGE if "ah" in value.lower() else "write it as in battery_wh = 80"
        raise BadValueError(
            f"must be a plain number of watt-hours above 0, not {described(value)}; {advice}"
        )
    return _measurable(value)


def _measurable(value: float) -> float:
    if 0 < value < _LEAST:
        raise BadValueError(f"{described(value)} is below the limit of {_LEAST:g}")
    return number(value)


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


READERS: dict[str, Callable[[object], Any]] = {
    "power": _switch,
    "power_options": _switch_options,
    "watts": _watts,
    "idle_watts": _watts,
    "battery_wh": _watt_hours,
}

"""A run's time on power and its energy, beside the plan's and those of leaving everything on."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from .._model import RunSpec
from ._power import PowerUse

_HOUR_SECONDS = 3600
_WH_DIGITS = 6
_MOST_NAMED = 20


def energy_figures(spec: RunSpec, use: PowerUse, slots: int) -> dict[str, Any]:
    """Return the figures for so many slots, as plain JSON values."""
    run_seconds = slots * spec.slot_seconds
    switched, unswitched = use.switched_seconds, use.unswitched_seconds
    on = {s: switched.get(s, 0.0) + unswitched.get(s, 0.0) for s in spec.covers}
    planned = {sensor: duty * run_seconds for sensor, duty in spec.duties.items()}
    return {
        "on_seconds": round(sum(on.values()), 3),
        "wh": _wh(spec, on, run_seconds),
        "most_wh": _wh(spec, on | dict.fromkeys(unswitched, run_seconds), run_seconds),
        "planned_seconds": round(sum(planned.values()), 3),
        "planned_wh": _wh(spec, planned, run_seconds),
        "all_on_seconds": round(len(spec.covers) * run_seconds, 3),
        "all_on_wh": _wh(spec, dict.fromkeys(spec.covers, run_seconds), run_seconds),
        "switched": {sensor: round(seconds, 3) for sensor, seconds in switched.items()},
        "unswitched": {sensor: round(seconds, 3) for sensor, seconds in unswitched.items()},
    }


def power_warnings(
    use: PowerUse, k: int, peak_on: int, incomplete: Collection[str | None]
) -> list[str]:
    """Return what to know about the figures. `incomplete` are the devices that lost results."""
    warnings = []
    if use.peak > max(k, peak_on):
        why = (
            "A sensor that is not known to be off counts as on."
            if use.unheard or use.left_on
            else "A camera is switched on ahead of its slot to boot, and stays on if its next is "
            "near. Size the supply for that, or use longer slots."
        )
        warnings.append(f"{use.peak} cameras were on power at once; the schedule's k is {k}. {why}")
    lossy = [sensor for sensor in use.switched_seconds if sensor in incomplete]
    for sensors, text in (
        (use.left_on, "{} may still be on power: no switching off was confirmed."),
        (use.unheard, "{} fell silent, and may be on power: the time since then is counted as on."),
        (
            use.misdated,
            "The clock of {} was in doubt, so the time on power may be more than is shown.",
        ),
        (
            use.miswired,
            "{} gave a picture as soon as it was switched on. Check that its switch feeds it: "
            "if not, it was on power throughout.",
        ),
        (
            [sensor for sensor in lossy if sensor not in use.unheard],
            "Results of {} were lost, so the time on power may be more than is shown.",
        ),
    ):
        if sensors:
            warnings.append(text.format(_named(sensors)))
    return warnings


def _named(sensors: Sequence[str]) -> str:
    more = len(sensors) - _MOST_NAMED
    return ", ".join(sensors[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _wh(spec: RunSpec, on_seconds: Mapping[str, float], run_seconds: float) -> float | None:
    """Return None unless the testbed says what each sensor that was on draws."""
    watts, idle_watts = spec.power.watts, spec.power.idle_watts
    if not watts or any(seconds and s not in watts for s, seconds in on_seconds.items()):
        return None
    joules = 0.0
    for sensor in spec.covers:
        seconds = min(on_seconds.get(sensor, 0.0), run_seconds)
        joules += watts.get(sensor, 0) * seconds
        joules += idle_watts.get(sensor, 0) * (run_seconds - seconds)
    return float(f"{joules / _HOUR_SECONDS:.{_WH_DIGITS}g}")

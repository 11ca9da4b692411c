"""Folding a valid schedule onto another period (Lemmas 3.1 and 3.2)."""

from .._errors import ScheduleError
from .._instance import Instance
from .._schedule import Schedule
from .._verify import verify
from ._arguments import require_count


def fold(instance: Instance, schedule: Schedule, *, period: int) -> Schedule:
    """Return a valid schedule of the given period, with at most twice the k (Lemma 3.1).

    Raises:
        ScheduleError: The schedule is not valid, or the period is shorter than a window.
    """
    require_count("the period", period, error=ScheduleError)
    if period < (longest := max(instance.windows.values())):
        raise ScheduleError(
            f"cannot fold onto {period} slots: choose at least the longest window, {longest}"
        )
    return Schedule(_overlaid(instance, schedule, period))


def fold_to_sensor_count(instance: Instance, schedule: Schedule) -> Schedule:
    """Return a valid schedule with a slot for each sensor, and k at most 2k + 1 (Lemma 3.2).

    Folding serves the windows that fit in that period. If any is longer, a round robin of all
    the sensors is added.

    Raises:
        ScheduleError: The schedule is not valid.
    """
    period = len(instance.covers)
    slots = _overlaid(instance, schedule, period)
    if max(instance.windows.values()) > period:
        slots = [(*on, sensor) for on, sensor in zip(slots, instance.covers, strict=True)]
    return Schedule(slots)


def _overlaid(instance: Instance, schedule: Schedule, period: int) -> list[tuple[str, ...]]:
    """Lay the second `period` slots over the first, so that windows which wrap are seen too."""
    if gaps := verify(instance, schedule):
        raise ScheduleError(f"only a valid schedule can be folded, but {gaps[0]}")
    slots = schedule.slots
    return [slots[t % len(slots)] + slots[(t + period) % len(slots)] for t in range(period)]

"""Times of day as people read them: in this machine's zone as it was then, which is named."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..._model import TimeOfDay


def local(time: float) -> datetime:
    """Return Unix seconds as a date and time here."""
    return datetime.fromtimestamp(time, UTC).astimezone()


def shown_time(time: float) -> str:
    """Return "2026-01-05 09:30:00 CET"."""
    return f"{local(time):%Y-%m-%d %H:%M:%S %Z}"


def shown_times(start: float, end: float) -> str:
    """Return "2026-01-05 09:30:00 to 09:31:00 CET", with the day and zone twice if they change."""
    first, last = local(start), local(end)
    if (first.date(), first.tzname()) != (last.date(), last.tzname()):
        return f"{shown_time(start)} to {shown_time(end)}"
    if shown_time(start) == shown_time(end):
        return shown_time(start)
    return f"{first:%Y-%m-%d %H:%M:%S} to {last:%H:%M:%S %Z}"


def time_of_slots(clock: "TimeOfDay | None", first: int, last: int | None = None) -> str:
    """Return when some slots were played, or when a slot's pictures were due; "" if unknown."""
    if clock is None:
        return ""
    if last is None:
        return _hedged(clock, shown_time(clock.at(first + 0.5)))
    return _hedged(clock, shown_times(clock.at(first), clock.at(last + 1)))


def time_of_note(clock: "TimeOfDay | None", run_time: float) -> str:
    """Return the time of day at a run time; "" if it is unknown."""
    return _hedged(clock, shown_time(clock.at_run_time(run_time))) if clock else ""


def beside(remark: str) -> str:
    """Return a time or a name in brackets, to follow a slot number; "" for none."""
    return f" ({remark})" if remark else ""


def _hedged(clock: "TimeOfDay", text: str) -> str:
    return f"about {text}" if clock.estimated else text

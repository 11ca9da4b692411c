"""Reads a moment as people type it: a duration ago, or a date and time."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

from .._errors import InputError

_ZONE = re.compile(r"(.*\d) +([A-Za-z]+|[+-][\d:]+)")
_TIME_ONLY = re.compile(r"\d\d?:\d\d(:\d\d)?")


def read_moment(flag: str, text: str, now: float, *, latest: bool) -> float:
    """Return Unix seconds. A time with no zone is in this machine's.

    Some words fit more than one moment: a whole day, or the hour that comes twice when summer time
    ends. They mean the earliest, or with `latest` the latest, so that a span leaves nothing out.
    """
    from .._testbed import duration_seconds

    words = " ".join(text.split())
    if words.lower() == "now":
        return now
    if (seconds := duration_seconds(words.lower().removesuffix("ago"))) is not None:
        return now - seconds
    with suppress(ValueError, OverflowError, OSError):
        return (max if latest else min)(_moments(words, now))
    raise InputError(
        f'{flag} must be a duration ago, such as "2h" or "3 days", or a date and time, such as '
        f'"2026-01-05 09:30" or "2026-01-05T09:30+01:00", not {text!r}'
    )


def _moments(words: str, now: float) -> list[float]:
    """Return the moments that `words` may mean."""
    with suppress(ValueError):
        midnight = datetime.combine(date.fromisoformat(words), time())
        return [midnight.timestamp(), (midnight + timedelta(days=1)).timestamp()]
    words, zone = match.groups() if (match := _ZONE.fullmatch(words)) else (words, "")
    if _TIME_ONLY.fullmatch(words):
        words = f"{date.fromtimestamp(now)} {words}"
    words = re.sub(r" (\d:)", r" 0\1", words)
    if zone.upper() in ("UTC", "Z"):
        zone = "+00:00"
    if not zone.isalpha():
        words, zone = words + zone, ""
    moments = [datetime.fromisoformat(words).replace(fold=fold).timestamp() for fold in (0, 1)]
    # Reports name the zone, which tells the two apart.
    return [each for each in moments if not zone or _zone_at(each) == zone.upper()]


def _zone_at(moment: float) -> str | None:
    return datetime.fromtimestamp(moment, UTC).astimezone().tzname()

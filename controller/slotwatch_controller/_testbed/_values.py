"""Reads single values as people type them: names, windows, durations and pins."""

import math
import re
from fractions import Fraction

MAX_WINDOW = 1_000_000_000
MAX_PIN = 53

_SECONDS_IN = {
    unit: Fraction(seconds)
    for seconds, units in (
        ("0.001", "ms msec millisecond milliseconds"),
        ("1", "s sec secs second seconds"),
        ("60", "m min mins minute minutes"),
        ("3600", "h hr hrs hour hours"),
        ("86400", "d day days"),
    )
    for unit in units.split()
}
_NUMBER = r"([0-9]{1,18}(?:[.,][0-9]{1,18})?|\.[0-9]{1,18})"
_SLOTS = re.compile(rf"{_NUMBER}(?:\s*slots?)?")
_QUANTITY = re.compile(rf"{_NUMBER}\s*([a-z]+)\s*")
_DURATION = re.compile(rf"(?:{_QUANTITY.pattern}){{1,5}}")
_PIN = re.compile(r"(?:gpio|bcm)?\s*([0-9]{1,9})")
# Or the end of one, which a separator in its password has cut off.
_ADDRESS = re.compile(r"://|^command:|@[\w.-]{1,253}[:/]")
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


class BadValueError(ValueError):
    """A value is refused. The message is the cause alone; `Problems` adds the place."""


def described(value: object) -> str:
    """Return a value as a message shows it: short, printable, and never a camera's address."""
    if isinstance(value, str):
        if _ADDRESS.search(value):
            return "(an address)"
        return repr(value if len(value) <= 60 else value[:60] + "...")
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a huge number"
    return "null" if value is None else str(value).lower()


def name(value: object) -> str:
    """Return a name exactly as typed. A whole number stands for its digits."""
    if type(value) is int and abs(value) < 10**30:
        return str(value)
    if not isinstance(value, str):
        raise BadValueError(f"must be a name in quotes, not {described(value)}")
    if not value.strip():
        raise BadValueError("a name cannot be blank")
    if _NOT_TEXT.search(value):
        raise BadValueError(f"the name {described(value)} holds a character that is not text")
    return value


def version(value: object, *, newest: int) -> int:
    """Return a file's format version, if this release can read it."""
    if type(value) is not int or value < 1:
        raise BadValueError(f"must be a whole number such as {newest}, not {described(value)}")
    if value > newest:
        raise BadValueError(
            f"this file is version {described(value)}, and this slotwatch reads up to version "
            f"{newest}; upgrade slotwatch"
        )
    return value


def window(value: object, *, slot_seconds: float | None) -> int | None:
    """Return a window in slots, or None for a duration when the slot's length is unknown.

    Durations round down, since a longer window would let a deadline slip.
    """
    slots: int | Fraction | None = value if type(value) is int else _plain_number(value)
    if slots is None:
        seconds = _duration(value)
        if seconds is None:
            raise BadValueError(
                f'must be a number of slots or a duration such as "30s", not {described(value)}'
            )
        if slot_seconds is None:
            return None
        slots = seconds // Fraction(str(slot_seconds))  # exact: in floats 0.3 // 0.1 is 2
        if slots < 1:
            raise BadValueError(
                f"{float(seconds):g} s is shorter than the {slot_seconds:g} s slot; "
                "lengthen the window or shorten the slots"
            )
    if slots < 1:
        raise BadValueError(f"a window must be at least 1 slot, not {described(value)}")
    if slots > MAX_WINDOW:
        raise BadValueError(f"{described(value)} is over the limit of {MAX_WINDOW:,} slots")
    if slots.denominator != 1:
        raise BadValueError(
            f"{described(value)} is not a whole number of slots; "
            'round it, or give a duration such as "30s"'
        )
    return int(slots)


def is_duration(value: object) -> bool:
    """Say whether a window that has been accepted is a time, and not a number of slots."""
    return isinstance(value, str) and _plain_number(value) is None


def duration_seconds(text: str) -> float | None:
    """Return the seconds of a duration such as "1 h 30 min", or None if `text` is not one."""
    try:
        seconds = _duration(text)
    except BadValueError:
        return None
    return None if seconds is None else float(seconds)


def slot_seconds(value: object) -> float:
    """Return the length of a slot, from a number of seconds or a duration."""
    seconds = None if "slot" in described(value).lower() else _plain_number(value)
    if seconds is None:
        seconds = _duration(value)
    if seconds is None or seconds <= 0:
        raise BadValueError(f"must be a number of seconds above 0, not {described(value)}")
    if seconds > 10**9:
        raise BadValueError(f"{described(value)} is too long for a slot")
    return float(seconds)


def pin(value: object) -> int:
    """Return a BCM pin number, from 17, "17", "GPIO17" or "BCM17"."""
    match = _PIN.fullmatch(value.strip().lower()) if isinstance(value, str) else None
    number = int(match[1]) if match else _plain_number(value)
    if number is None or number.denominator != 1 or not 0 <= number <= MAX_PIN:
        raise BadValueError(f"must be a BCM pin from 0 to {MAX_PIN}, not {described(value)}")
    return int(number)


def camera(value: object) -> str:
    """Return a camera's address. Which kinds exist depends on the drivers that its node has."""
    if isinstance(value, str) and re.match(r"\s*[\w+-]+:.", value) and not _NOT_TEXT.search(value):
        return value.strip()
    raise BadValueError('must be KIND:ADDRESS, such as "v4l2:/dev/video0" or "rtsp://host/stream"')


def _plain_number(value: object) -> Fraction | None:
    if type(value) is int:
        return Fraction(value)
    if isinstance(value, float):
        return Fraction(str(value)) if math.isfinite(value) else None
    match = _SLOTS.fullmatch(value.strip().lower()) if isinstance(value, str) else None
    return _decimal(match[1], marks=".,") if match else None


def _duration(value: object) -> Fraction | None:
    if not isinstance(value, str) or not _DURATION.fullmatch(text := value.strip().lower()):
        return None
    seconds = Fraction()
    for number, unit in _QUANTITY.findall(text):
        if unit not in _SECONDS_IN:
            return None
        seconds += _decimal(number, marks=",") * _SECONDS_IN[unit]
    return seconds


def _decimal(number: str, *, marks: str) -> Fraction:
    """Read a decimal, refusing it where one of `marks` might be separating thousands."""
    if re.fullmatch(rf"[1-9][0-9]{{0,2}}[{marks}][0-9]{{3}}", number):
        raise BadValueError(
            f"{number} could be a decimal or thousands; write it without a thousands separator"
        )
    return Fraction(number.replace(",", "."))

"""Rewrites a cell that holds a window or a slot's length as a TOML file would give it."""

import re
from decimal import Decimal

from .. import _values as values
from .._values import BadValueError, described
from ._cells import Date, Number, plain

_CLOCK = re.compile(
    r"(?:([0-9]{1,18}) ?(?:d|days?),? )?([0-9]{1,18}):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]+)?)"
)
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]{1,18})?[eE][+-]?[0-9]{1,2}")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9])")
_DISPLAYED_UNIT = re.compile(r"[0-9.] ?[(\[]?([^\W\d_]+)[.)\]]*$")


def quantity(cell: str, unit: str, *, point_is_decimal: bool) -> str:
    """Return a number of slots or a duration. A bare number gets its heading's `unit`."""
    if isinstance(cell, Date):
        if cell.seconds is None:
            raise BadValueError(
                f"{described(cell)} has been turned into a date or a time of day; "
                'type a duration such as "90 s" or 0:01:30'
            )
        return f"{plain(cell.seconds)} s"
    text = _unrounded(cell) if isinstance(cell, Number) else str(cell)
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = clock.groups("0")
        return f"{days}d {hours}h {minutes}min {seconds.replace(',', '.')}s".removeprefix("0d ")
    if _EXPONENT.fullmatch(text):
        text = without_exponent(text)
    elif not point_is_decimal and _THOUSANDS.match(text):
        raise BadValueError(
            f"{described(text)} could be a decimal or thousands; "
            "write it without a thousands separator"
        )
    return f"{text} {unit}" if unit and text[-1:].isdigit() else text


def without_exponent(text: str) -> str:
    """Return 1.7E+01 as 17, and any other kind of text as it is."""
    if not _EXPONENT.fullmatch(text):
        return str(text)
    return f"{Decimal(text.replace(',', '.')).normalize():f}"


def hides_days(cell: str) -> bool:
    """Say whether a duration's format has dropped whole days, as 36 hours shown as 12:00:00."""
    clock = _CLOCK.fullmatch(cell)
    return isinstance(cell, Date) and bool(clock and int(clock[2]) < (cell.seconds or 0) // 3600)


def same_window(one: str, other: str) -> bool:
    """Say whether two windows are equal, however they are written."""
    try:
        slots = {values.window(text, slot_seconds=None) for text in (one, other)}
    except BadValueError:
        return one == other
    return len(slots) == 1 and values.duration_seconds(one) == values.duration_seconds(other)


def _unrounded(cell: Number) -> str:
    """Return a number's own digits, with the unit that its format displays."""
    if "%" in cell:
        return str(cell)
    if not (unit := _DISPLAYED_UNIT.search(cell)):
        return plain(cell.value)
    is_scaled = abs(cell.value) >= 10 ** min(sum(map(str.isdigit, cell)), 300)  # 5000 as "5.0 s"
    return str(cell) if is_scaled else f"{plain(cell.value)} {unit[1]}"

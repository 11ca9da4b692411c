"""Reads numbers with their units, as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable, Mapping

from .._testbed._values import BadValueError, described
from .._testbed.sheets import Date, Number, Unreadable


def _spellings(*sizes: tuple[float, str]) -> dict[str, float]:
    return {word: size for size, words in sizes for word in words.split()}


METRES = _spellings(
    (1, "m metre metres meter meters"),
    (0.001, "mm"),
    (0.01, "cm"),
    (1000, "km"),
    (0.0254, 'in inch inches "'),
    (0.3048, "ft foot feet '"),
    (0.9144, "yd yard yards"),
    (1609.344, "mi mile miles"),
)
DEGREES = _spellings((1, "deg degree degrees ° º"), (180 / math.pi, "rad radians"))
WATTS = _spellings((1, "w watt watts"), (0.001, "mw"), (1000, "kw"))
WATT_HOURS = _spellings((1, "wh"), (0.001, "mwh"), (1000, "kwh"))
TIMES = _spellings(
    (1, "ms s sec secs second seconds min mins minute minutes h hr hrs hour hours d day days"),
    (1, "slot slots"),
)
#: Every unit that a heading may name, with some that are known only to be turned down.
UNITS = {*METRES, *DEGREES, *WATTS, *WATT_HOURS, *TIMES, "mah", "ah", "ma", "v", "percent", "px"}

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_BEARINGS = {point: 22.5 * index for index, point in enumerate(_COMPASS.split())}
_QUANTITY = re.compile(
    r"([+-]?(?:[0-9]{1,3}(?:[ '\u00a0\u202f][0-9]{3})+|[0-9]*)[0-9.,]*(?:[eE][+-]?[0-9]{1,3})?)"
    r"""\s*([^\W\d]*|[°'"%])\.?"""
)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]*)?")
_LONGEST = 60


def _split(cell: str) -> tuple[str, str] | None:
    match = _QUANTITY.fullmatch(cell.strip().replace("−", "-")) if len(cell) <= _LONGEST else None
    if not match or not re.match(r"[+-]?[.,]?[0-9]", match[1]):
        return None
    return re.sub(r"[\s']", "", match[1]), match[2].lower()


def is_number(cell: str) -> bool:
    """Say whether a cell is one number, with no unit."""
    return (parts := _split(cell)) is not None and not parts[1]


def unit_of(cell: str) -> str:
    """Return the unit that follows a cell's number, if there is one."""
    return parts[1] if (parts := _split(cell)) else ""


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that these cells use where they cannot be separating thousands."""
    numbers = (_split(cell) for cell in cells if not isinstance(cell, Number))
    return {
        mark[1]
        for number, _ in filter(None, numbers)
        if (mark := re.fullmatch(r"[^.,]*([.,])[^.,]+", number))
        and not _THOUSANDS.fullmatch(number)
    }


def quantity(cell: str, marks: set[str]) -> tuple[float, str]:
    """Return a number and its unit. The file's decimal `marks` settle what 1,500 means."""
    if isinstance(cell, Unreadable):
        raise BadValueError(cell)
    if isinstance(cell, Number):
        return cell.value, unit_of(cell)
    if isinstance(cell, Date):
        raise BadValueError("has been turned into a date; format it as a number and type it again")
    if (parts := _split(cell)) is None:
        raise BadValueError(f"must be a number, not {described(cell)}")
    number, unit = parts
    if grouped := _THOUSANDS.fullmatch(number):
        mark = grouped[1]
        if len(re.findall("[.,]", number)) > 1 or (mark, marks) == (",", {"."}):
            number = number.replace(mark, "")
        elif marks != {mark} and "," in {mark, *marks}:
            raise BadValueError(
                f"{number} could be a decimal or thousands; write it without a thousands separator"
            )
    try:
        value = float(number.replace(",", "."))
    except ValueError:
        raise BadValueError(f"must be a number, not {described(cell)}") from None
    if not math.isfinite(value):
        raise BadValueError(f"{described(cell)} is too large")
    return value, unit


def size_of(unit: str, sizes: Mapping[str, float]) -> float:
    """Return the size of a unit, or 1 for none."""
    if unit and unit not in sizes:
        known = {size: word for word, size in reversed(list(sizes.items()))}.values()
        raise BadValueError(f"the unit {described(unit)} is none of {', '.join(sorted(known))}")
    return sizes.get(unit, 1)


def compass_bearing(cell: str) -> float | None:
    """Return the bearing of "NE", "south-west" or "N/B" (northbound), or else None."""
    letters = re.sub("orth|outh|ast|est|bound|[ /_-]", "", cell[:_LONGEST].lower())
    return _BEARINGS.get(letters.removesuffix("b"))


def tidy(value: float) -> float:
    """Return a number without the noise of a conversion, and a whole one without its point."""
    value = float(f"{value:.13g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value

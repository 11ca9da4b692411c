"""Recognises a spreadsheet's headings, however they are spelt."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from ..._errors import InputError
from .. import _values as values
from .._problems import likely_spelling
from .._values import BadValueError, described
from ._cells import MAX_TITLE_ROWS, Row

EXAMPLE = "target,window,sensors"

_ROLES = {
    word: role
    for role, words in {
        "target": "target targetname targetid",
        "name": "name",
        "window": "window windowlength windowsize timewindow",
        "pin": "pin gpio bcm gpiopin bcmpin ledpin pinnumber",
        "ledpi": "ledpi",
        "sensors": "sensor sensorname camera cameraname coveredby seenby",
        "slot_seconds": "slot slotsecond slotlength",
        "notes": "note comment remark description location room label id no nr index row total",
    }.items()
    for word in words.split()
}
_BRACKETED = re.compile(r"(.*?)[(\[](.*)[)\]]\W*", re.DOTALL)
_WINDOW_AND_UNIT = re.compile(r"(windows?)[\W_]+(?:in[\W_]+)?([a-z]+)\.?")
_CAMERA = r"(?:cam|camera|sensor)s?"
_RANK = (
    r"(?:primary|secondary|tertiary|main|back ?up|fallback|standby|alt|alternate|alternative"
    r"|other|spare|additional|extra|first|second|third|fourth|1st|2nd|3rd|[4-9]th)"
)
_NUMBER = r"(?:(?:no |nr )?[0-9]+|[a-w])"  # not 'Camera X', a coordinate
#: Headings that may stand over cameras' names, by their form.
_OVER_NAMES = {
    "ranked": re.compile(rf"{_RANK} ?{_CAMERA}(?: id| name| [0-9]+)?|{_CAMERA} ?{_RANK}"),
    "bare": re.compile(rf"{_CAMERA}(?: ?id| no| number)?s?"),
    "numbered": re.compile(rf"{_CAMERA}(?: id| name)? ?{_NUMBER}(?: id| name)?"),
    "rank": re.compile(rf"{_RANK}(?: [0-9]+)?"),
    "number": re.compile(_NUMBER),
}


@dataclass(frozen=True)
class Heading:
    """What a column's heading says. A sensor's name, like any other text, has no `role`."""

    text: str
    role: str | None
    unit: str = ""


def heading(text: str) -> Heading:
    """Read a heading, whatever its letter case, plural, punctuation and unit."""
    folded = unicodedata.normalize("NFKC", text[:100]).casefold()
    role = "notes" if folded == "#" else _role(folded)
    in_seconds = role == "window" and re.search(r"[\W_]s\W*$", folded)  # not "windows"
    if role and not in_seconds:
        return Heading(text, role)
    match = _BRACKETED.fullmatch(folded) or _WINDOW_AND_UNIT.fullmatch(folded)
    # "Camera (north)" and "Room (2)" are sensors' names.
    if match and (role := _role(match[1])) in ("target", "window", "pin", "slot_seconds"):
        return Heading(text, role, match[2].strip(" .").removeprefix("in "))
    if match and _role(match[1]) == "sensors" and re.search("separat|list|name", match[2]):
        return Heading(text, "sensors")
    return Heading(text, None)


def headings(cells: list[str]) -> list[Heading] | None:
    """Return a row's headings if it is the header, which names the targets and their windows."""
    if not any("window" in cell[:100].casefold() for cell in cells):
        return None
    found = [heading(cell) for cell in cells]
    roles = [each.role for each in found]
    if "window" not in roles:
        return None
    if "target" not in roles:
        if "name" not in roles and cells[0]:
            return None
        column = roles.index("name") if "name" in roles else 0  # a matrix's corner may be empty
        found[column] = Heading(cells[column] or "target", "target")
    return [Heading(each.text, "notes") if each.role == "name" else each for each in found]


def camera_form(text: str) -> str | None:
    """Return the form of a heading that may stand over cameras' names.

    'Backup camera' is ranked, 'Camera ID' bare, 'Camera 2' numbered, 'Backup' a rank, '2' a number.
    """
    words = re.sub(r"[\W_]+", " ", text[:100].casefold()).strip()
    return next((form for form, shape in _OVER_NAMES.items() if shape.fullmatch(words)), None)


def is_window_unit(text: str) -> bool:
    """Say whether text is a unit that a window can have."""
    try:
        values.window(f"1 {text}", slot_seconds=None)
    except BadValueError:
        return False
    return bool(text)


def no_header(path: Path, rows: list[Row]) -> InputError:
    """Return the error for a sheet without a header, naming the row that comes closest."""
    advice = f"a sheet has a row for each target, below a header such as {EXAMPLE}"
    for number, cells in rows[:MAX_TITLE_ROWS]:
        roles = {heading(cell).role for cell in cells[:100]}
        missing = [role for role in ("target", "window") if role not in roles]
        if len(missing) == 1 or (missing and "sensors" in roles):
            cause = f"there is no {missing[0]!r} column"
            if typed := likely_spelling(missing[0], cells):
                cause += f" (did you mean it by {described(typed)}?)"
            return InputError(f"{path}:{number}: {cause}; {advice}")
    return InputError(f"{path}: no header was found; {advice}")


def unit_problem(column: Heading) -> str | None:
    """Say why the unit in a heading cannot be used, if so."""
    if column.role == "pin" and re.search("board|physical|header|wiring", column.unit):
        return "pins must be BCM numbers, not positions on the header"
    if column.role != "window" or not column.unit:
        return None
    if column.text.casefold() == "window(s)":
        return "'(s)' could be a plural or seconds; write 'window (slots)' or 'window (seconds)'"
    if not is_window_unit(column.unit):
        return f"unknown unit {described(column.unit)}; use slots, ms, s, min, h or days"
    return None


def _role(folded: str) -> str | None:
    word = re.sub(r"[\W_]", "", folded)
    return _ROLES.get(word) or _ROLES.get(word.removesuffix("s"))

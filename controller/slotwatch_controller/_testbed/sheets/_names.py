"""Takes a cell as a name, and warns where that may not be the name that was meant."""

import re
import unicodedata
from collections.abc import Container

from .._problems import Problems
from .._values import described
from ._cells import Date, Number, plain
from ._placeholders import is_placeholder, says_out_of_service

_NO_NAME = re.compile(
    r"(?i)yes|true|all|any|both|same|ditto|idem|as above|see above|(?:all|any) (?:camera|sensor)s?"
    r"|planned|proposed|future|later|offline|broken|removed|(?:not?|needs?|without) [a-z ]+"
    r"|[\"”〃^*✓✔]+|.*\?"
)
_BETWEEN_NAMES = re.compile(r"\s++(?:(?:or|to|und|et)\s++)?|[\\、\uff0c\uff1b]")
# cam1 cam2, cam1-cam3, cam1..3
_RUN = re.compile(r"(?i)([^\W\d]+[ _-]?)\d+(?:(?:[ .–-]+| to | or )\1|\.{2,3}|–| to | or )\d+.*")
_SEPARATOR = re.compile(r"(?<!\d)[\s_.#-]+|[\s_.#-]+(?![\s_.#\d-])|(?<!\d)0+(?=\d)")


class Names:
    """The names of one kind of thing: targets, or sensors."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._numbers: dict[str, float] = {}
        self._warned: set[str] = set()

    def read(self, cell: str, place: tuple[int, int]) -> str:
        """Return what the cell displays, as plain text."""
        name = str(cell)
        if isinstance(cell, Date):
            self._warn(
                name, place, "is a date or a time; if it was not typed so, format it as text"
            )
        elif isinstance(cell, Number):
            first = self._numbers.setdefault(name, cell.value)
            if first != cell.value:
                both = f"{plain(first)} and {plain(cell.value)}"
                self._warn(name, place, f"displays both {both}, which are read as one name")
        return name

    def _warn(self, name: str, place: tuple[int, int], cause: str) -> None:
        if name not in self._warned:
            self._warned.add(name)
            self._problems.warn(place, f"{described(name)} {cause}")


class Spellings:
    """Finds names that differ only in spaces, punctuation, leading zeros or Unicode form."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def alike(self, name: str) -> str | None:
        """Take a name, and return an earlier one like it. Case has a warning in every format."""
        key = _SEPARATOR.sub("", unicodedata.normalize("NFKC", name[:200]).casefold()) + name[200:]
        first = self._first.setdefault(key, name)
        return first if first.casefold() != name.casefold() else None


def doubt_of_listed(name: str, names: Container[str], spellings: Spellings) -> str | None:
    """Say what is doubtful of a sensor that exists only because a cell lists it."""
    if len(name) > 200 or re.search(r"[&/+]| and ", name):  # every format warns of those
        return None
    is_mark = name in ("x", "X") and not any(other in names for other in "wWyY")
    if is_mark or is_placeholder(name) or _NO_NAME.fullmatch(name):
        return "is read as a sensor's name; if it is none, replace or delete it"
    parts = _BETWEEN_NAMES.split(name)
    if (len(parts) > 1 and all(part in names for part in parts)) or _RUN.fullmatch(name):
        return "counts as one sensor; if it is several, name each, with commas between"
    stem = re.split(r" ?[(\[*]|(?<=\d)-\d+$", name)[0]  # cam1 (broken), cam1-3
    other = spellings.alike(name)
    if stem != name and stem in names:
        other = stem
    elif len(parts) > 1 and parts[0] in names and parts[0][-1].isdigit():
        other = parts[0]
    if not other and says_out_of_service(name):
        return "counts as a working sensor; if it is none, delete it"
    return other and f"and {described(other)} count as two; if they are one, spell them alike"

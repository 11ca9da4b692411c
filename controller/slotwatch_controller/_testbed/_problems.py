"""Gathers a file's problems into one error, and its warnings, with places and likely spellings."""

import difflib
import heapq
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from .._errors import InputError
from . import _values as values
from ._lines import Place
from ._values import BadValueError, described

_T = TypeVar("_T")

_MOST_LISTED = 20
_MOST_COMPARED = 2000


class Problems:
    """The problems of one file. Lines are looked up at the end, so a good file pays nothing."""

    def __init__(
        self,
        path: Path,
        find_lines: Callable[[Collection[Place]], Mapping[Place, int]],
        *,
        label: Callable[[Place], str] | None = None,
    ) -> None:
        self._path = path
        self._find_lines = find_lines
        self._label = label or dotted
        self._listed: list[tuple[Place, str]] = []
        self._count = 0
        self._warnings: list[tuple[Place, str]] = []

    @property
    def is_full(self) -> bool:
        """Whether further problems are only counted, so that advice would be wasted."""
        return self._count >= _MOST_LISTED

    def warn(self, place: Place, cause: str) -> None:
        """Note what may be a mistake, though the file can be read."""
        self._warnings.append((place, cause))

    def warnings(self) -> tuple[str, ...]:
        """Return the first warnings, each with its place, and a count of the rest."""
        return tuple(self._messages(self._warnings[:_MOST_LISTED], len(self._warnings)))

    def add(self, place: Place, cause: str) -> None:
        """Note one problem."""
        self._count += 1
        if self._count <= _MOST_LISTED:
            self._listed.append((place, cause))

    def add_unknown(self, place: Place, kind: str, name: str, known: Collection[str]) -> None:
        """Note that `name` is no known `kind` of thing, and say which was probably meant."""
        cause = f"unknown {kind} {described(name)}"
        if not self.is_full:
            if likely := likely_spelling(name, known):
                cause += f"; did you mean {described(likely)}?"
            elif 0 < len(known) <= 8:
                cause += f"; the {kind}s are {', '.join(map(described, known))}"
        self.add(place, cause)

    def read(self, place: Place, parse: Callable[[object], _T], value: object) -> _T | None:
        """Return `parse(value)`, or note why it is refused and return None."""
        try:
            return parse(value)
        except BadValueError as error:
            self.add(place, str(error))
            return None

    def read_keys(
        self, place: Place, table: Mapping[str, Any], parsers: Mapping[str, Callable[[object], Any]]
    ) -> dict[str, Any]:
        """Return a table's valid values for some optional keys, and note those that are refused."""
        found = {
            key: self.read((*place, key), parse, table[key])
            for key, parse in parsers.items()
            if table.get(key) is not None
        }
        return {key: value for key, value in found.items() if value is not None}

    def read_names(
        self, place: Place, kind: str, items: list[object], known: Mapping[str, str]
    ) -> tuple[str, ...]:
        """Return the known names in a list, each once, and note the other items.

        `known` maps each name to itself. Sharing those strings spares a large testbed most of
        its memory, and every later look-up its cache misses.
        """
        names: dict[str, None] = {}
        for index, item in enumerate(items):
            if isinstance(item, str) and (name := known.get(item)) is not None:
                names[name] = None
            elif (name := self.read((*place, index), values.name, item)) is None:
                continue
            elif name in known:
                names[name] = None
            elif known:  # with none known, their absence is the problem
                self.add_unknown((*place, index), kind, name, known)
        return tuple(names)

    def raise_any(self) -> None:
        """Raise an `InputError` that lists the problems by line, if there are any."""
        if not self._count:
            return
        messages = self._messages(self._listed, self._count)
        if self._count > 1:
            messages.insert(0, f"{self._count:,} problems")
        messages += (f"warning: {warning}" for warning in self.warnings())  # one may be the cause
        raise InputError("\n  ".join(messages))

    def _messages(self, listed: list[tuple[Place, str]], count: int) -> list[str]:
        lines = self._find_lines({place for place, _ in listed}) if listed else {}
        messages = []
        for place, cause in sorted(listed, key=lambda problem: lines.get(problem[0], 0)):
            where = f"{self._path}:{lines[place]}" if place in lines else str(self._path)
            messages.append(": ".join(filter(None, (where, self._label(place), cause))))
        if count > len(listed):
            messages.append(f"and {count - len(listed):,} more")
        return messages


def likely_spelling(name: str, known: Collection[str], *, cutoff: float = 0.6) -> str | None:
    """Return the known name that is most like `name`, if one is close."""
    typed = _folded(name)
    if len(known) > _MOST_COMPARED:
        # difflib is too slow for a huge testbed. One slip leaves one half of a name whole.
        head, tail = name[: len(name) // 2], name[len(name) // 2 :]
        alike = (other for other in known if other.startswith(head) or other.endswith(tail))
        known = heapq.nsmallest(_MOST_COMPARED, alike, key=lambda n: abs(len(n) - len(name)))
    by_folded = {_folded(other): other for other in known}
    close = difflib.get_close_matches(typed, by_folded, n=1, cutoff=cutoff)
    return by_folded[close[0]] if close else None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name[:100]).strip().casefold()


def dotted(place: Place) -> str:
    """Return a place as TOML would name it, such as sensors.cam1.covers[0]."""
    text = ""
    for key in place:
        if isinstance(key, int):
            text += f"[{key}]"
        else:
            text += "." + (key if re.fullmatch(r"[\w-]{1,60}", key) else described(key))
    return text.removeprefix(".")

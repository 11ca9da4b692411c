"""Finds the line of each key in TOML or JSON text, which the standard parsers do not report.

It runs only when there is an error to place, and it never decides what a file means.
"""

import json
import re
from collections.abc import Iterator

Place = tuple[str | int, ...]
"""The keys and list indexes that lead from the top of a file to a value."""

_TOKEN = re.compile(
    r'''"""(?:[^\\]|\\.)*?"{3,5}|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''.*?'{3,5}|'[^'\n]*'?|#[^\n]*|[\w-]+|[][{}=:,\n]""",
    re.DOTALL,
)


def places(text: str, *, is_json: bool) -> Iterator[tuple[Place, int]]:
    """Yield each key, table header and list item with its line, in the order of the text."""
    scanner = _Scanner(is_json=is_json)
    line = 1
    for match in _TOKEN.finditer(text):
        place = scanner.feed(match[0])
        if place:
            yield place, line
        line += match[0].count("\n")


class _Scanner:
    """Follows the nesting of brackets, one token at a time."""

    def __init__(self, *, is_json: bool) -> None:
        self._is_json = is_json
        self._table: Place = ()  # the last [header]
        self._open: list[tuple[Place, int | None]] = []  # each bracket; a list's has its index
        self._words: list[str] = []  # the parts of a dotted key, so far
        self._key: Place | None = None  # the key whose value comes next
        self._in_header = False

    def feed(self, token: str) -> Place | None:
        """Take a token, and return the place that it names, if any."""
        if token == (":" if self._is_json else "="):
            self._key = (self._open[-1][0] if self._open else self._table) + self._take_words()
            return self._key
        if token in "[{":
            return self._enter(token)
        if token in "]}":
            return self._leave()
        if token == "," or (token == "\n" and not self._is_json):
            self._separate(token)
        elif token[0] not in "#\n":
            if item := self._item():
                return item
            self._words.append(token)
        return None

    def _enter(self, bracket: str) -> Place | None:
        if not (self._is_json or self._open or self._key):
            self._in_header = True
            return None
        item = self._item()
        self._open.append((item or self._key or (), 0 if bracket == "[" else None))
        return item

    def _leave(self) -> Place | None:
        if self._in_header:
            self._in_header, self._table = False, self._take_words()
            return self._table
        del self._open[-1:]
        return None

    def _separate(self, token: str) -> None:
        self._words, self._key = [], None
        if token == "," and self._open:
            place, index = self._open[-1]
            if index is not None:
                self._open[-1] = (place, index + 1)

    def _item(self) -> Place | None:
        place, index = self._open[-1] if self._open else ((), None)
        return None if index is None else (*place, index)

    def _take_words(self) -> Place:
        words, self._words = self._words, []
        return tuple(map(_unquoted, words))


def _unquoted(word: str) -> str:
    if word[0] == '"' and "\\" in word:
        try:
            return str(json.loads(word))
        except ValueError:
            return word
    return word[1:-1] if word[0] in "\"'" else word

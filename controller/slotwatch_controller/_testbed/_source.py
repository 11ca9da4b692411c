"""Parses a file into plain tables, and remembers how to find a value's line."""

import json
import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._errors import InputError
from ._lines import Place, places
from ._problems import Problems

_MAX_KEY_PARTS = 32
# tomllib's time and memory grow with the square of a dotted key's length.
_DEEP_KEY = re.compile(
    r"""[\n{,][ \t]*+\[{0,2}+(?:[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.)"""
    f"{{{_MAX_KEY_PARTS}}}"
)


@dataclass(frozen=True)
class Source:
    """The text of a TOML or JSON file."""

    path: Path
    text: str
    is_json: bool

    def parse(self) -> object:
        """Return the file's contents, refusing bad syntax and any key that is given twice."""
        try:
            return self._parse_json() if self.is_json else self._parse_toml()
        except RecursionError:
            raise InputError(f"{self.path}: its brackets are nested too deeply") from None
        except ValueError:  # Python's limit on the digits of an integer
            raise InputError(f"{self.path}: holds a number that is far too long") from None

    def problems(self) -> Problems:
        """Return an empty list of problems, which will be placed in this file."""
        return Problems(self.path, self._lines)

    def _lines(self, wanted: Collection[Place]) -> dict[Place, int]:
        lines: dict[Place, int] = {}
        for place, line in places(self.text, is_json=self.is_json):
            if place in wanted:
                lines[place] = line
            elif place[:-1] in wanted:  # a table that only dotted keys name
                lines.setdefault(place[:-1], line)
        return lines

    def _parse_toml(self) -> object:
        if deep := _DEEP_KEY.search("\n" + self.text):
            line = self.text.count("\n", 0, deep.start()) + 1
            raise InputError(
                f"{self.path}:{line}: a key is nested deeper than the limit of {_MAX_KEY_PARTS}"
            )
        try:
            return tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            if re.search("overwrite|twice|Duplicate", str(error)):
                self._refuse_repeats()
            at = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error))
            if at is None:
                raise InputError(f"{self.path}: not valid TOML: {error}") from None
            raise self._syntax_error(at[1], int(at[2]), int(at[3])) from None

    def _parse_json(self) -> object:
        repeated = False

        def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            nonlocal repeated
            result = dict(pairs)
            repeated |= len(result) < len(pairs)
            return result

        try:
            document = json.loads(self.text, object_pairs_hook=table)
        except json.JSONDecodeError as error:
            raise self._syntax_error(error.msg, error.lineno, error.colno) from None
        if repeated:
            self._refuse_repeats()
            raise InputError(f"{self.path}: a key is given twice")
        return document

    def _refuse_repeats(self) -> None:
        problems = self.problems()
        first_lines: dict[Place, int] = {}
        repeat: Place | None = None
        for place, line in places(self.text, is_json=self.is_json):
            inside_repeat = repeat is not None and place[: len(repeat)] == repeat != place
            if inside_repeat or isinstance(place[-1], int):
                continue
            if place in first_lines:
                repeat = place
                problems.add(place, f"given twice (first on line {first_lines[place]}); keep one")
            first_lines.setdefault(place, line)
        problems.raise_any()

    def _syntax_error(self, cause: str, line: int, column: int) -> InputError:
        # The line itself is not quoted: it may hold a camera's password.
        found = self.text.split("\n", line)[line - 1][column - 1 : column]
        if found and found in "\u201c\u201d\u201e\u2018\u2019":
            cause = 'a curly quotation mark; type a straight one (")'
        elif found and not found.isprintable():
            cause = f"an invisible character (U+{ord(found):04X}); delete it or type a plain space"
        elif self.is_json and found in ("/", "#"):
            cause = "JSON has no comments; remove this one, or use TOML"
        elif self.is_json and found in ("]", "}"):
            cause += " (is there a comma after the last item?)"
        elif not self.is_json and (found.isalpha() or "after a key" in cause):
            cause += ' (text needs quotes, as do names with spaces or accents: "30s", "Tür")'
        kind = "JSON" if self.is_json else "TOML"
        return InputError(f"{self.path}:{line}: not valid {kind} at column {column}: {cause}")

"""Where commands print: results on standard output, and all else on standard error."""

import json
import sys
from collections.abc import Collection
from itertools import islice

from rich.console import Console
from rich.text import Text

_PIPE_COLUMNS = 1000  # Rich would otherwise fold a table in a pipe to 80


def _console(*, stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    piped = stream is None or not stream.isatty()
    return Console(
        stderr=stderr,
        # Users' names stay text, be they "[red]" or ":smile:".
        markup=False,
        highlight=False,
        emoji=False,
        soft_wrap=piped,
        width=_PIPE_COLUMNS if piped else None,
    )


out = _console(stderr=False)
err = _console(stderr=True)


def print_json(document: object) -> None:
    """Print a command's one JSON document: indented for a person, on one line for a program."""
    indent = 2 if sys.stdout.isatty() else None
    print(json.dumps(document, indent=indent, allow_nan=False), flush=True)


def warn(text: str) -> None:
    """Print a warning on standard error."""
    err.print(Text.assemble(("warning: ", "bold yellow"), text), soft_wrap=True)


def printable(text: str) -> str:
    """Return a user's text with its control characters spelt out, for a terminal or a file."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def counted(count: int, noun: str) -> str:
    """Return "1 slot" or "2,000 slots"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def abridged(names: Collection[str], *, most: int = 8) -> str:
    """Return the first few names, and how many more there are."""
    text = ", ".join(map(printable, islice(names, most)))
    return text if len(names) <= most else f"{text} and {len(names) - most:,} more"

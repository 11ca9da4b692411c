"""A cell is the text that it displays. Some kinds of cell also know what lies behind it."""

import re
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Self

from .._values import described

Row = tuple[int, list[str]]
"""A row's number (in a text file, its first line) and its cells, without the spaces around them."""

HeaderTest = Callable[[list[str]], object]
"""Says, by a true result, that a row's cells are the header that is sought."""

MAX_TITLE_ROWS = 100

_PADDING = re.compile(r"^[\s\u200b\ufeff]+|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]+$")


class Unreadable(str):
    """A cell that has lost what was typed. The text says why, in case its column matters."""

    __slots__ = ()


class Number(str):
    """A workbook's number. Its `value` has the digits that the display may round away."""

    value: float

    def __new__(cls, shown: str, value: float) -> Self:
        """Where a format hides the number, use its digits; but a hidden 0 means nothing."""
        shown = trimmed(shown)
        cell = super().__new__(cls, shown if shown.strip("#") or not value else plain(value))
        cell.value = value
        return cell


class Date(str):
    """A workbook's date or time. It has `seconds` if it can only be meant as a duration."""

    seconds: float | None

    def __new__(cls, shown: str, seconds: float | None = None) -> Self:
        """Return the cell that displays `shown`."""
        cell = super().__new__(cls, trimmed(shown))
        cell.seconds = seconds
        return cell


NO_RESULT = Unreadable("a formula without a result; open the workbook and save it again")


def error_cell(shown: str) -> Unreadable:
    """Return the cell of a formula that failed."""
    return Unreadable(f"holds the error {described(shown)}; mend its formula")


def plain(value: float) -> str:
    """Return a number with no format, to the 15 digits that spreadsheets keep."""
    return str(value) if isinstance(value, int) else f"{value:.15g}"


def trimmed(cell: str) -> str:
    """Return a cell's text without the spaces, visible or not, around it."""
    return cell.strip() if cell.isascii() else _PADDING.sub("", cell)


def cell_at(cells: list[str], column: int) -> str:
    """Return a cell of a row, which may end before that column."""
    return cells[column] if column < len(cells) else ""


def cell_name(row: int, column: int) -> str:
    """Return a cell's name, such as B3. Columns count from 0."""
    letters = ""
    column += 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def find_header(rows: Iterable[Row], is_header: HeaderTest) -> int | None:
    """Return how many rows stand above the header, if there is one."""
    for index, (_, cells) in enumerate(islice(rows, MAX_TITLE_ROWS + 1)):
        if is_header(cells):
            return index
    return None

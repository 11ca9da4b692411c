"""Splits CSV or TSV text into rows, at whichever separator makes a header of one of them."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..._errors import InputError
from .._limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from ._cells import HeaderTest, Row, error_cell, find_header, trimmed

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'\s*"?sep=([^\w"\n])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
# What a spreadsheet exports for a formula that failed.
_ERROR = re.compile(r"#(?:N/A|NAME\?|DIV/0!|(?:REF|VALUE|NUM|NULL|SPILL|CALC|ERROR)!)|Err:5\d\d")


def delimited_rows(
    path: Path, text: str, is_header: HeaderTest, *, spaces: bool
) -> tuple[list[Row], str]:
    """Return the rows that hold anything, and their separator."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows")
    if declared := _DECLARED.match(text):
        separator = declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        separator = _separator(path, text, is_header, _SEPARATORS + " " * spaces)
    if text.count(separator) > MAX_CELLS:
        raise InputError(f"{path}: has more than the limit of {MAX_CELLS:,} cells")
    rows = list(_rows(path, text, separator))
    if _ERROR.search(text):
        for _, cells in rows:
            cells[:] = (error_cell(cell) if _ERROR.fullmatch(cell) else cell for cell in cells)
    return rows, separator


def _separator(path: Path, text: str, is_header: HeaderTest, separators: str) -> str:
    head = text[: 2**21]
    for separator in separators:
        with suppress(InputError):  # quotes that are out of place for one may suit the next
            if find_header(_rows(path, head, separator), is_header) is not None:
                return separator
    commonest = max(_SEPARATORS, key=head.count)
    return commonest if commonest in head else separators[-1]


def _rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    record: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.StringIO(text.replace("\t", " ") if separator == " " else text):
            if line.count(separator) > MAX_COLUMNS:
                raise csv.Error(f"more than the limit of {MAX_COLUMNS:,} columns")
            record.append(line)
            yield line

    number = 1
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(record) > 1 or (cells and cells[-1].endswith("\n")):
                _check_quotes(record, separator)
            if any(cells := list(map(trimmed, cells))):
                yield number, cells
            number += len(record)
            record.clear()
    except csv.Error as error:
        raise InputError(f"{path}:{number}: cannot be split into cells: {error}") from None


def _check_quotes(record: list[str], separator: str) -> None:
    """Refuse a stray quotation mark, which would swallow the rows below it unnoticed."""
    lines = (re.sub(r'" +', '"', line) for line in record)
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise csv.Error('a quotation mark (") is not closed; close it or delete it') from None

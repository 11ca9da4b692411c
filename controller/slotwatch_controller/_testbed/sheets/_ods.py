"""Reads an OpenDocument spreadsheet, which stores the text of each cell as it is displayed.

The XML is read as a stream, since a run of a million empty rows must never be built.
"""

import re
from bisect import bisect_right
from xml.parsers import expat

from ._cells import NO_RESULT, Date, Number, error_cell, trimmed
from ._grid import Allowance, Grid, Merge

_CELLS = ("table-cell", "covered-table-cell")
_BREAKS = {"tab": "\t", "line-break": "\n"}
_NOT_DISPLAYED = ("annotation", "shapes", "dde-links", "tracked-changes")
_ERROR_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
_TIME = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def ods_sheets(documents: list[bytes], allowance: Allowance) -> list[Grid]:
    """Return the visible sheets in a workbook's XML documents: its styles, then its content."""
    reader = _Reader(allowance)
    for document in filter(None, documents):
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler = reader.start
        parser.EndElementHandler = reader.end
        parser.CharacterDataHandler = reader.text
        parser.Parse(document, True)
    if not reader.is_spreadsheet:
        raise ValueError("another kind of document")
    return reader.grids


class _Reader:
    def __init__(self, allowance: Allowance) -> None:
        self.grids: list[Grid] = []
        self.is_spreadsheet = False
        self._allowance = allowance
        self._style = ""
        self._hidden_styles: set[str] = set()
        self._elapsed_styles: set[str] = set()  # those such as [h]:mm
        self._column_styles: list[tuple[int, str]] = []  # each from its first column on
        self._skipped_depth = 0
        self._row = self._row_times = self._rows_spent = self._column = self._declared_columns = 0
        self._cells: list[str] = []
        self._cell: dict[str, str] | None = None  # the open cell's attributes
        self._paragraphs: list[list[str]] = []
        self._in_paragraph = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = _local(name)
        keys = {_local(key): value for key, value in attributes.items() if key != _ERROR_TYPE}
        if self._skipped_depth or self._is_skipped(tag, keys):
            self._skipped_depth += 1
        elif self._cell is not None:
            self._start_text(tag, keys)
        elif tag in _CELLS and self.is_spreadsheet:
            is_error = attributes.get(_ERROR_TYPE) == "error"
            self._cell = (keys | {"value-type": "error"}) if is_error else keys
            self._paragraphs = []
        elif tag in ("style", "time-style", "table-properties"):
            self._start_style(tag, keys)
        elif tag == "spreadsheet":
            self.is_spreadsheet = True
        elif self.is_spreadsheet:
            self._start_table_part(tag, keys)

    def end(self, name: str) -> None:
        tag = _local(name)
        if self._skipped_depth:
            self._skipped_depth -= 1
        elif tag in ("p", "h"):
            self._in_paragraph = False
        elif tag in _CELLS and self._cell is not None:
            self._end_cell(self._cell)
            self._cell = None
        elif tag == "table-row":
            after = self._row + self._row_times
            if self._cells:  # empty rows count only where something follows them
                self._allowance.spend(rows=after - 1 - self._rows_spent)
                self._rows_spent = after - 1
                self.grids[-1].add(self._row, self._cells, self._row_times)
            self._row = after

    def text(self, text: str) -> None:
        if self._in_paragraph and not self._skipped_depth:
            self._paragraphs[-1].append(text)

    def _is_skipped(self, tag: str, keys: dict[str, str]) -> bool:
        if self._cell is not None and not self._in_paragraph:
            return tag not in ("p", "h")  # a comment or a drawing
        return tag in _NOT_DISPLAYED or (
            tag == "table" and keys.get("style-name") in self._hidden_styles
        )

    def _start_style(self, tag: str, keys: dict[str, str]) -> None:
        self._style = keys.get("name", self._style)
        if tag == "table-properties" and keys.get("display") == "false":
            self._hidden_styles.add(self._style)
        based_on = keys.get("data-style-name") or keys.get("parent-style-name")
        if keys.get("truncate-on-overflow") == "false" or based_on in self._elapsed_styles:
            self._elapsed_styles.add(self._style)

    def _is_elapsed(self, keys: dict[str, str], column: int) -> bool:
        index = bisect_right(self._column_styles, column, key=lambda each: each[0])
        default = self._column_styles[index - 1][1] if index else None
        return keys.get("style-name", default) in self._elapsed_styles

    def _start_table_part(self, tag: str, keys: dict[str, str]) -> None:
        is_hidden = keys.get("visibility", "visible") != "visible"
        if tag == "table":
            self.grids.append(Grid(keys.get("name", ""), self._allowance))
            self._row, self._rows_spent, self._declared_columns = 1, 0, 0
            self._column_styles = []
        elif tag == "table-column":
            first = self._declared_columns
            self._column_styles.append((first, keys.get("default-cell-style-name", "")))
            self._declared_columns += _count(keys, "number-columns-repeated")
            if is_hidden:
                self.grids[-1].hidden_columns.append(range(first, self._declared_columns))
        elif tag == "table-row":
            self._cells, self._column = [], 0
            self._row_times = _count(keys, "number-rows-repeated")
            if is_hidden:
                self.grids[-1].hidden_rows.append(range(self._row, self._row + self._row_times))

    def _start_text(self, tag: str, keys: dict[str, str]) -> None:
        if tag in ("p", "h"):
            self._paragraphs.append([])
            self._in_paragraph = True
        elif tag == "s":
            self._allowance.spend(characters=_count(keys, "c"))
            self.text(" " * _count(keys, "c"))
        elif tag in _BREAKS:
            self.text(_BREAKS[tag])

    def _end_cell(self, keys: dict[str, str]) -> None:
        column, times = self._column, _count(keys, "number-columns-repeated")
        self._column += times
        shown = "\n".join(map("".join, self._paragraphs)) if self._paragraphs else None
        if keys.get("value-type") == "time":
            cell: str = _time(keys.get("time-value", ""), shown, self._is_elapsed(keys, column))
        else:
            cell = _cell(keys, shown)
        if cell:
            self._allowance.spend(width=self._column)
            self._cells += [""] * (column - len(self._cells)) + [cell] * times
        down, across = _count(keys, "number-rows-spanned"), _count(keys, "number-columns-spanned")
        if cell and down * across > 1:
            merge = Merge(self._row, column, self._row + down - 1, column + across - 1)
            self.grids[-1].merges.append(merge)


def _cell(keys: dict[str, str], shown: str | None) -> str:
    """Return a cell. Scripts may leave out the displayed text, or else the value."""
    match keys.get("value-type"):
        case "error":
            return error_cell(shown or "")
        case "float" | "percentage" | "currency" if keys.get("value"):
            value = float(keys["value"])
            return Number(keys["value"] if shown is None else shown, value)
        case "boolean" if "boolean-value" in keys:  # it is displayed in the user's language
            return "TRUE" if keys["boolean-value"].lower() in ("true", "1") else "FALSE"
        case "date":
            return Date(shown or keys.get("date-value", ""))
    if shown is None and "formula" in keys and "string-value" not in keys:
        return NO_RESULT
    return trimmed(shown or "") or trimmed(keys.get("string-value", ""))


def _time(value: str, shown: str | None, is_elapsed: bool) -> Date:
    if not (parts := _TIME.fullmatch(value)):
        return Date(shown or value)
    days, hours, minutes, seconds = map(float, parts.groups("0"))
    hours += 24 * days
    shown = shown or f"{hours:02.0f}:{minutes:02.0f}:{seconds:02.0f}"
    # Someone who types 1:30 may mean 90 seconds, and gets 90 minutes.
    is_time_of_day = hours < 24 and not is_elapsed
    if is_time_of_day and re.fullmatch(rf"0?{hours:.0f}:{minutes:02.0f}|\d+:\d+ ?[AP]M", shown):
        return Date(shown)
    return Date(shown, round(3600 * hours + 60 * minutes + seconds, 3))


def _local(name: str) -> str:
    return name.rpartition(" ")[2]


def _count(keys: dict[str, str], key: str) -> int:
    return max(1, int(keys.get(key, 1)))

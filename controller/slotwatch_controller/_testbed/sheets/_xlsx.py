"""Reads an .xlsx workbook: its values by openpyxl, and what that leaves out from its XML."""

import datetime
import io
import re
import warnings
import zipfile
from collections import defaultdict
from typing import Any
from xml.parsers import expat

from ._cells import NO_RESULT, Date, Number, error_cell, trimmed
from ._date_format import shown_date, shows_duration
from ._grid import Allowance, Grid, Merge
from ._number_format import shown_number, shown_text

_TRUE = ("1", "true")
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_WORTH_READING = re.compile(rb"mergeCell|hidden\s*=\s*.[1t]|[<:]f[\s/>]|\0")  # zeros: UTF-16
# Built-in formats that openpyxl spells otherwise than they are displayed in US English.
_BUILT_IN = {"mm-dd-yy": "m/d/yyyy", "m/d/yy h:mm": "m/d/yyyy h:mm", "mmss.0": "mm:ss.0"}


def xlsx_sheets(parts: dict[str, bytes], allowance: Allowance) -> list[Grid]:
    """Return the visible sheets of an unpacked workbook."""
    from openpyxl import load_workbook

    is_uncalculated = bool(_RECALCULATE.search(parts.get("xl/workbook.xml", b"")))
    archive = io.BytesIO()  # not compressed, so that openpyxl never inflates anything itself
    with zipfile.ZipFile(archive, "w") as plain:
        while parts:
            plain.writestr(*parts.popitem())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
        book = load_workbook(archive, read_only=True, data_only=True, keep_links=False)
        visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
        return [_grid(sheet, allowance, is_uncalculated) for sheet in visible]


def _grid(sheet: Any, allowance: Allowance, is_uncalculated: bool) -> Grid:
    grid = Grid(sheet.title, allowance)
    markup = _Markup(grid)
    with sheet._get_source() as source:  # openpyxl has no public way to the sheet's XML
        markup.read(source.read())
    # Scripts save formulas with no result, or all with 0, and those would pass for "no".
    all_lost = is_uncalculated and markup.results <= {"", "0"}
    sheet.reset_dimensions()  # some programs state too small a size, which would drop rows
    for number, cells in enumerate(sheet.rows, 1):
        texts = list(map(_shown, cells))
        for column in markup.formulas.get(number, ()):
            cell = cells[column]
            if cell.data_type == "n" and (all_lost or cell.value is None):
                texts[column] = NO_RESULT
        allowance.spend(rows=1, cells=0 if any(texts) else len(texts))
        grid.add(number, texts)
    return grid


class _Markup:
    """Finds a sheet's merged cells, its hidden rows and columns, and its formulas."""

    def __init__(self, grid: Grid) -> None:
        from openpyxl.utils import range_boundaries

        self.formulas: dict[int, list[int]] = defaultdict(list)  # columns, by row
        self.results: set[str] = set()
        self._grid = grid
        self._boundaries = range_boundaries
        self._row = self._cells_since = 0
        self._last_named = ""  # a cell need not say where it is
        self._open: list[str] = []
        self._in_formula = False

    def read(self, xml: bytes) -> None:
        if not _WORTH_READING.search(xml):
            return
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = lambda _: self._open.pop()
        parser.CharacterDataHandler = self._text
        parser.Parse(xml, True)

    def _start(self, name: str, keys: dict[str, str]) -> None:
        self._open.append(tag := name.rpartition(" ")[2])
        match self._open[-2:-1], tag:
            case ["row"], "c":
                self._in_formula = False
                self._cells_since = 0 if "r" in keys else self._cells_since + 1
                self._last_named = keys.get("r", self._last_named)
            case ["c"], "f":
                self._in_formula = True
                named = self._boundaries(self._last_named)[0] if self._last_named else 0
                self.formulas[self._row].append(named + self._cells_since - 1)
            case ["sheetData"], "row":
                self._row = int(float(keys.get("r", self._row + 1)))
                self._last_named, self._cells_since = "", 0
                if keys.get("hidden") in _TRUE:
                    self._grid.hidden_rows.append(range(self._row, self._row + 1))
            case ["cols"], "col" if keys.get("hidden") in _TRUE:
                self._grid.hidden_columns.append(range(int(keys["min"]) - 1, int(keys["max"])))
            case ["mergeCells"], "mergeCell":
                left, top, right, bottom = self._boundaries(keys["ref"])
                if top and left:  # not a whole row or column
                    self._grid.merges.append(Merge(top, left - 1, bottom, right - 1))

    def _text(self, text: str) -> None:
        if self._in_formula and self._open[-1] == "v" and len(self.results) < 3:
            self.results.add(text)


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return error_cell(str(value))
    if isinstance(value, bool):
        return str(value).upper()
    style = cell.number_format or "General"
    if isinstance(value, str):
        return trimmed(shown_text(value, style)) or trimmed(value)
    if isinstance(value, int | float):
        return Number(shown_number(value, style), value)
    return _date(value, _BUILT_IN.get(style, style), cell.parent.parent.epoch)


def _date(value: Any, style: str, epoch: datetime.datetime) -> Date:
    from openpyxl.utils.datetime import to_excel

    seconds = round(to_excel(value, epoch) * 86_400, 3)
    if isinstance(value, datetime.time | datetime.timedelta):
        value = epoch + datetime.timedelta(seconds=abs(seconds))
    elif not isinstance(value, datetime.datetime):
        value = datetime.datetime.combine(value, datetime.time())
    return Date(shown_date(value, seconds, style), seconds if shows_duration(style) else None)

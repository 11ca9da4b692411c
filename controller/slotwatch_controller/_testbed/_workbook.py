"""Reads the rows of an .xlsx workbook, as the text that its cells show."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._errors import InputError
from ._columns import Row, find_header
from ._delimited import MAX_CELLS, MAX_ROWS, trimmed
from ._text import MAX_FILE_MIB
from ._values import described

_MAX_PARTS = 10_000
_MAX_PACKING = 200  # real sheets pack about 10 to 1, and 30 to 1 when they are very regular
_ALWAYS_UNPACKED_BYTES = 8 * 2**20


class Unreadable(str):
    """A cell that has lost what was typed. The text says why, in case its column matters."""

    __slots__ = ()


def workbook_rows(path: Path, data: bytes) -> list[Row]:
    """Return the rows that hold anything, from the one visible sheet that has a header."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            sheets = _Workbook(path, _unpacked(path, data)).sheets()
    except InputError:
        raise
    except Exception:  # a damaged file makes openpyxl raise nearly anything
        raise InputError(
            f"{path}: is damaged, or not an .xlsx workbook; save it again as .xlsx or CSV"
        ) from None
    testbeds = [title for title, rows in sheets.items() if find_header(rows) is not None]
    if len(testbeds) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(described, testbeds[:8]))} each hold a testbed; "
            "hide or delete all but one"
        )
    return sheets[testbeds[0]] if testbeds else next(filter(None, sheets.values()), [])


def _unpacked(path: Path, data: bytes) -> io.BytesIO:
    """Copy the archive without compression, so that openpyxl never inflates anything itself."""
    limit = min(MAX_FILE_MIB * 2**20, max(_ALWAYS_UNPACKED_BYTES, _MAX_PACKING * len(data)))
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(result, "w") as plain:
        parts = packed.infolist()
        if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > limit:
            raise InputError(
                f"{path}: unpacks to more than the limit of {limit // 2**20} MiB or "
                f"{_MAX_PARTS:,} parts for a workbook of its size; save the sheet as CSV"
            )
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # other methods inflate without a bound
            with packed.open(part) as file:
                content = file.read(part.file_size)  # the declared size may be a lie
            if b"<!ENTITY" in content.replace(b"\0", b""):
                raise zipfile.BadZipFile  # XML's own way to inflate
            plain.writestr(part.filename, content)
    return result


class _Workbook:
    """Counts rows and cells across sheets, as a few bytes can place a cell very far out."""

    def __init__(self, path: Path, archive: io.BytesIO) -> None:
        self._path = path
        self._archive = archive
        self._rows = self._cells = 0

    def sheets(self) -> dict[str, list[Row]]:
        visible = (s for s in self._open(results=True).worksheets if s.sheet_state == "visible")
        return {sheet.title: self._read(sheet) for sheet in visible}

    def _open(self, *, results: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(self._archive, read_only=True, data_only=results, keep_links=False)

    def _read(self, sheet: Any) -> list[Row]:
        from openpyxl.cell.read_only import EMPTY_CELL

        rows: dict[int, list[str]] = {}
        has_blanks = False
        for number, cells in self._walk(sheet):
            if any(texts := list(map(_shown, cells))):
                rows[number] = texts
            has_blanks |= any(c.value is None and c is not EMPTY_CELL for c in cells)
        if has_blanks and find_header(rows.items()) is not None:
            self._mark_uncalculated(sheet, rows)
        return sorted(rows.items())

    def _mark_uncalculated(self, sheet: Any, rows: dict[int, list[str]]) -> None:
        """Scripts write formulas without results, and those would pass for empty cells."""
        formulas = self._open(results=False)[sheet.title]
        formulas.reset_dimensions()
        for number, (cells, typed) in enumerate(zip(sheet.rows, formulas.rows, strict=True), 1):
            for column, (cell, source) in enumerate(zip(cells, typed, strict=True)):
                if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                    rows.setdefault(number, [""] * len(cells))[column] = Unreadable(
                        "a formula without a result; open the workbook and save it again"
                    )

    def _walk(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # some programs state too small a size, which would drop rows
        for number, cells in enumerate(sheet.rows, 1):
            self._rows += 1
            self._cells += len(cells)
            if self._rows > MAX_ROWS or self._cells > MAX_CELLS:
                raise InputError(
                    f"{self._path}: has more than the limit of {MAX_ROWS:,} rows "
                    f"or {MAX_CELLS:,} cells"
                )
            yield number, cells


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"holds the error {described(value)}; mend its formula")
    if isinstance(value, str):
        return trimmed(value)
    if isinstance(value, bool):
        return str(value).upper()
    style = cell.number_format or ""
    if isinstance(value, int | float):
        if "%" in style:
            return f"{value * 100:g}%"
        text = str(value) if isinstance(value, int) else f"{value:.15g}"
        if unit := re.fullmatch(r'(?:General|[0#.]+)\\? ?"([A-Za-z ]+)"', style):
            return f"{text} {unit[1].strip()}"  # 10 shown as "10 s"
        return text.zfill(len(style)) if re.fullmatch("0+", style) else text  # 7 shown as 007
    if isinstance(value, datetime.time | datetime.timedelta) and "ss" in style.lower():
        return str(value)
    return Unreadable("has been turned into a date or a time; format it as text and type it again")

"""Reads a file of any sheet format into rows of displayed text, and finds its header."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..._errors import InputError
from .._text import decode_text, read_bytes
from .._values import described
from ._cells import HeaderTest, Row, find_header
from ._delimited import delimited_rows
from ._workbook import is_workbook, read_workbook

_STRUCK_OUT = "text that is struck out is read like any other; delete what does not count"


@dataclass(frozen=True)
class Table:
    """The rows that hold anything. They differ in length, and are not to be changed."""

    path: Path
    rows: list[Row]
    #: The header's index in `rows`, if there is one.
    header: int | None
    #: False where 1.500 may be fifteen hundred.
    point_is_decimal: bool
    #: The last column of each merged cell that is wider than one, by its row and first column.
    spans: Mapping[tuple[int, int], int] = field(default_factory=dict)
    hidden_rows: Sequence[range] = ()
    hidden_columns: Sequence[range] = ()
    #: What stands between the cells of a text file.
    separator: str | None = None
    #: What may be a mistake in the file as a whole.
    warning: str | None = None


def read_table(
    path: Path, is_header: HeaderTest, *, spaces: bool = False, sheet: str | None = None
) -> Table:
    """Read delimited text or a workbook. `is_header` picks the separator, or the sheet.

    With `spaces`, runs of spaces may separate the columns. `sheet` names the sheet to read.
    """
    data = read_bytes(path)
    return workbook_table(path, data, is_header, sheet) or text_table(
        path, decode_text(path, data), is_header, spaces=spaces
    )


def text_table(path: Path, text: str, is_header: HeaderTest, *, spaces: bool = False) -> Table:
    """Return the table in delimited text."""
    rows, separator = delimited_rows(path, text, is_header, spaces=spaces)
    header = find_header(rows, is_header)
    return Table(path, rows, header, point_is_decimal=separator in ", ", separator=separator)


def workbook_table(
    path: Path, data: bytes, is_header: HeaderTest, sheet: str | None = None
) -> Table | None:
    """Return the one visible sheet that has a header, or None if `data` is no workbook."""
    if not is_workbook(path, data):
        return None
    book = read_workbook(path, data)
    grids = [grid for grid in book.sheets if grid.rows]
    if not grids:
        raise InputError(f"{path}: its visible sheets are empty")
    if sheet is not None:
        titles = ", ".join(described(grid.title) for grid in grids[:8])
        if not (grids := [grid for grid in grids if grid.title.casefold() == sheet.casefold()]):
            raise InputError(f"{path}: has no sheet {described(sheet)}; it has {titles}")
    headed = [grid for grid in grids if find_header(grid.rows, is_header) is not None]
    if len(headed) > 1:
        titles = ", ".join(described(grid.title) for grid in headed[:8])
        raise InputError(
            f"{path}: the sheets {titles} each hold a testbed's table; hide or delete all but one, "
            "or with `import`, choose by --sensor-sheet and --target-sheet"
        )
    grid = (headed or grids)[0]
    header = find_header(grid.rows, is_header)
    spans = grid.spread_merges(0 if header is None else grid.rows[header][0])
    rows = [row for row in grid.rows if any(row[1])]
    header = find_header(rows, is_header)  # again: a merged cell may have covered some text
    hidden = grid.hidden_rows, grid.hidden_columns
    warning = _STRUCK_OUT if book.has_struck_text else None
    return Table(path, rows, header, True, spans, *hidden, warning=warning)

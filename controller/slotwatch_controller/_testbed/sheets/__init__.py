"""Spreadsheets of every format, as rows of the text that their cells display.

A file becomes a `Table` (`_table`), whatever it lists. A `Sheet` reads a table as a testbed.
"""

from ._cells import Date, Number, Row, Unreadable, cell_name
from ._columns import headings
from ._marks import says_no
from ._placeholders import is_placeholder, says_out_of_service
from ._sheet import Sheet
from ._table import Table, read_table, text_table, workbook_table

__all__ = [
    "Date",
    "Number",
    "Row",
    "Sheet",
    "Table",
    "Unreadable",
    "cell_name",
    "headings",
    "is_placeholder",
    "read_table",
    "says_no",
    "says_out_of_service",
    "text_table",
    "workbook_table",
]

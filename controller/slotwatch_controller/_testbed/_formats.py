"""Tells a testbed file's format, by its contents where its name does not say."""

import re
from pathlib import Path

from .._errors import InputError
from ._delimited import delimited_rows
from ._sheet import Sheet
from ._source import Source
from ._text import decode_text, read_bytes
from ._workbook import workbook_rows

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
# After any comments, a table's header or a key; "sep=;" is a spreadsheet's.
_TOML_START = re.compile(r"""(?:\s++|\#[^\n]*+)*+(?:\[|\Z|(?!"?sep=)[\w"'. -]++=)""", re.IGNORECASE)


def open_source(path: Path) -> Source | Sheet:
    """Read a testbed file of any format, ready to be parsed into plain tables."""
    data, suffix = read_bytes(path), path.suffix.lower()
    if data.startswith(_ZIP) and suffix not in (".toml", ".json"):
        return Sheet(path, workbook_rows(path, data), point_is_decimal=True)
    if data.startswith(_OLD_OFFICE):
        raise InputError(
            f"{path}: is an .xls workbook or has a password; save it as plain .xlsx or CSV"
        )
    text = decode_text(path, data)
    if suffix not in (".csv", ".tsv"):
        if suffix == ".json" or text.lstrip().startswith("{"):  # no TOML starts with a brace
            return Source(path, text, is_json=True)
        if suffix == ".toml" or _TOML_START.match(text):
            return Source(path, text, is_json=False)
    rows, separator = delimited_rows(path, text)
    return Sheet(path, rows, point_is_decimal=separator == ",")

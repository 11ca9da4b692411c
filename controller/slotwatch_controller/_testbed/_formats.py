"""Tells a testbed file's format, by its contents where its name does not say."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from ._source import Source
from ._text import decode_text, read_bytes

if TYPE_CHECKING:
    from .sheets import Sheet

# After any comments, a table's header or a key; "sep=;" is a spreadsheet's.
_TOML_START = re.compile(r"""(?:\s++|\#[^\n]*+)*+(?:\[|\Z|(?!"?sep=)[\w"'. -]++=)""", re.IGNORECASE)
_OLD_OFFICE_START = b"\xd0\xcf"  # such a file is told what it is, whatever its name


def open_source(path: Path) -> "Source | Sheet":
    """Read a testbed file of any format, ready to be parsed into plain tables."""
    data, suffix = read_bytes(path), path.suffix.lower()
    if suffix in (".json", ".toml") and not data.startswith(_OLD_OFFICE_START):
        text = decode_text(path, data)
        return Source(path, text, is_json=suffix == ".json" or _is_json(text))
    from .sheets import Sheet, headings, text_table, workbook_table

    if table := workbook_table(path, data, headings):
        return Sheet(table)
    text = decode_text(path, data)
    if suffix not in (".csv", ".tsv"):
        if _is_json(text):
            return Source(path, text, is_json=True)
        if _TOML_START.match(text):
            return Source(path, text, is_json=False)
    return Sheet(text_table(path, text, headings))


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{")  # no TOML starts with a brace

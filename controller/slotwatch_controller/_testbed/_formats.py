"""Tells a testbed file's format, by its contents where its name does not say."""

import re
from pathlib import Path

from ._source import Source
from ._text import decode_text, read_bytes
from .sheets import Sheet, headings, text_table, workbook_table

# After any comments, a table's header or a key; "sep=;" is a spreadsheet's.
_TOML_START = re.compile(r"""(?:\s++|\#[^\n]*+)*+(?:\[|\Z|(?!"?sep=)[\w"'. -]++=)""", re.IGNORECASE)


def open_source(path: Path) -> Source | Sheet:
    """Read a testbed file of any format, ready to be parsed into plain tables."""
    data, suffix = read_bytes(path), path.suffix.lower()
    if table := workbook_table(path, data, headings):
        return Sheet(table)
    text = decode_text(path, data)
    if suffix not in (".csv", ".tsv"):
        if suffix == ".json" or text.lstrip().startswith("{"):  # no TOML starts with a brace
            return Source(path, text, is_json=True)
        if suffix == ".toml" or _TOML_START.match(text):
            return Source(path, text, is_json=False)
    return Sheet(text_table(path, text, headings))

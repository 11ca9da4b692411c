"""Tells a workbook's format by its contents, and unpacks it within the limits."""

import io
import re
import zipfile
from pathlib import Path
from typing import NamedTuple

from ..._errors import InputError
from .._limits import MAX_FILE_MIB
from ._grid import Allowance, Grid

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_FLAT_ODS = re.compile(rb"(?:\xef\xbb\xbf)?<\?xml[^<]*<office:document\s")
_STRUCK_OUT = re.compile(
    rb"""<(?:\w+:)?strike(?:\s+val=.(?:1|true).)?\s*/?>|text-line-through-style=.(?!none)"""
)
_MAX_PARTS = 10_000
_MAX_PACKING = 500  # a regular matrix packs about 30 to 1 as .xlsx, and 180 to 1 as .ods
_ALWAYS_UNPACKED_BYTES = 8 * 2**20


def is_workbook(path: Path, data: bytes) -> bool:
    """Say whether a file is a workbook, and refuse the kinds that cannot be read."""
    if data.startswith(_OLD_OFFICE):
        raise InputError(
            f"{path}: is an .xls workbook or has a password; save it as plain .xlsx or CSV"
        )
    if path.suffix.lower() in (".toml", ".json"):
        return False
    return data.startswith(_ZIP) or bool(_FLAT_ODS.match(data))


class Workbook(NamedTuple):
    """The sheets that are not hidden, and whether any text in the file is struck out."""

    sheets: list[Grid]
    has_struck_text: bool


def read_workbook(path: Path, data: bytes) -> Workbook:
    """Read an .xlsx, .ods or .fods workbook."""
    from ._ods import ods_sheets
    from ._xlsx import xlsx_sheets

    allowance = Allowance(path)
    try:
        if not data.startswith(_ZIP):
            sheets = ods_sheets([_without_entities(data)], allowance)
            return Workbook(sheets, _strikes_out(data))
        parts = _unpacked(path, data)
        if b"encryption-data" in parts.get("META-INF/manifest.xml", b""):
            raise InputError(f"{path}: has a password; save it without one")
        if "content.xml" in parts:
            sheets = ods_sheets([parts.get("styles.xml", b""), parts["content.xml"]], allowance)
            return Workbook(sheets, _strikes_out(parts["content.xml"]))
        has_struck_text = any(map(_strikes_out, parts.values()))
        return Workbook(xlsx_sheets(parts, allowance), has_struck_text)
    except InputError:
        raise
    except Exception:  # a damaged file makes zipfile and openpyxl raise nearly anything
        raise InputError(
            f"{path}: is damaged, or not an .xlsx or .ods workbook; "
            "save it again as one of those, or as CSV"
        ) from None


def _unpacked(path: Path, data: bytes) -> dict[str, bytes]:
    limit = min(MAX_FILE_MIB * 2**20, max(_ALWAYS_UNPACKED_BYTES, _MAX_PACKING * len(data)))
    contents = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > limit:
            raise InputError(
                f"{path}: unpacks to more than the limit of {limit // 2**20} MiB or "
                f"{_MAX_PARTS:,} parts for a workbook of its size; save the sheet as CSV"
            )
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # other methods inflate without a bound
            with archive.open(part) as file:
                content = file.read(part.file_size)  # the declared size may be a lie
            contents[part.filename] = _without_entities(content)
    return contents


def _strikes_out(xml: bytes) -> bool:
    is_worth_searching = b"strike" in xml or b"line-through" in xml
    return is_worth_searching and bool(_STRUCK_OUT.search(xml))


def _without_entities(content: bytes) -> bytes:
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise ValueError("entities are XML's own way to inflate")
    return content

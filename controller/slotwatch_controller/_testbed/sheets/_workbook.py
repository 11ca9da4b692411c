"""Tells a workbook's format by its contents, and unpacks it within the limits."""

import io
import re
import zipfile
from pathlib import Path

from ..._errors import InputError
from .._limits import MAX_FILE_MIB
from ._grid import Allowance, Grid

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_FLAT_ODS = re.compile(rb"(?:\xef\xbb\xbf)?<\?xml[^<]*<office:document\s")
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


def visible_sheets(path: Path, data: bytes) -> list[Grid]:
    """Return the sheets of an .xlsx, .ods or .fods workbook, but for the hidden ones."""
    from ._ods import ods_sheets
    from ._xlsx import xlsx_sheets

    allowance = Allowance(path)
    try:
        if not data.startswith(_ZIP):
            return ods_sheets([_without_entities(data)], allowance)
        parts = _unpacked(path, data)
        if b"encryption-data" in parts.get("META-INF/manifest.xml", b""):
            raise InputError(f"{path}: has a password; save it without one")
        if "content.xml" in parts:
            return ods_sheets([parts.get("styles.xml", b""), parts["content.xml"]], allowance)
        return xlsx_sheets(parts, allowance)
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


def _without_entities(content: bytes) -> bytes:
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise ValueError("entities are XML's own way to inflate")
    return content

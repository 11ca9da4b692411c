"""The one place where a user's file turns from bytes into text."""

import json
import re
from pathlib import Path

from .._errors import InputError

_MAX_FILE_MIB = 256
_LINE_END = re.compile(r"\r+\n|\r")


def read_text(path: Path) -> str:
    """Return a file's text, without a byte-order mark and with every line end as a line feed."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_MIB * 2**20 + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > _MAX_FILE_MIB * 2**20:
        raise InputError(f"{path}: is larger than the limit of {_MAX_FILE_MIB} MiB")
    text = _decode(data)
    if text is None or "\0" in text:
        raise InputError(f"{path}: is not text in a known encoding; save it as UTF-8")
    # Tools that do not know of byte-order marks add a second; DOS ends a file with Ctrl-Z.
    text = _LINE_END.sub("\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return text


def _decode(data: bytes) -> str | None:
    # This goes by the byte-order mark, or else by where the zero bytes fall, so it suits any text.
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            return None  # the file says what it is, and is damaged
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return None

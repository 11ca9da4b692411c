"""The one place where a user's file turns from bytes into text."""

import json
import re
from pathlib import Path

from .._errors import InputError

MAX_FILE_MIB = 256
_LINE_END = re.compile(r"\r{1,3}\n|\r")
_UNKNOWN_ENCODING = "not text in one known encoding; save the file as UTF-8"

# Nearly any bytes decode as Windows-1252. These are the signs that doing so would garble names.
_NOT_WESTERN = re.compile(
    rb"""[\x81\x8d\x8f\x90\x9d]             # bytes that it leaves undefined
    | [\xc2-\xc5][\x80-\xbf]               # a UTF-8 accent: the file mixes encodings
    | ([\x80-\xff])(?!\1)[\x80-\xff]{2}  # a word in another script, but not a ruled line
    """,
    re.VERBOSE,
)


def read_text(path: Path) -> str:
    """Return a file's text, without a byte-order mark and with every line end as a line feed."""
    return decode_text(path, read_bytes(path))


def read_bytes(path: Path) -> bytes:
    """Return a file's bytes, refusing one that is over the limit."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_MIB * 2**20 + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_MIB * 2**20:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_MIB} MiB")
    return data


def decode_text(path: Path, data: bytes) -> str:
    """Return what `read_text` does, for bytes that have been read already."""
    text = _decode(path, data)
    if "\0" in text:
        raise InputError(f"{path}: {_UNKNOWN_ENCODING}")
    # Tools that do not know of byte-order marks add a second; DOS ends a file with Ctrl-Z.
    text = _LINE_END.sub("\n", text.lstrip("\ufeff").removesuffix("\x1a"))
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return text


def _decode(path: Path, data: bytes) -> str:
    # This goes by the byte-order mark, or else by where the zero bytes fall, so it suits any text.
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8" and not _NOT_WESTERN.search(data):
            return data.decode("cp1252")
        line = error.object[: error.start].decode(error.encoding, "replace").count("\n") + 1
        raise InputError(f"{path}:{line}: {_UNKNOWN_ENCODING}") from None

"""The one place where a user's file turns from bytes into text."""

import io
import json
import os
import re
import select
import stat
from pathlib import Path

from .._errors import InputError
from ._limits import MAX_FILE_MIB

_WRITER_WAIT_SECONDS = 3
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
    """Return a file's bytes, refusing a device, and a file or pipe that is over the limit."""
    limit = MAX_FILE_MIB * 2**20
    data = io.BytesIO()
    try:
        status = path.stat()
        if stat.S_ISCHR(status.st_mode) or stat.S_ISBLK(status.st_mode):
            raise InputError(f"{path}: is a device, not a file")
        if status.st_size <= limit:
            # A pipe has no size until it ends, and a file may be growing.
            with _open_pipe(path) if stat.S_ISFIFO(status.st_mode) else path.open("rb") as file:
                while data.tell() <= limit and (chunk := file.read(2**20)):
                    data.write(chunk)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if max(status.st_size, data.tell()) > limit:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_MIB} MiB")
    return data.getvalue()


def _open_pipe(path: Path) -> io.BufferedReader:
    """Open a pipe so that, if no program comes to write to it, it reads as empty."""
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    select.select([descriptor], [], [], _WRITER_WAIT_SECONDS)
    os.set_blocking(descriptor, True)
    return os.fdopen(descriptor, "rb")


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

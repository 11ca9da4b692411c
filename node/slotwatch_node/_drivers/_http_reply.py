"""The picture in a camera's HTTP reply: a snapshot, or a frame of an MJPEG stream."""

import re
from collections.abc import AsyncIterator

import httpx

from .._errors import CameraError, CameraSetupError

_MOST_BYTES = 32 * 2**20
_BUSY = (429, 502, 503, 504)
_REFUSED = (401, 403, 404)
_JPEG_START, _JPEG_END = b"\xff\xd8", b"\xff\xd9"
_BOUNDARY = re.compile(r'(?i)boundary="?-*([^";]+)')
_BLANK_LINE = re.compile(rb"\r?\n\r?\n")
_LENGTH = re.compile(rb"(?i)\ncontent-length: *(\d{1,12})")


class TransientError(CameraError):
    """The camera was busy or hung up, and may do better if it is asked again."""

    def __init__(self, message: str, *, retry_after_seconds: float = 0) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds


async def read_picture(reply: httpx.Response) -> bytes:
    """Return the encoded picture, or raise `CameraError`."""
    if reply.status_code in _BUSY:
        wait = reply.headers.get("retry-after", "").strip()
        raise TransientError(
            f"the camera is busy (HTTP {reply.status_code}); check what else is using it",
            retry_after_seconds=float(wait) if wait.isdecimal() else 0,
        )
    if reply.status_code != httpx.codes.OK:
        advice = "user name and password" if reply.status_code in (401, 403) else "address"
        kind_of_error = CameraSetupError if reply.status_code in _REFUSED else CameraError
        raise kind_of_error(f"the camera answered HTTP {reply.status_code}; check its {advice}")
    if reply.headers.get("age", "0").strip() != "0":
        raise CameraError("a cache answered with an old picture; give the camera's own address")
    kind = reply.headers.get("content-type", "")
    if kind.lower().startswith("multipart/"):
        return await _second_part(_chunks(reply), kind)
    body = b"".join([chunk async for chunk in _chunks(reply)])
    if not body:
        raise TransientError("the camera's answer was empty; check its address")
    # In a reply that declares no length, only this shows that the connection was dropped.
    if body.startswith(_JPEG_START) and _JPEG_END not in body and _ends_by_closing(reply):
        raise TransientError("the camera's picture was cut short; check its power and network")
    return body


def _ends_by_closing(reply: httpx.Response) -> bool:
    return "content-length" not in reply.headers and "transfer-encoding" not in reply.headers


async def _chunks(reply: httpx.Response) -> AsyncIterator[bytes]:
    async for chunk in reply.aiter_raw():
        if reply.num_bytes_downloaded > _MOST_BYTES:
            raise CameraError(
                f"the camera sent over {_MOST_BYTES >> 20} MiB for one picture; "
                "check that its address is a snapshot or an MJPEG stream"
            )
        yield chunk


async def _second_part(chunks: AsyncIterator[bytes], kind: str) -> bytes:
    """Skip a stream's first frame: servers greet a client with the last one that they sent."""
    # Cameras disagree on whether the declared boundary includes its leading dashes.
    match = _BOUNDARY.search(kind)
    if not match:
        raise CameraError("the camera's stream names no boundary; use its snapshot address")
    boundary = b"--" + match[1].strip().encode()
    buffer = bytearray()
    skipped = False
    async for chunk in chunks:
        buffer += chunk
        while part := _take_part(buffer, boundary):
            if skipped:
                return part
            skipped = True
    raise TransientError(
        "the camera's stream ended before a fresh frame; check its power and network"
    )


def _take_part(buffer: bytearray, boundary: bytes) -> bytes | None:
    """Remove the first part from `buffer` and return its body, if all of it has come."""
    opening = buffer.find(boundary)
    blank = _BLANK_LINE.search(buffer, opening) if opening >= 0 else None
    if not blank:
        return None
    start = blank.end()
    length = _LENGTH.search(buffer, opening, start)
    end = start + int(length[1]) if length else buffer.find(boundary, start)
    if not start <= end <= len(buffer):
        return None
    body = bytes(buffer[start:end])
    del buffer[:end]
    return body if length else body.rstrip(b"-").rstrip(b"\r\n")

"""Cameras at `http://` and `https://` addresses: a snapshot, or an MJPEG stream."""

import asyncio
import logging
import re
import ssl
import time
from collections.abc import AsyncIterator
from contextlib import closing
from urllib.parse import unquote

import httpx

from .._camera import Frame, without_password
from .._errors import CameraError

_MOST_BYTES = 32 * 2**20
_HEADERS = {"Cache-Control": "no-cache", "Pragma": "no-cache", "Accept-Encoding": "identity"}
# It reaches to the last "@", because people paste passwords without escaping them.
_LOGIN = re.compile(r"//([^:/@]*):(?!\d+/)(.*)@|//([^:/@]+)@")
_BOUNDARY = re.compile(r'(?i)boundary="?-*([^";]+)')
_BLANK_LINE = re.compile(rb"\r?\n\r?\n")
_LENGTH = re.compile(rb"(?i)\ncontent-length: *(\d{1,12})")

# httpx logs each address that it fetches, and many cameras take their password in the query.
logging.getLogger("httpx").setLevel(logging.WARNING)


class HttpCamera:
    """Makes a new connection for each frame, so that no buffer can hold an old one."""

    def __init__(self, address: str, *, timeout_seconds: float = 10.0) -> None:
        self._address = address
        self._timeout_seconds = timeout_seconds
        self._url, self._login = _split_login(address)
        self._auth: httpx.Auth | None = None
        # Loading the system's certificates is slow, so plain HTTP gets a context that has none.
        secure = self._url.scheme == "https"
        self._tls = (
            ssl.create_default_context() if secure else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        )

    def capture(self, not_before: float) -> Frame:
        """Ask for a picture, no earlier than `not_before`."""
        time.sleep(max(0.0, not_before - time.monotonic()))
        try:
            # httpx's timeouts start again with each byte. Only cancelling bounds the whole.
            with closing(asyncio.new_event_loop()) as loop:
                try:
                    fetch = asyncio.wait_for(self._fetch(), self._timeout_seconds)
                    return Frame(loop.run_until_complete(fetch))
                finally:
                    loop.run_until_complete(loop.shutdown_asyncgens())
        except TimeoutError:
            cause = f"gave no whole picture in {self._timeout_seconds:g} s"
        except (httpx.HTTPError, OSError, NotImplementedError) as error:
            detail = without_password(str(error) or type(error).__name__, self._address)
            cause = f"could not be read ({detail})"
        raise CameraError(f"the camera at {self._url.host} {cause}; check its power and network")

    def release(self) -> None:
        """Do nothing: no connection outlives its capture."""

    async def _fetch(self) -> bytes:
        async with httpx.AsyncClient(
            headers=_HEADERS, verify=self._tls, trust_env=False, timeout=None
        ) as client:
            async with client.stream("GET", self._url, auth=self._auth) as reply:
                if reply.status_code != httpx.codes.UNAUTHORIZED or not self._login:
                    return await _picture(reply)
                # The password waits for the challenge: a digest camera never gets it in clear.
                digest = "digest" in reply.headers.get("www-authenticate", "").lower()
                self._auth = (httpx.DigestAuth if digest else httpx.BasicAuth)(*self._login)
            async with client.stream("GET", self._url, auth=self._auth) as reply:
                return await _picture(reply)


def _split_login(address: str) -> tuple[httpx.URL, tuple[str, str] | None]:
    login = None
    if match := _LOGIN.match(address, address.find("//")):
        login = unquote(match[1] or match[3] or ""), unquote(match[2] or "")
        address = address.replace(match[0], "//", 1)
    try:
        if (url := httpx.URL(address)).host:
            return url, login
    except httpx.InvalidURL:
        pass
    raise CameraError("the address is malformed; write it as http://USER:PASSWORD@HOST:PORT/PATH")


async def _picture(reply: httpx.Response) -> bytes:
    if reply.status_code != httpx.codes.OK:
        advice = "user name and password" if reply.status_code in (401, 403) else "address"
        raise CameraError(f"the camera answered HTTP {reply.status_code}; check its {advice}")
    if reply.headers.get("age", "0").strip() != "0":
        raise CameraError("a cache answered with an old picture; give the camera's own address")
    kind = reply.headers.get("content-type", "")
    if kind.lower().startswith("multipart/"):
        return await _second_part(_chunks(reply), kind)
    if body := b"".join([chunk async for chunk in _chunks(reply)]):
        return body
    raise CameraError("the camera's answer was empty; check its address")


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
    raise CameraError("the camera's stream ended before a fresh frame; check its power and network")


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

"""Cameras at `http://` and `https://` addresses: a snapshot, or an MJPEG stream."""

import asyncio
import logging
import re
import ssl
import time
from collections.abc import Awaitable, Iterator
from contextlib import AsyncExitStack, closing, suppress
from typing import TypeVar
from urllib.parse import unquote

import httpx

from slotwatch_protocol import without_secrets_of

from .._camera import Frame
from .._errors import CameraError, CameraSetupError
from . import _tls
from ._http_reply import TransientError, read_picture
from ._limits import TIMEOUT_SECONDS

_MOST_REDIRECTS = 5
#: For how long a busy camera is asked again, unless the caller says.
_RETRY_SECONDS = 3.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 1.0
_HANDSHAKE_SECONDS = 2.0
_DROPPED = (
    httpx.ReadError,
    httpx.WriteError,
    httpx.RemoteProtocolError,
    ConnectionResetError,
    BrokenPipeError,
    ssl.SSLEOFError,
)
_HEADERS = {"Cache-Control": "no-cache", "Pragma": "no-cache", "Accept-Encoding": "identity"}
# It reaches to the last "@", because people paste passwords without escaping them.
_LOGIN = re.compile(r"//([^:/@]*):(?!\d+/)(.*)@|//([^:/@]+)@")

# httpx logs each address that it fetches, and many cameras take their password in the query.
logging.getLogger("httpx").setLevel(logging.WARNING)

_Result = TypeVar("_Result")


class HttpCamera:
    """Makes a new connection for each frame, so that no buffer can hold an old one."""

    def __init__(
        self,
        address: str,
        *,
        fingerprint: str | None = None,
        timeout_seconds: float = TIMEOUT_SECONDS,
    ) -> None:
        self._address = address
        self._timeout_seconds = timeout_seconds
        self._url, self._login = split_login(address)
        self._auth: httpx.Auth | None = None
        if fingerprint is None:
            self._context = usual_context(self._url.scheme)
        elif self._url.scheme == "https":
            self._context = _tls.pinned_context(_tls.read_fingerprint(fingerprint))
        else:
            raise CameraError("`fingerprint` is given, but http:// is not encrypted; use https://")

    def capture(
        self, not_before: float, *, deadline: float | None = None, retry_until: float | None = None
    ) -> Frame:
        """Ask for a picture, no earlier than `not_before`, and again while the camera is busy."""
        time.sleep(max(0.0, not_before - time.monotonic()))
        began = time.monotonic()
        deadline = began + self._timeout_seconds if deadline is None else deadline
        retry_until = min(deadline, began + _RETRY_SECONDS if retry_until is None else retry_until)
        least_pause = _FIRST_PAUSE_SECONDS
        while True:
            requested = time.monotonic()
            try:
                return Frame(self._attempt(max(0, deadline - requested)), requested=requested)
            except TransientError as error:
                seconds_left, wish = retry_until - time.monotonic(), error.retry_after_seconds
                pause = max(least_pause, wish if wish < seconds_left else seconds_left / 2)
                if pause < seconds_left:
                    time.sleep(pause)
                if pause >= seconds_left or time.monotonic() >= retry_until:
                    raise CameraError(str(error)) from None
            least_pause = min(2 * least_pause, _LONGEST_PAUSE_SECONDS)

    def release(self) -> None:
        """Do nothing: no connection outlives its capture."""

    def _attempt(self, seconds: float) -> bytes:
        try:
            return run_within(seconds, self._follow())
        except TimeoutError:
            raise CameraError(
                f"the camera at {self._url.host} gave no whole picture in {seconds:.3g} s; "
                "check its power and network"
            ) from None

    async def _follow(self) -> bytes:
        """Fetch the picture, wherever it has moved to."""
        url = self._url
        # One for each origin, so that neither the pin nor a cookie serves for another.
        clients: dict[str, httpx.AsyncClient] = {}
        async with AsyncExitStack() as stack:
            for _ in range(_MOST_REDIRECTS + 1):
                if _origin(url) not in clients:
                    clients[_origin(url)] = await stack.enter_async_context(self._client(url))
                try:
                    found = await self._get(clients[_origin(url)], url)
                except (httpx.HTTPError, httpx.InvalidURL, OSError, NotImplementedError) as error:
                    raise self._explain(error, url) from None
                if isinstance(found, bytes):
                    return found
                url = found
        raise CameraSetupError(
            f"the camera redirects over {_MOST_REDIRECTS} times; check its address"
        )

    def _client(self, url: httpx.URL) -> httpx.AsyncClient:
        context = self._context if self._is_own(url) else usual_context(url.scheme)
        return httpx.AsyncClient(headers=_HEADERS, verify=context, trust_env=False, timeout=None)

    async def _get(self, client: httpx.AsyncClient, url: httpx.URL) -> bytes | httpx.URL:
        """Return the picture at `url`, or where it redirects to."""
        own = self._is_own(url)
        async with client.stream("GET", url, auth=self._auth if own else None) as reply:
            if reply.status_code != httpx.codes.UNAUTHORIZED or not self._login:
                return await _picture_or_redirect(reply)
            if not own:
                raise CameraSetupError(_redirected(url, "asks for a login, and is sent none"))
            self._auth = auth_for(reply, self._login)
        async with client.stream("GET", url, auth=self._auth) as reply:
            return await _picture_or_redirect(reply)

    def _is_own(self, url: httpx.URL) -> bool:
        return _origin(url) == _origin(self._url)

    def _explain(self, error: Exception, url: httpx.URL) -> CameraError:
        causes = list(causes_of(error))
        if any(isinstance(cause, ssl.SSLCertVerificationError) for cause in causes):
            problem = "has a certificate that is not trusted"
            if not self._is_own(url):
                return CameraSetupError(_redirected(url, problem))
            with (
                suppress(OSError),
                _tls.connect_unverified(url.host, url.port or 443, _HANDSHAKE_SECONDS) as peer,
            ):
                advice = _tls.how_to_pin(_tls.fingerprint_of(peer))
                return CameraSetupError(f"the camera at {url.host} {problem}; {advice}")
        detail = without_secrets_of(self._address, str(error) or type(error).__name__)
        dropped = any(isinstance(cause, _DROPPED) for cause in causes)
        return (TransientError if dropped else CameraError)(
            f"the camera at {url.host} could not be read ({detail}); check its power and network"
        )


def run_within(seconds: float, exchange: Awaitable[_Result]) -> _Result:
    """Run an exchange on a loop of its own, or raise `TimeoutError`."""
    # httpx's timeouts start again with each byte. Only cancelling bounds the whole.
    with closing(asyncio.new_event_loop()) as loop:
        try:
            return loop.run_until_complete(asyncio.wait_for(exchange, seconds))
        finally:
            loop.run_until_complete(loop.shutdown_asyncgens())


def split_login(address: str) -> tuple[httpx.URL, tuple[str, str] | None]:
    """Return an address without its login, and the login."""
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


def auth_for(challenge: httpx.Response, login: tuple[str, str]) -> httpx.Auth:
    """Answer a challenge. The password waits for one, so a digest server never gets it in clear."""
    digest = "digest" in challenge.headers.get("www-authenticate", "").lower()
    return (httpx.DigestAuth if digest else httpx.BasicAuth)(*login)


async def _picture_or_redirect(reply: httpx.Response) -> bytes | httpx.URL:
    if reply.next_request is None:
        return await read_picture(reply)
    url = reply.next_request.url
    if url.scheme not in ("http", "https") or (url.port or 0) > 65535:
        raise CameraSetupError("the camera redirects to what is no web address; check its address")
    return url.copy_with(userinfo=b"")  # httpx would send it as a login


def _origin(url: httpx.URL) -> str:
    return f"{url.scheme}://{url.netloc.decode()}"


def _redirected(url: httpx.URL, problem: str) -> str:
    return (
        f"the camera redirects to {_origin(url)}, which {problem}; "
        "if that is your camera, give it as the address"
    )


def usual_context(scheme: str) -> ssl.SSLContext:
    """Trust the system's authorities. Loading them is slow, so for plain HTTP it trusts none."""
    secure = scheme == "https"
    return ssl.create_default_context() if secure else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def causes_of(error: BaseException | None) -> Iterator[BaseException]:
    """Yield `error`, and each one that led to it."""
    while error:
        yield error
        error = error.__cause__ or error.__context__

"""Switches at `http://` and `https://` addresses: a smart plug, or a PoE port."""

import os
import ssl

import httpx

from .._drivers import _tls
from .._drivers._http import auth_for, causes_of, run_within, split_login, usual_context
from .._errors import CameraError, CameraSetupError, SwitchError
from .._switch import TIMEOUT_SECONDS, checked_timeout

_METHODS = ("GET", "POST", "PUT", "PATCH")
_HEADERS = {"Cache-Control": "no-cache"}


class HttpSwitch:
    """Sends one request. A status of 2xx confirms that it has switched.

    A redirect does not, since it may lead to a login page. Errors name the host alone: any other
    part of an address, and whatever the switch answers, may hold a secret.
    """

    def __init__(
        self,
        on: str,
        off: str,
        *,
        method: str | None = None,
        on_body: str = "",
        off_body: str = "",
        fingerprint: str | None = None,
        timeout_seconds: float = TIMEOUT_SECONDS,
    ) -> None:
        if not (isinstance(on_body, str) and isinstance(off_body, str)):
            raise SwitchError("`on_body` and `off_body` must be text")
        self._method = str(method or ("POST" if on_body or off_body else "GET")).upper()
        if self._method not in _METHODS:
            raise SwitchError(f"`method` must be one of {', '.join(_METHODS)}")
        self._bodies = {True: on_body, False: off_body}
        self._timeout_seconds = checked_timeout(timeout_seconds)
        try:
            self._places = {True: split_login(on), False: split_login(off)}
            pin = None if fingerprint is None else _tls.read_fingerprint(fingerprint)
        except CameraError as error:
            raise SwitchError(str(error)) from None
        schemes = {url.scheme for url, _ in self._places.values()}
        if pin and "http" in schemes:
            raise SwitchError("`fingerprint` is given, but http:// is not encrypted; use https://")
        scheme = "https" if "https" in schemes else "http"
        self._context = _tls.pinned_context(pin) if pin else usual_context(scheme)

    def turn(self, *, on: bool) -> None:
        """Send the one request or the other, on a new connection."""
        try:
            cause = _refusal(run_within(self._timeout_seconds, self._ask(on=on)))
        except TimeoutError:
            cause = f"did not answer in {self._timeout_seconds:g} s"
        except (httpx.HTTPError, OSError, CameraSetupError, NotImplementedError) as error:
            cause = _failure(error)
        if cause:
            raise SwitchError(f"the switch at {self._places[on][0].host} {cause}")

    def close(self) -> None:
        """Do nothing: no connection outlives its request."""

    async def _ask(self, *, on: bool) -> int:
        (url, login), body = self._places[on], self._bodies[on]
        headers = _HEADERS | ({"Content-Type": _content_type(body)} if body else {})
        async with httpx.AsyncClient(
            headers=headers, verify=self._context, trust_env=False, timeout=None
        ) as client:
            async with client.stream(self._method, url, content=body) as reply:
                if reply.status_code != httpx.codes.UNAUTHORIZED or not login:
                    return reply.status_code
            auth = auth_for(reply, login)
            async with client.stream(self._method, url, content=body, auth=auth) as reply:
                return reply.status_code


def _content_type(body: str) -> str:
    if body.lstrip().startswith(("{", "[")):
        return "application/json"
    return "application/x-www-form-urlencoded" if "=" in body else "text/plain"


def _refusal(status: int) -> str | None:
    if httpx.codes.is_success(status):
        return None
    if status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
        return f"answered HTTP {status}; check its user name and password"
    advice = "" if httpx.codes.is_server_error(status) else "; check its address"
    return f"answered HTTP {status}{advice}"


def _failure(error: BaseException) -> str:
    for cause in causes_of(error):
        if isinstance(cause, CameraSetupError):
            return "has another certificate than the `fingerprint` in power_options"
        if isinstance(cause, ssl.SSLCertVerificationError):
            return "has a certificate that is not trusted; give its `fingerprint` in power_options"
        if isinstance(cause, ConnectionError) and cause.errno:
            return f"could not be reached ({os.strerror(cause.errno)})"
    return f"could not be reached ({type(error).__name__})"

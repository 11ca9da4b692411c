"""The API of `slotwatch serve`, from another process. The methods are the service's own."""

from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, urlsplit

import httpx

from .._errors import BusyError, ControllerError, InputError, RigError
from .._model import RunOptions
from ._frames import FrameList, FrameQuery
from ._pictures import Original
from ._proxy import route_to
from ._token import given_token, kept_token, token_file

Document = dict[str, Any]

REDUCED_HEADER, NEXT_SLOT_HEADER = "X-Slotwatch-Reduced", "X-Slotwatch-Next-Slot"

_QUICK = httpx.Timeout(60, connect=5)
#: Planning, stopping and checking a rig take as long as their options and the rig say.
_PATIENT = httpx.Timeout(60, connect=5, read=None)
_LEASE_TIMEOUT = httpx.Timeout(5)
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class UnreachableError(RigError):
    """The server did not answer. It may be restarting."""


class _NotFoundError(InputError):
    """The server has no such thing."""


class Client:
    """Speaks to the server at `url`. Raises InputError, BusyError or RigError, as it does.

    For a private authority's certificate, set `SSL_CERT_FILE`.
    """

    def __init__(self, url: str, token: str) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host or address.userinfo:
            raise InputError("The server's address must be like http://HOST:8080, with no login.")
        token = token.strip()
        if not (token and token.isascii() and token.isprintable()):
            raise InputError("Set SLOTWATCH_TOKEN to the server's token, which is ASCII text.")
        self.url = str(address).rstrip("/")
        transport, variable = route_to(address)
        self._by_proxy = f" through the proxy in {variable}" if variable else ""
        self._http = httpx.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {token}"},
            timeout=_QUICK,
            transport=transport,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    def state(self) -> Document:
        """Return what the rig is doing now."""
        return self._json("GET", "/state")

    def plan(self) -> Document:
        """Return the schedule and the testbed."""
        return self._json("GET", "/plan", timeout=_PATIENT)

    def testbed(self, slot_seconds: float) -> Document:
        """Return the testbed, with the windows that a run on such slots would have."""
        try:
            return self._json("GET", "/testbed", params={"slot_seconds": slot_seconds})
        except _NotFoundError:  # an older server, whose windows keep their slots at any length
            testbed: Document = self.plan()["testbed"]
            return testbed

    def start(self, options: RunOptions, *, lease: str | None = None) -> Document:
        """Plan a run and start it."""
        body = options.given() | {"lease": lease}
        return self._json("POST", "/runs", json=body, timeout=_PATIENT)

    def stop(self, *, lease: str | None = None) -> Document:
        """Stop the run, and return once it has ended."""
        return self._json("POST", "/stop", json={"lease": lease}, timeout=_PATIENT)

    def runs(self, limit: int = 20) -> Document:
        """Return the newest runs."""
        return self._json("GET", "/runs", params={"limit": limit})

    def report(self, run: str) -> Document:
        """Return a run's report."""
        return self._json("GET", _path(run), timeout=_PATIENT)

    def export(self, run: str, format: str) -> bytes:
        """Return a run's report as "html", "xml", "csv" or "json"."""
        return self._send("GET", f"{_path(run)}/report.{format}", timeout=_PATIENT).content

    def timeline(self, run: str, first: int | None = None, last: int | None = None) -> Document:
        """Return the frames and events of some slots."""
        slots = _given({"first": first, "last": last})
        return self._json("GET", f"{_path(run)}/timeline", params=slots)

    def picture(self, run: str, device: str, slot: int) -> bytes | None:
        """Return a frame as JPEG, or None if there is none."""
        query = {"device": device, "slot": slot}
        try:
            return self._send("GET", f"{_path(run)}/picture", params=query).content
        except _NotFoundError:
            return None

    def frames(self, query: FrameQuery, page: str | None = None) -> FrameList:
        """Return a page of the frames that `query` asks for."""
        params = vars(query.subject) | {"since": query.since, "until": query.until, "page": page}
        try:
            return FrameList.from_document(self._json("GET", "/frames", params=_given(params)))
        except _NotFoundError:
            raise RigError(f"{self.url} is too old to list pictures. Upgrade it.") from None

    def original(self, run: str, device: str, slot: int) -> Original:
        """Return a picture as it was taken. Raises TimeoutError if its node is silent."""
        path, query = f"{_path(run)}/original", {"device": device, "slot": slot}
        response = self._send("GET", path, params=query, timeout=_PATIENT, expected=(404, 504))
        if response.status_code == 504:
            raise TimeoutError
        if response.status_code == 404:
            later = response.headers.get(NEXT_SLOT_HEADER, "")
            return Original(None, next_slot=int(later) if later.isdecimal() else None)
        return Original(response.content, reduced=REDUCED_HEADER in response.headers)

    def doctor(self, lease: str | None = None) -> Document:
        """Check the rig."""
        return self._json("POST", "/doctor", json={"lease": lease}, timeout=_PATIENT)

    def calibrate(self, lease: str | None = None) -> Document:
        """Discover who sees what."""
        return self._json("POST", "/calibrate", json={"lease": lease}, timeout=_PATIENT)

    def maintain(self, camera: str, out: bool) -> Document:
        """Take a camera out for maintenance, or put it back."""
        return self._json("PUT", "/maintenance", json={"camera": camera, "out": out})

    def acquire(self, holder: str, lease: str | None = None) -> Document:
        """Ask for the rig, or with `lease` keep it or the place in its queue."""
        body = {"holder": holder, "lease": lease}
        return self._json("POST", "/lease", json=body, timeout=_LEASE_TIMEOUT)

    def release(self, lease: str) -> Document:
        """Give up a lease."""
        return self._json("DELETE", f"/lease/{quote(lease, safe='')}")

    def _json(self, method: str, path: str, **request: Any) -> Document:
        try:
            document: Document = self._send(method, path, **request).json()
        except ValueError:
            raise RigError(f"{self.url} does not answer as slotwatch. Check the address.") from None
        return document

    def _send(
        self, method: str, path: str, *, expected: tuple[int, ...] = (), **request: Any
    ) -> httpx.Response:
        try:
            response = self._http.request(method, path, **request)
        except httpx.HTTPError as error:
            raise UnreachableError(
                f"The server {self.url} did not answer{self._by_proxy} "
                f"({str(error) or type(error).__name__}). "
                "Check the address, and that `slotwatch serve` is running."
            ) from None
        if not response.is_success and response.status_code not in expected:
            raise self._error(response)
        return response

    def _error(self, response: httpx.Response) -> ControllerError:
        try:
            detail = str(response.json()["detail"])
        except (ValueError, KeyError, TypeError):
            return UnreachableError(
                f"{self.url} answered{self._by_proxy} with status {response.status_code}."
            )
        match response.status_code:
            case 401:
                return InputError(f"{self.url} refused the token. Set SLOTWATCH_TOKEN to its own.")
            case 404:
                return _NotFoundError(detail)
            case 409:
                return BusyError(detail)
        return InputError(detail) if response.is_client_error else RigError(detail)


def connect(url: str, state: Path | None) -> Client:
    """Return a client. The token that a server here made is sent to this machine only."""
    try:
        local = urlsplit(url).hostname in _LOOPBACK
    except ValueError:
        local = False
    token = given_token() or (kept_token(token_file(state), create=False) if local else "")
    return Client(url, token)


def _path(run: str) -> str:
    if not run.strip("."):
        raise InputError(f"There is no run {run!r}. `slotwatch runs` lists them.")
    return f"/runs/{quote(run, safe='')}"


def _given(values: Document) -> Document:
    return {name: value for name, value in values.items() if value is not None}

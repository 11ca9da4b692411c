"""Who may use the API: the tokens, the cookies that stand for them, and failed logins."""

import hmac
import secrets
import time
from base64 import b64decode
from collections import deque
from contextlib import suppress
from typing import Literal

from starlette.requests import HTTPConnection

#: What a caller may do. Whoever may write may also read.
Right = Literal["read", "write"]

COOKIE_SECONDS = 7 * 24 * 3600
FAILURE_SECONDS = 60
_MOST_FAILURES = 10


class Access:
    """Judges tokens and cookies. Cookies are signed, not stored, so they outlive a restart."""

    def __init__(self, token: str, read_token: str | None = None) -> None:
        self._tokens: dict[Right, bytes] = {"read": read_token.encode()} if read_token else {}
        self._tokens["write"] = token.encode()
        self._failures: deque[float] = deque(maxlen=_MOST_FAILURES + 1)
        self._logged_out: set[str] = set()

    def right_of_token(self, text: str) -> Right | None:
        """Return what `text` allows, in a time that does not tell how near it is to a token."""
        given = text.strip().encode(errors="backslashreplace")
        return next((r for r, own in self._tokens.items() if hmac.compare_digest(given, own)), None)

    def right_of_header(self, authorization: str) -> Right | None:
        """Return what an `Authorization` header allows."""
        scheme, _, value = authorization.partition(" ")
        if scheme.lower() == "bearer":
            return self.right_of_token(value)
        # Some dashboards can send only a password. A browser would remember one, and send it
        # unasked, so the token that writes is not taken in this way.
        with suppress(ValueError):
            password = b64decode(value).decode("latin-1").partition(":")[2]
            if scheme.lower() == "basic" and self.right_of_token(password) == "read":
                return "read"
        return None

    def fail(self) -> bool:
        """Count a failed login, and say whether there have been too many of late."""
        self._failures.append(now := time.monotonic())
        return len(self._failures) > _MOST_FAILURES and now - self._failures[0] < FAILURE_SECONDS

    def new_cookie(self, right: Right) -> str:
        """Return a cookie's value. The token of `right` signs it, and cannot be read from it."""
        claim = f"{int(time.time()) + COOKIE_SECONDS}.{secrets.token_hex(8)}"
        return f"{claim}.{self._sign(claim, right)}"

    def right_of_cookie(self, value: str) -> Right | None:
        """Return what `value` allows, if it is a cookie of ours that still holds."""
        claim, _, signature = value.rpartition(".")
        if value.isascii() and value not in self._logged_out:
            for right in self._tokens:
                if hmac.compare_digest(signature, self._sign(claim, right)):
                    expiry = claim.partition(".")[0]
                    holds = expiry.isdecimal() and float(expiry) > time.time()
                    return right if holds else None
        return None

    def log_out(self, value: str) -> None:
        """Refuse this cookie from now on."""
        if self.right_of_cookie(value):
            self._logged_out.add(value)

    def _sign(self, claim: str, right: Right) -> str:
        return hmac.new(self._tokens[right], f"cookie {claim}".encode(), "sha256").hexdigest()


def cookie_name(request: HTTPConnection) -> str:
    """Name the cookie after the port, as browsers share cookies among a host's ports."""
    _, port = request.scope.get("server") or (None, None)
    return f"slotwatch_{port}"

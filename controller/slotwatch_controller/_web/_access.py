"""Who may use the API: the token, the cookie that stands for it, and the count of failed logins."""

import hmac
import secrets
import time
from collections import deque

from starlette.requests import HTTPConnection

COOKIE_SECONDS = 7 * 24 * 3600
FAILURE_SECONDS = 60
_MOST_FAILURES = 10


class Access:
    """Judges tokens and cookies. Cookies are signed, not stored, so they outlive a restart."""

    def __init__(self, token: str) -> None:
        self._token = token.encode()
        self._failures: deque[float] = deque(maxlen=_MOST_FAILURES + 1)
        self._logged_out: set[str] = set()

    def is_token(self, text: str) -> bool:
        """Say whether `text` is the token, in a time that does not tell how near it is."""
        return hmac.compare_digest(text.strip().encode(errors="backslashreplace"), self._token)

    def fail(self) -> bool:
        """Count a failed login, and say whether there have been too many of late."""
        self._failures.append(now := time.monotonic())
        return len(self._failures) > _MOST_FAILURES and now - self._failures[0] < FAILURE_SECONDS

    def new_cookie(self) -> str:
        """Return a cookie's value, from which the token cannot be read."""
        claim = f"{int(time.time()) + COOKIE_SECONDS}.{secrets.token_hex(8)}"
        return f"{claim}.{self._sign(claim)}"

    def is_cookie(self, value: str) -> bool:
        """Say whether `value` is a cookie of ours that still holds."""
        claim, _, signature = value.rpartition(".")
        return (
            value.isascii()
            and hmac.compare_digest(signature, self._sign(claim))
            and int(claim.partition(".")[0]) > time.time()
            and value not in self._logged_out
        )

    def log_out(self, value: str) -> None:
        """Refuse this cookie from now on."""
        if self.is_cookie(value):
            self._logged_out.add(value)

    def _sign(self, claim: str) -> str:
        return hmac.new(self._token, f"cookie {claim}".encode(), "sha256").hexdigest()


def cookie_name(request: HTTPConnection) -> str:
    """Name the cookie after the port, as browsers share cookies among a host's ports."""
    _, port = request.scope.get("server") or (None, None)
    return f"slotwatch_{port}"

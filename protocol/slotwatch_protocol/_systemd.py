"""Telling systemd that a service is ready, and still alive."""

import math
import os
import socket
import time
from contextlib import suppress

_FEED_SECONDS = 1.0


class Watchdog:
    """Speaks on `NOTIFY_SOCKET`, and is silent where there is none.

    Feed it from the loop that does the work: from a timer of its own it would prove nothing.
    """

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._fed_at = -math.inf

    def feed(self) -> None:
        """Say that the service is up and working. Calls beyond one a second cost nothing."""
        if not self._address or time.monotonic() - self._fed_at < _FEED_SECONDS:
            return
        self._fed_at = time.monotonic()
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.sendto(b"READY=1\nWATCHDOG=1", socket.MSG_DONTWAIT, self._address)

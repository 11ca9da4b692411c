"""The state as server-sent events, computed once however many listen."""

import asyncio
import json
import math
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

_BEAT_SECONDS = 1.0


class Feed:
    """Gives each listener the newest state. A slow listener skips some, and delays nobody."""

    def __init__(self, state: Callable[[], object]) -> None:
        self._state = state
        self._event = b""
        self._stale_at = -math.inf
        self._closed = asyncio.Event()

    def close(self) -> None:
        """End every stream, which a server that is shutting down would otherwise wait for."""
        self._closed.set()

    async def listen(self) -> AsyncIterator[bytes]:
        """Yield an event at once, and then one a second."""
        while not self._closed.is_set():
            if time.monotonic() >= self._stale_at:
                state = json.dumps(self._state(), separators=(",", ":"))
                self._event = f"data: {state}\nretry: 1000\n\n".encode()
                self._stale_at = time.monotonic() + _BEAT_SECONDS
            stale_at = self._stale_at
            yield self._event
            with suppress(TimeoutError):
                await asyncio.wait_for(self._closed.wait(), stale_at - time.monotonic())

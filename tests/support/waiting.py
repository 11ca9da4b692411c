"""Wait for a condition, never for a fixed time."""

import asyncio
import time

POLL_SECONDS = 0.01


def wait_until(cond, *, timeout_seconds=20, poll_seconds=POLL_SECONDS):
    """Return what `cond()` gives once that is true; fail the test if it never is."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout_seconds
    while not (value := cond()):
        assert time.monotonic() < deadline, f"still false after {timeout_seconds} s"
        time.sleep(poll_seconds)
    return value


async def until(cond, *, timeout_seconds=20):
    """Like `wait_until`, while the event loop runs."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout_seconds
    while not (value := cond()):
        assert time.monotonic() < deadline, f"still false after {timeout_seconds} s"
        await asyncio.sleep(POLL_SECONDS)
    return value

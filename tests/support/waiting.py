"""Wait for a condition, never for a fixed time."""

import asyncio
import time

POLL_SECONDS = 0.01
#: For whatever is sure to come, on a machine that is busy with other tests.
PATIENCE_SECONDS = 60


def wait_until(cond, *, timeout_seconds=PATIENCE_SECONDS, poll_seconds=POLL_SECONDS):
    """Return what `cond()` gives once that is true; fail the test if it never is."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout_seconds
    while not (value := cond()):
        assert time.monotonic() < deadline, f"still false after {timeout_seconds} s"
        time.sleep(poll_seconds)
    return value


async def until(cond, *, timeout_seconds=PATIENCE_SECONDS):
    """Like `wait_until`, while the event loop runs."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout_seconds
    while not (value := cond()):
        assert time.monotonic() < deadline, f"still false after {timeout_seconds} s"
        await asyncio.sleep(POLL_SECONDS)
    return value

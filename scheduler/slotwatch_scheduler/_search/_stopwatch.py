"""The clock that time limits are kept on. It stands still while code is loaded or compiled.

Otherwise a first run, which spends seconds in the compiler, would have no time left to search.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_pauses: list[float] = []


def now() -> float:
    """Return the monotonic time, less all that has gone on loading."""
    return time.monotonic() - sum(_pauses)


@contextmanager
def loading() -> Iterator[None]:
    """Stop the clock."""
    began = time.monotonic()
    try:
        yield
    finally:
        if (seconds := time.monotonic() - began) > 0.01:
            _pauses.append(seconds)

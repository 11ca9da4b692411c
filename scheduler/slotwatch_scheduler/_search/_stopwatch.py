"""The clock that time limits are kept on, and how long a kernel may wait for the compiler."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic as now

__all__ = ["OutOfTimeError", "now", "search_pool", "seconds_to_wait", "waiting_until"]


class OutOfTimeError(Exception):
    """A kernel's machine code was not ready by the deadline, so the call did nothing."""


@dataclass
class _Wait:
    deadline: float


_wait: ContextVar[_Wait | None] = ContextVar("wait", default=None)


@contextmanager
def waiting_until(deadline: float) -> Iterator[None]:
    """Run the block, but leave it if a kernel is still waiting for the compiler at `deadline`."""
    token = _wait.set(wait := _Wait(deadline))
    try:
        yield
    except OutOfTimeError:
        pass
    finally:
        wait.deadline = -math.inf  # which frees any thread that the block leaves behind
        _wait.reset(token)


def seconds_to_wait() -> float:
    """Return the time until this thread's deadline."""
    wait = _wait.get()
    return math.inf if wait is None else wait.deadline - now()


def search_pool(workers: int) -> ThreadPoolExecutor:
    """Return threads that share this one's deadline."""
    return ThreadPoolExecutor(workers, "search", _wait.set, (_wait.get(),))

"""The clock that time limits are kept on, and the deadline of the work in hand.

Work is counted in steps, so that plans are repeatable. The deadline only cuts it short.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic as now

__all__ = [
    "OutOfTimeError",
    "keep_deadline",
    "now",
    "overdue",
    "search_pool",
    "seconds_to_wait",
    "waiting_until",
]


class OutOfTimeError(Exception):
    """The deadline passed, as while a kernel waited for its machine code."""


@dataclass
class _Wait:
    deadline: float


_wait: ContextVar[_Wait | None] = ContextVar("wait", default=None)


@contextmanager
def waiting_until(deadline: float) -> Iterator[None]:
    """Give the block a deadline, and leave it quietly on an `OutOfTimeError`."""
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


def overdue() -> bool:
    """Tell whether this thread's deadline has passed."""
    return seconds_to_wait() <= 0


def keep_deadline() -> None:
    """Leave the block that set this thread's deadline, if that has passed."""
    if overdue():
        raise OutOfTimeError


class _Pool(ThreadPoolExecutor):
    def __exit__(self, *_: object) -> None:
        # After Ctrl-C a job may be waiting for the compiler, and only `waiting_until` frees it.
        self.shutdown(wait=False, cancel_futures=True)


def search_pool(workers: int) -> ThreadPoolExecutor:
    """Return threads that share this one's deadline. Leaving their block waits for no job."""
    return _Pool(workers, "search", _wait.set, (_wait.get(),))

"""Ctrl-C and SIGTERM, which mean the same to every command: end in good order."""

import os
import signal
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

INTERRUPTED = 130

# CI cancels a job with SIGTERM, and a shell's background job starts with SIGINT ignored.
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_T = TypeVar("_T")


class Interrupts:
    """Turns both signals into KeyboardInterrupt, and remembers those that came."""

    def __init__(self) -> None:
        self.received: set[int] = set()

    @property
    def terminated(self) -> bool:
        """Whether SIGTERM came."""
        return signal.SIGTERM in self.received

    def install(self) -> None:
        """Begin to handle the signals."""
        for number in _SIGNALS:
            signal.signal(number, self._interrupt)

    def exit_on_the_next(self) -> None:
        """Have a signal end the process at once, now that only its threads are waited for."""
        for number in _SIGNALS:
            signal.signal(number, lambda *_: os._exit(INTERRUPTED))

    def _interrupt(self, number: int, _frame: object) -> None:
        self.received.add(number)
        raise KeyboardInterrupt


@contextmanager
def on_interrupt(action: Callable[[], object]) -> Iterator[None]:
    """Within the block, have the running event loop call `action` on either signal."""
    import asyncio

    loop = asyncio.get_running_loop()
    # Not the loop's own handlers, whose removal would leave SIGTERM fatal.
    before = {n: signal.signal(n, lambda *_: loop.call_soon_threadsafe(action)) for n in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def run_interruptibly(job: Coroutine[Any, Any, _T]) -> _T:
    """Run `job` on an event loop. A signal cancels it, and then raises KeyboardInterrupt."""
    import asyncio

    async def guarded() -> _T:
        task = asyncio.create_task(job)
        with on_interrupt(task.cancel):
            return await task

    try:
        return asyncio.run(guarded())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None

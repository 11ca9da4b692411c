"""The thread on which pictures are decoded and read."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

#: One for all the nodes of a process. More would only take the interpreter from the event loop,
#: and on the loop's own threads, pictures would hold up the outboxes.
_THREAD = ThreadPoolExecutor(1, "reader")

_T = TypeVar("_T")


async def in_reading_thread(job: Callable[..., _T], *arguments: object) -> _T:
    """Return what `job` does, called on that thread."""
    return await asyncio.get_running_loop().run_in_executor(_THREAD, job, *arguments)

"""A real rig with no server: pytest's own controller talks to the broker."""

import asyncio
import fcntl
import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from slotwatch_protocol import Link, Presence, Topics, default_state_folder, new_id

from .._engine import RIVAL
from .._runs import find_broker
from ._backend import Queue, Request, holder_name
from ._command import play_command

#: Long enough to connect, and to hear a heartbeat.
_LISTENING_SECONDS = 1.5


class DirectBackend:
    """Queues on a file lock behind this user's other tests, and behind any controller's run."""

    simulated = False

    def __init__(self, file: Path, testbed: str, config: Path, queue: Queue) -> None:
        self._words = ["run", str(file), f"--config={config}"]
        self._queue = queue
        self._topics = Topics(testbed)
        self._broker = broker = find_broker(config, None)
        address = min((member.host, member.port) for member in broker.members)  # in any order
        rig = hashlib.sha256(repr((*address, testbed)).encode()).hexdigest()
        self._lock = default_state_folder() / f"rig-{rig[:16]}.lock"

    @contextmanager
    def held(self) -> Iterator[None]:
        """Hold the lock, which names its holder and dies with this process."""
        self._lock.parent.mkdir(parents=True, exist_ok=True)
        with self._lock.open("a+", encoding="utf-8") as file:
            self._queue.wait(lambda: _take(file))
            yield

    def play(self, request: Request) -> dict[str, Any]:
        """Play the run, and begin again for as long as it gives way to another controller."""
        __tracebackhide__ = True
        report: dict[str, Any] = {}

        def attempt() -> str | None:
            __tracebackhide__ = True
            nonlocal report
            # Listening first keeps the store from filling with runs that only gave way.
            if report and (rival := self._rival()):
                return f"{RIVAL}, on {rival.host}, is playing run {rival.run}"
            report = play_command(self._words, request)
            # A run that has played a slot is never repeated: it may have found something.
            if report["verdict"] != "error" or report["slots_played"]:
                return None
            return next((each for each in report["reasons"] if each.startswith(RIVAL)), None)

        self._queue.wait(attempt, request.cancelled)
        return report

    def _rival(self) -> Presence | None:
        """Return the heartbeat of any controller that is playing."""
        heard: list[object] = []

        async def listen() -> None:
            async with Link(
                self._broker,
                self._topics,
                client_id=f"slotwatch-{new_id()}",
                subscriptions=[self._topics.controllers],
                on_message=lambda _, message: heard.append(message),
            ):
                await asyncio.sleep(_LISTENING_SECONDS)

        with ThreadPoolExecutor(1) as pool:  # this thread may be running a test's event loop
            pool.submit(asyncio.run, listen()).result()
        return next((each for each in heard if isinstance(each, Presence)), None)


def _take(file: TextIO) -> str | None:
    """Take the lock, or say who has it."""
    file.seek(0)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return f"{file.read() or 'another pytest'} holds it"
    file.truncate()
    file.write(holder_name())
    file.flush()
    return None

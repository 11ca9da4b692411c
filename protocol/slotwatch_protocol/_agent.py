"""A daemon's asyncio loop: the link, the outbox and the slot timer, around a `Follower`."""

import asyncio
import shutil
import time
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Generic

from ._clock import boot_id, new_id
from ._config import DeviceConfig
from ._follower import CommandT, Follower, Identity, Order
from ._link import Link
from ._messages import CameraState, Gone, Message, Picture, PictureRequest, Role
from ._outbox import Outbox
from ._results import Result
from ._steady import SteadyClock
from ._systemd import Watchdog
from ._topics import Topics

_VERSION = version("slotwatch")
_DISK_SECONDS = 10.0  # between looks at the free space


class Agent(Generic[CommandT]):
    """All that a daemon needs in order to take part in runs, but for its own work."""

    def __init__(
        self,
        config: DeviceConfig,
        state: Path,
        *,
        role: Role,
        command_type: type[CommandT],
        leds: Iterable[str] = (),
        problems: Callable[[], list[str]] = list,
        camera: Callable[[], CameraState] | None = None,
        on_request: Callable[[PictureRequest], None] | None = None,
    ) -> None:
        process = new_id()
        identity = Identity(role, _VERSION, boot_id(), process, tuple(leds))
        self._outbox = Outbox(state / "outbox.sqlite")
        self._steady = SteadyClock()
        self._follower = Follower(identity, command_type, self._outbox, steady=self._steady)
        self._name = config.name
        self._state = state
        self._topics = Topics(config.testbed)
        self._problems = problems
        self._camera = camera
        self._on_request = on_request
        self._new_order = asyncio.Event()
        self._news = asyncio.Event()
        self._stopping = False
        self._link = Link(
            config.broker,
            self._topics,
            # Unique to the process: two devices with one name must not evict each other.
            client_id=f"slotwatch-{process}",
            subscriptions=[self._topics.inbox(config.name)],
            on_message=self._on_message,
            on_connect=self._on_connect,
            farewell=lambda connection: self._addressed(
                Gone(process=process, connection=connection)
            ),
        )

    async def serve(self, work: Coroutine[None, None, None]) -> None:
        """Do `work`, and talk to the controller beside it, until cancelled."""
        with self._outbox:
            async with self._link:
                reporting = asyncio.create_task(self._report(), name="report")
                working = asyncio.create_task(work, name="work")
                try:
                    await asyncio.wait([reporting, working], return_when=asyncio.FIRST_COMPLETED)
                finally:
                    # The work ends first, so that its last results are written down and sent.
                    working.cancel()
                    await asyncio.wait([working])
                    self._stopping = True
                    self._news.set()
                    await reporting
                working.result()

    @property
    def order(self) -> Order[CommandT] | None:
        """The order in force, if any."""
        return self._follower.order

    async def sleep_until(self, order: Order[CommandT], run_time: float) -> bool:
        """Wait for `run_time`. Return False, and early, if `order` is replaced."""
        while self.order is order:
            seconds = order.clock.local(run_time) - time.monotonic()
            if seconds <= 0:
                return True
            self._new_order.clear()
            # The clock is corrected while we sleep, so a long wait is taken in short steps.
            await _wait(self._new_order, min(seconds, 1.0))
        return False

    async def rest(self, order: Order[CommandT] | None) -> None:
        """Say that `order` is done, and wait for the next."""
        self._follower.finish(order)
        self._news.set()
        while self.order is order:
            self._new_order.clear()
            await self._new_order.wait()

    def record(self, order: Order[CommandT], results: Iterable[Result]) -> None:
        """Hand over results, to be written down and delivered. It never waits."""
        self._follower.sender.add(order.command, results)
        self._news.set()

    def announce(self) -> None:
        """Send a status now, because it has news that the controller is waiting for."""
        self._follower.status_due = time.monotonic()
        self._news.set()

    def answer(self, picture: Picture) -> None:
        """Send the answer to a request that `on_request` was given. It may be lost on the way."""
        self._link.send(*self._addressed(picture))

    def _on_connect(self) -> None:
        self._follower.connected(self._link.connection)
        self._news.set()

    def _on_message(self, _sender: str | None, message: Message) -> None:
        if isinstance(message, PictureRequest):
            if self._on_request is not None:
                self._on_request(message)
            return
        before = self.order
        self._follower.receive(message, self._now())
        if self.order is not before:
            self._new_order.set()
        self._news.set()

    async def _report(self) -> None:
        follower, watchdog = self._follower, Watchdog()
        disk_due = time.monotonic()
        while True:
            watchdog.feed()
            stopping = self._stopping
            self._news.clear()
            if follower.sender.must_write:
                await asyncio.to_thread(follower.sender.write)
            if time.monotonic() >= max(follower.status_due, disk_due):
                disk_due = time.monotonic() + _DISK_SECONDS
                with suppress(OSError):
                    follower.free_bytes = shutil.disk_usage(self._state).free
            for message in follower.outgoing(self._now(), self._problems(), self._camera):
                self._link.send(*self._addressed(message))
            if stopping:
                return
            await _wait(self._news, follower.status_due - time.monotonic())

    def _now(self) -> float:
        self._steady.lead_seconds()  # so that a sleep just ended is known to lie before this time
        return time.monotonic()

    def _addressed(self, message: Message) -> tuple[str, Message]:
        return self._topics.from_device(self._name, message.kind), message


async def _wait(event: asyncio.Event, seconds: float) -> None:
    """Wait for `event`, and set it after `seconds`: that costs far less than a cancellation."""
    timer = asyncio.get_running_loop().call_later(seconds, event.set)
    try:
        await event.wait()
    finally:
        timer.cancel()

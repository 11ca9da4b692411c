"""The asyncio loop around the engine: the link, the commits and the clock."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress

from slotwatch_protocol import Broker, Link, Message, Presence, SteadyClock, Topics, boot_id, new_id

from .._model import Slots
from .._store import Store
from ._engine import Engine, Outgoing, OverdueSource
from ._link_monitor import Host
from .failover import PlanRequest, solve_apart

#: The engine ticks five times a slot, within these limits.
_LEAST_TICK_SECONDS, _MOST_TICK_SECONDS = 0.05, 0.2


class EngineLoop:
    """Carries one run out on a broker. The options are those of `Engine`."""

    def __init__(
        self,
        run: str,
        store: Store,
        broker: Broker,
        *,
        wait_seconds: float,
        on_duty: bool = False,
        overdue: OverdueSource | None = None,
    ) -> None:
        steady = SteadyClock()
        self._now = steady.now
        host = Host(socket.gethostname(), boot_id(), new_id(), steady.lead_seconds())
        self.engine = Engine(
            run,
            store,
            host,
            self._now(),
            wait_seconds=wait_seconds,
            on_duty=on_duty,
            overdue=overdue,
        )
        self._store = store
        self._broker = broker
        self._topics = Topics(self.engine.spec.testbed)
        self._inbox: list[tuple[str | None, Message]] = []
        self._woken = asyncio.Event()
        self._aborting = False
        self._planning: tuple[PlanRequest, asyncio.Task[Slots | None]] | None = None
        self._link = Link(
            broker,
            self._topics,
            client_id=f"slotwatch-{host.process}",
            subscriptions=[self._topics.from_devices, self._topics.controllers],
            on_message=self._on_message,
        )

    def abort(self) -> None:
        """Have the run turn every device off, and end."""
        self._aborting = True
        self._woken.set()

    async def play(self, on_tick: Callable[[Engine], None]) -> None:
        """Play the run to its end, showing `on_tick` the engine many times a second."""
        slot_seconds, tick_due = self.engine.spec.slot_seconds, self._now()
        tick_seconds = min(max(slot_seconds / 5, _LEAST_TICK_SECONDS), _MOST_TICK_SECONDS)
        async with self._link, AsyncExitStack() as stack:
            for link in self._idle_links():
                await stack.enter_async_context(link)
            stack.push_async_callback(self._stop_planning)
            while self.engine.state.phase != "ended":
                with suppress(TimeoutError):
                    async with asyncio.timeout(tick_due - self._now()):
                        await self._woken.wait()
                self._feed()
                if self._now() >= tick_due:
                    tick_due = self._now() + tick_seconds
                    self.engine.tick(self._now(), link_problem=self._link_problem())
                    await self._plan()
                    on_tick(self.engine)
                    await self._commit()
            await self._commit()

    def _idle_links(self) -> list[Link]:
        """Return a link to each member of a cluster. It carries nothing, and warns if that fails.

        NATS sets a member up for MQTT when its first client comes, which is quick only while the
        cluster is whole. So a spare must have had a client before it is needed.
        """
        members = self._broker.members if len(self._broker.members) > 1 else ()
        return [
            Link(
                member,
                self._topics,
                client_id=f"slotwatch-idle-{new_id()}",
                subscriptions=(),
                on_message=self._on_message,
            )
            for member in members
        ]

    async def _commit(self) -> None:
        """Commit, and then send. Once a tick is enough, and many results share the disk's work."""
        if self._store.dirty:
            await asyncio.to_thread(self._store.commit)
        for outgoing in self.engine.take_outgoing():
            self._send(outgoing)

    async def _plan(self) -> None:
        """Keep one planner at work on the engine's latest request."""
        if self._planning and self._planning[1].done():
            (request, task), self._planning = self._planning, None
            self.engine.accept_plan(request, task.result(), self._now())
        wanted = self.engine.plan_request
        if self._planning and self._planning[0] is not wanted:
            await self._stop_planning()
        if wanted and not self._planning:
            self._planning = wanted, asyncio.create_task(solve_apart(wanted), name="planner")

    async def _stop_planning(self) -> None:
        if self._planning:
            (_, task), self._planning = self._planning, None
            task.cancel()
            await asyncio.wait([task])

    def _on_message(self, sender: str | None, message: Message) -> None:
        self._inbox.append((sender, message))
        self._woken.set()

    def _feed(self) -> None:
        self._woken.clear()
        inbox, self._inbox = self._inbox, []
        for sender, message in inbox:
            if answer := self.engine.receive(sender, message, self._now()):
                self._send(Outgoing(sender, answer))
        if self._aborting:
            self._aborting = False
            self.engine.abort(self._now())

    def _send(self, outgoing: Outgoing) -> None:
        device, message = outgoing
        if device is None:
            self._link.send(self._topics.controller(message.kind), self._dated(message))
        else:
            self._link.send(self._topics.to_device(device, message.kind), message)

    def _dated(self, message: Message) -> Message:
        """Bring a heartbeat's time up to date, since a commit may have held it up."""
        if isinstance(message, Presence) and message.time is not None:
            time = self._now() - self.engine.state.time_base.origin
            return message.model_copy(update={"time": time})
        return message

    def _link_problem(self) -> str | None:
        if self._link.connected:
            return None
        return f"cannot reach the broker {self._broker}: {self._link.problem or 'no answer'}"

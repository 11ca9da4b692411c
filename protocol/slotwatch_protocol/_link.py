"""A link to the broker that never makes its user wait, and reconnects for ever."""

import asyncio
import logging
import math
import random
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self

from ._config import Broker
from ._errors import MessageError
from ._messages import Message
from ._topics import MAX_MESSAGE_BYTES, Topics

if TYPE_CHECKING:
    from ._connection import Connection

MAX_BACKOFF_SECONDS = 2
_FIRST_BACKOFF_SECONDS = 0.1
_FLUSH_SECONDS = 1
_QUIET_SECONDS = 10  # between two warnings of one kind

log = logging.getLogger(__name__)

#: By cluster, the member that last let this process in: only one link need wait for a silent one.
_last_member: dict[tuple[str, ...], int] = {}


class Link:
    """Messages to and from one testbed's topics, for as long as `async with` lasts.

    Delivery is at most once: whoever needs more repeats a message until it is acknowledged.
    A cluster's members are tried in turn, and the link stays with one for as long as it works.
    The callbacks run on the event loop and must not block; `send` is for that thread only.

    `on_message` is given the device that the topic names and the message. `on_connect` is called
    after each connection's subscriptions are in place, and before its first message. `farewell` is
    given a connection's number, and returns the topic and message that mark its end, clean or not.
    """

    def __init__(
        self,
        broker: Broker,
        topics: Topics,
        *,
        client_id: str,
        subscriptions: Sequence[str],
        on_message: Callable[[str | None, Message], None],
        on_connect: Callable[[], None] | None = None,
        farewell: Callable[[int], tuple[str, Message]] | None = None,
    ) -> None:
        self._broker = broker
        self._members = broker.members
        self._member = 0
        self._topics = topics
        self._client_id = client_id
        self._subscriptions = tuple(subscriptions)
        self._on_message = on_message
        self._on_connect = on_connect
        self._farewell = farewell
        self._current: Connection | None = None
        self._attempts = 0
        self._leaving = False
        self._problems: dict[int, str] = {}  # by member, since the link was last connected
        self._warned_at: dict[str, float] = {}
        #: The number of the latest connection. Failed attempts use up numbers too, so that a late
        #: will never names a live connection.
        self.connection = 0
        #: Why each member's last attempt failed or its connection ended; None while connected.
        self.problem: str | None = None

    @property
    def connected(self) -> bool:
        """Whether the link is logged in and subscribed."""
        return self._current is not None and self._current.ready

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._stay_connected(), name=f"link {self._client_id}")
        return self

    async def __aexit__(self, *_: object) -> None:
        self._leaving = True
        try:
            if self._current is not None and self.connected:
                # Without room for the farewell, an unclean end has the broker send it as the will.
                will = self._will(self.connection)
                if will is None or self._current.send(*will):
                    await self._current.leave(timeout_seconds=_FLUSH_SECONDS)
        finally:
            self._task.cancel()
            await asyncio.wait([self._task])

    def send(self, topic: str, message: Message) -> None:
        """Publish `message` soon; or drop it, if the link is down or too far behind."""
        if self._current is None or not self._current.ready:
            return
        try:
            if not self._current.send(topic, _encode(message)):
                self._warn("the broker is not keeping up, so messages to it are being dropped")
        except (MessageError, ValueError) as error:
            self._warn("cannot send a %s message: %s", message.kind, error)

    async def _stay_connected(self) -> None:
        backoff_seconds = _FIRST_BACKOFF_SECONDS
        self._member = _last_member.get(self._broker.urls, 0)
        while True:
            began = time.monotonic()
            problem = await self._attempt()
            if self._leaving:
                return
            self._note(problem)
            self._member = (self._member + 1) % len(self._members)
            # Only a connection that lasted counts, or two clients that evict each other would spin.
            if self.connection == self._attempts and time.monotonic() - began > MAX_BACKOFF_SECONDS:
                backoff_seconds = _FIRST_BACKOFF_SECONDS
            # Each member gets its turn within one back-off, as a lone broker would.
            await asyncio.sleep(backoff_seconds * random.uniform(0.5, 1) / len(self._members))
            backoff_seconds = min(2 * backoff_seconds, MAX_BACKOFF_SECONDS)

    def _note(self, problem: str) -> None:
        if problem != self._problems.get(self._member):
            self._warn("%s: %s; trying again", self._members[self._member], problem)
        self._problems[self._member] = problem
        named = (f"{self._members[n]}: {text}" for n, text in sorted(self._problems.items()))
        self.problem = "; ".join(named) if len(self._members) > 1 else problem

    async def _attempt(self) -> str:
        from ._connection import Connection  # aiomqtt is slow to import

        self._attempts += 1
        try:
            self._current = Connection(
                self._members[self._member],
                client_id=self._client_id,
                will=self._will(self._attempts),
                on_ready=self._announce,
                on_payload=self._deliver,
            )
            return await self._current.serve(self._subscriptions)
        except Exception as error:  # such as an unreadable CA file, which may yet be mended
            return f"cannot connect: {type(error).__name__}: {error}"
        finally:
            self._current = None

    def _will(self, connection: int) -> tuple[str, bytes] | None:
        if self._farewell is None:
            return None
        topic, message = self._farewell(connection)
        return topic, _encode(message)

    def _announce(self) -> None:
        self.connection = self._attempts
        self.problem = None
        self._problems.clear()
        _last_member[self._broker.urls] = self._member
        log.info("%s: connected to %s", self._client_id, self._members[self._member])
        try:
            if self._on_connect is not None:
                self._on_connect()
        except Exception:
            self._warn("failed to act on a new connection", trace=True)

    def _deliver(self, topic: str, payload: bytes) -> None:
        try:
            self._on_message(*self._topics.decode(topic, payload))
        except MessageError as error:
            self._warn("dropped a message on %.200r: %s", topic, error)
        except Exception:
            self._warn("failed to act on a message on %.200r", topic, trace=True)

    def _warn(self, template: str, *values: object, trace: bool = False) -> None:
        """Log a warning, unless one of its kind was logged lately: a flood must not fill a disk."""
        now = time.monotonic()
        if now - self._warned_at.get(template, -math.inf) >= _QUIET_SECONDS:
            self._warned_at[template] = now
            log.warning("%s: " + template, self._client_id, *values, exc_info=trace)


def _encode(message: Message) -> bytes:
    payload = message.model_dump_json().encode()
    if len(payload) > MAX_MESSAGE_BYTES:
        raise MessageError(f"its {len(payload):,} bytes are over the limit")
    return payload

"""One connection to a broker, from dialling to closing. Only this module knows aiomqtt.

aiomqtt joins paho to the event loop and logs in. Its coroutines for publishing and reading are not
used: they cost a task or two for each message, swallow cancellations on Python 3.11, outwait a dead
connection and queue without bound. Nor has it a public way to close a socket that never finished
connecting. So this subclass hooks its callbacks, which ties it to aiomqtt 2.5.
"""

import asyncio
import socket
import ssl
from collections import deque
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from ._config import Broker

KEEPALIVE_SECONDS = 5
ANSWER_SECONDS = 5
MAX_QUEUED_BYTES = 16_000_000
_PACKET_OVERHEAD_BYTES = 1000  # roughly what paho keeps beside each payload


class Connection(aiomqtt.Client):
    """A client that is used once, because a reused one can mistake a refused login for success."""

    def __init__(
        self,
        broker: Broker,
        *,
        client_id: str,
        will: tuple[str, bytes] | None,
        on_ready: Callable[[], None],
        on_payload: Callable[[str, bytes], None],
    ) -> None:
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password.get_secret_value() if broker.password else None,
            identifier=client_id,
            will=aiomqtt.Will(*will) if will else None,
            clean_session=True,
            keepalive=KEEPALIVE_SECONDS,
            timeout=ANSWER_SECONDS,
            tls_context=_tls_context(broker.ca_file) if broker.tls else None,
            # Nagle's algorithm would add tens of milliseconds to each clock's error bound.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._client.disable_logger()
        self._on_ready = on_ready
        self._on_payload = on_payload
        self._queued: deque[int] = deque()
        self._queued_bytes = 0
        self._dialling = True  # the socket still belongs to aiomqtt's thread
        self._closed = False
        self._problem = "the connection was lost"
        self.ready = False

    async def serve(self, subscriptions: Sequence[str]) -> str:
        """Connect, subscribe and deliver messages until the connection ends; return why it did."""
        try:
            await self._log_in()
            if self._client.socket() is None:
                return self._problem
            if subscriptions:
                self._client.subscribe([(topic, 0) for topic in subscriptions])
            else:
                self._become_ready()
            ended, _ = await asyncio.wait([self._disconnected], timeout=ANSWER_SECONDS)
            if not ended and not self.ready:
                return "the broker did not answer the subscription"
            await asyncio.wait([self._disconnected])
            return self._problem
        except MqttConnectError as error:
            return f"the broker refused the login ({error.rc}); check the username and password"
        except aiomqtt.MqttError as error:
            return f"cannot connect: {error}"
        finally:
            self._close()

    def send(self, topic: str, payload: bytes) -> bool:
        """Queue a message at QoS 0, or return False if too much is waiting already."""
        size = len(payload) + _PACKET_OVERHEAD_BYTES
        if self._queued_bytes + size > MAX_QUEUED_BYTES:
            return False
        self._client.publish(topic, payload)
        self._queued.append(size)
        self._queued_bytes += size
        return True

    async def leave(self, *, timeout_seconds: float) -> None:
        """Write what is queued and disconnect cleanly, after which the broker sends no will."""
        self.ready = False
        self._client.disconnect()
        await asyncio.wait([self._disconnected], timeout=timeout_seconds)

    async def _log_in(self) -> None:
        try:
            await self.__aenter__()
        finally:
            # On Python 3.11 `wait_for` swallows a cancellation that comes with its result.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError

    def _become_ready(self) -> None:
        self.ready = True
        self._on_ready()

    def _close(self) -> None:
        self._closed = True
        if not self._dialling:
            self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio would log it as never retrieved

    def _client_connect(self) -> None:
        try:
            super()._client_connect()
        finally:
            self._loop.call_soon_threadsafe(self._dialled)

    def _dialled(self) -> None:
        self._dialling = False
        if self._closed:  # a thread cannot be cancelled, so its socket is closed afterwards
            self._close()
        else:
            self._write()

    def _write(self) -> None:
        if self._client.socket() is None:
            return
        self._client.loop_write()
        if self._client.want_write() and (sock := self._client.socket()):
            self._loop.add_writer(sock.fileno(), self._write)

    # paho's callbacks. Each is handed its client and user data first.

    def _on_socket_register_write(self, *_: Any) -> None:
        # A socket is nearly always writable: trying first saves several system calls a message.
        if not self._dialling:
            self._loop.call_soon(self._write)

    def _on_publish(self, *_: Any) -> None:
        self._queued_bytes -= self._queued.popleft()

    def _on_subscribe(self, _client: Any, _data: Any, _id: int, codes: Any, _: Any = None) -> None:
        if any(code.is_failure for code in codes):
            self._problem = "the broker refused the subscription; check its access rules"
            self._client.disconnect()
        else:
            self._become_ready()

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        # With no queue of our own, a flood waits at the broker. What it retained is stale.
        if self.ready and not message.retain:
            self._on_payload(message.topic, message.payload)

    def _on_disconnect(self, *_: Any) -> None:
        """Leave it to `_on_socket_close`, which hears of every kind of end."""

    def _on_socket_close(self, client: Any, data: Any, sock: Any) -> None:
        super()._on_socket_close(client, data, sock)
        self.ready = False
        if not self._connected.done() and not self._closed:
            hint = "the broker hung up; check the port, and whether it expects mqtts://"
            self._connected.set_exception(aiomqtt.MqttError(hint))
        if not self._disconnected.done():
            self._disconnected.set_result(None)


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    return _load_authorities(ca_file, ca_file.stat().st_mtime_ns if ca_file else 0)


@lru_cache(maxsize=8)
def _load_authorities(ca_file: Path | None, _modified_ns: int) -> ssl.SSLContext:
    """Load certificates once for all of a process's links, and again if the file is replaced."""
    return ssl.create_default_context(cafile=ca_file)

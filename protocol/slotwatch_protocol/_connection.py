"""One connection to a broker, from dialling to closing. Only this module knows aiomqtt.

aiomqtt joins paho to the event loop and logs in. Its coroutines for publishing and reading are not
used: they cost a task or two for each message, swallow cancellations on Python 3.11, outwait a dead
connection and queue without bound. Nor has it a public way to close a socket that never finished
connecting. So this subclass hooks its callbacks, which ties it to aiomqtt 2.5.

paho makes three or more system calls for each message that it reads, and one for each that it
writes. Here it reads from a buffer, and is handed all the messages of one turn as a single write.
"""

import asyncio
import io
import socket
import ssl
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
_READ_BYTES = 65_536
_PUBLISH = 0x30  # at QoS 0, and not retained
_MAX_TOPIC_BYTES = 65_535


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
        self._unsent = bytearray()  # whole packets that paho has not been handed yet
        self._handed_bytes = 0
        self._unread = io.BytesIO()
        self._unread_bytes = 0
        self._may_refill = True
        self._read_socket, self._read_packet = self._client._sock_recv, self._client.loop_read
        vars(self._client).update(_sock_recv=self._read_buffer, loop_read=self._read_packets)
        self._dialling = True  # the socket still belongs to aiomqtt's thread
        self._closed = False
        self._has_dot = False
        self._problem = "the connection was lost"
        self.ready = False

    async def serve(self, subscriptions: Sequence[str]) -> str:
        """Connect, subscribe and deliver messages until the connection ends; return why it did."""
        try:
            await self._log_in()
            if self._client.socket() is None:
                return self._problem
            self._has_dot = any("." in topic for topic in subscriptions)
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
        packet = _publish_packet(topic, payload)
        if self._handed_bytes + len(self._unsent) + len(packet) > MAX_QUEUED_BYTES:
            return False
        if not self._unsent:
            self._loop.call_soon(self._write)
        self._unsent += packet
        return True

    async def leave(self, *, timeout_seconds: float) -> None:
        """Write what is queued and disconnect cleanly, after which the broker sends no will."""
        self.ready = False
        self._hand_over()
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
        self._hand_over()
        self._client.loop_write()
        if not self._client.want_write():
            self._handed_bytes = 0
        elif sock := self._client.socket():
            self._handed_bytes = sum(packet["to_process"] for packet in self._client._out_packet)
            self._loop.add_writer(sock.fileno(), self._write)

    def _hand_over(self) -> None:
        if self._unsent:
            packets, self._unsent = self._unsent, bytearray()
            self._client._packet_queue(0, packets, 0, 0)  # of no kind, so paho only writes it

    def _read_packets(self) -> None:
        # The socket will not wake us for what has left it already. It is read only once here, so
        # that a flood cannot keep the event loop to itself.
        self._may_refill = True
        self._read_packet()
        while self._unread_bytes and self._client.socket() is not None:
            self._read_packet()

    def _read_buffer(self, size: int) -> bytes:
        if not self._unread_bytes:
            if not self._may_refill:
                raise BlockingIOError
            self._may_refill = False
            data = self._read_socket(_READ_BYTES)
            self._unread, self._unread_bytes = io.BytesIO(data), len(data)
        data = self._unread.read(size)
        self._unread_bytes -= len(data)
        return data

    # paho's callbacks. Each is handed its client and user data first.

    def _on_socket_register_write(self, *_: Any) -> None:
        # A socket is nearly always writable: trying first saves several system calls a message.
        if not self._dialling:
            self._loop.call_soon(self._write)

    def _on_subscribe(self, _client: Any, _data: Any, _id: int, codes: Any, _: Any = None) -> None:
        if any(code.is_failure for code in codes):
            self._problem = "the broker refused the subscription; check its access rules"
            if self._has_dot:
                self._problem += ", and if it is NATS before 2.10, take the dots out of names"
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


def _publish_packet(topic: str, payload: bytes) -> bytes:
    name = topic.encode()
    if len(name) > _MAX_TOPIC_BYTES or "+" in topic or "#" in topic or not topic:
        raise ValueError("its topic is empty, too long or holds a wildcard")
    head, length = [_PUBLISH], 2 + len(name) + len(payload)
    while length > 0x7F:  # seven bits to a byte, the lowest first
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*head, length]) + len(name).to_bytes(2) + name + payload


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    return _load_authorities(ca_file, ca_file.stat().st_mtime_ns if ca_file else 0)


@lru_cache(maxsize=8)
def _load_authorities(ca_file: Path | None, _modified_ns: int) -> ssl.SSLContext:
    """Load certificates once for all of a process's links, and again if the file is replaced."""
    return ssl.create_default_context(cafile=ca_file)

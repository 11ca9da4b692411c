"""A Mosquitto on loopback for one measurement, and an onlooker that counts what it carries."""

import asyncio
import getpass
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import aiomqtt

from slotwatch_protocol import Broker, Presence

_LOOPBACK = "127.0.0.1"
_START_SECONDS = 10
_COUNTERS = {
    "$SYS/broker/publish/messages/received": "messages",
    "$SYS/broker/bytes/received": "bytes",
}
_CONNECTIONS = "$SYS/broker/clients/connected"


@contextmanager
def mosquitto(*settings: str) -> Iterator[tuple[Broker, int]]:
    """Run a broker, and give its address and process id. `settings` are configuration lines."""
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if program is None:
        raise SystemExit("This benchmark needs Mosquitto: install the package `mosquitto`.")
    with socket.socket() as probe:
        probe.bind((_LOOPBACK, 0))
        port = probe.getsockname()[1]
    lines = [
        f"user {getpass.getuser()}",
        "log_dest none",
        "sys_interval 1",
        "set_tcp_nodelay true",
        f"listener {port} {_LOOPBACK}",
        "allow_anonymous true",
        *settings,
    ]
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "mosquitto.conf")
        config.write_text("\n".join(lines) + "\n")
        with subprocess.Popen([program, "-c", config], stderr=subprocess.DEVNULL) as process:
            try:
                _await_listener(port)
                yield Broker.from_url(f"mqtt://{_LOOPBACK}:{port}"), process.pid
            finally:
                process.kill()


def _await_listener(port: int) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex((_LOOPBACK, port)) == 0:
                return
        time.sleep(0.02)
    raise SystemExit(f"Mosquitto did not listen within {_START_SECONDS} s.")


@dataclass
class Onlooker:
    """When a run's slots were played, on the monotonic clock, and the broker's own counts."""

    first: float = float("inf")
    last: float = float("-inf")
    connections: int = 0
    _counts: dict[str, list[tuple[float, int]]] = field(default_factory=dict)

    async def watch(self, broker: Broker, over: asyncio.Event) -> None:
        """Listen until `over` is set."""
        async with aiomqtt.Client(broker.host, broker.port) as client:
            for topic in ("slotwatch/v1/+/controller/presence", _CONNECTIONS, *_COUNTERS):
                await client.subscribe(topic)
            reader = asyncio.create_task(self._read(client))
            await over.wait()
            reader.cancel()

    def rate(self, counter: str) -> float:
        """Return the "messages" or "bytes" that came to the broker in a second of play."""
        counts = [c for c in self._counts.get(counter, ()) if self.first <= c[0] <= self.last]
        if len(counts) < 2:
            return float("nan")
        (began, before), (ended, after) = counts[0], counts[-1]
        return (after - before) / (ended - began)

    async def _read(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            now, topic, payload = time.monotonic(), message.topic.value, message.payload
            if topic in _COUNTERS:
                self._counts.setdefault(_COUNTERS[topic], []).append((now, int(payload)))
            elif topic == _CONNECTIONS:
                self.connections = max(self.connections, int(payload) - 1)
            else:
                presence = Presence.model_validate_json(payload)
                if presence.grid and presence.time and presence.time >= presence.grid.start:
                    self.first, self.last = min(self.first, now), now

"""A broker that loses, delays, repeats and reorders, and the product's connections to it."""

import asyncio
import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from histories.processes import Process
from slotwatch_protocol._connection import ANSWER_SECONDS, KEEPALIVE_SECONDS

#: A broker gives up on a silent client after one and a half keep-alive periods.
GIVE_UP_SECONDS = 1.5 * KEEPALIVE_SECONDS
#: When TCP sends its first packet, and sends it again, and when the client stops waiting.
_DIALLING_SECONDS = (0, 1, 3, ANSWER_SECONDS)


@dataclass(frozen=True)
class Weather:
    """What happens to each message. The first three are shares of all messages."""

    loss: float = 0.0
    repeats: float = 0.0
    stragglers: float = 0.0  # these are held up for seconds, and so overtaken
    delay_seconds: tuple[float, float] = (0.001, 0.005)


class Network:
    """The broker, and the way to it from each machine."""

    def __init__(self, agenda, random, weather):
        self.agenda, self.random, self.weather = agenda, random, weather
        self.connections = []
        self._cut_until = {}

    def reaches(self, host):
        return self.agenda.now >= self._cut_until.get(host, 0)

    def cut(self, host, seconds):
        """Drop the packets of `host` in silence. If it is "broker", every connection ends."""
        self._cut_until[host] = max(self._cut_until.get(host, 0), self.agenda.now + seconds)
        for connection in list(self.connections):
            if host == "broker":
                self.drop(connection, will=False)
            elif connection.machine.host == host:
                self.agenda.after(GIVE_UP_SECONDS, self._give_up, connection)

    def fall_silent(self, machine):
        """Have the broker give up on `machine`, unless it runs again in time."""
        for connection in self.connections:
            if connection.machine is machine:
                self.agenda.after(GIVE_UP_SECONDS, self._give_up, connection)

    def disconnect(self, process, *, silently):
        """End the connections of a process. The broker learns of a power cut by the silence."""
        silently = silently or not self.reaches(process.machine.host)
        for connection in self.connections:
            if connection.process is process:
                connection.ready = False
                self.agenda.after(GIVE_UP_SECONDS * silently, self.drop, connection)

    def drop(self, connection, will=True):
        if connection in self.connections:
            self.connections.remove(connection)
            if will and connection.will:
                self.publish(*connection.will)
            self.agenda.after(0, connection.process.interrupt, connection.end)

    def publish(self, topic, payload):
        chance, weather = self.random.random, self.weather
        for connection in self.connections:
            if not _matches(connection.subscriptions, topic) or chance() < weather.loss:
                continue
            for _ in range(1 + (chance() < weather.repeats)):
                delay = self.random.uniform(*weather.delay_seconds)
                if chance() < weather.stragglers:
                    delay += 6 * chance()
                self.agenda.after(delay, self._deliver, connection, topic, payload)

    def _deliver(self, connection, topic, payload):
        # For a process that is not running, messages wait in its socket.
        if connection.ready and self.reaches(connection.machine.host):
            connection.process.interrupt(connection.receive, topic, payload)

    def _give_up(self, connection):
        if not (connection.process.running and self.reaches(connection.machine.host)):
            self.drop(connection)


class Connection:
    """Takes the place of the product's one class that knows sockets."""

    def __init__(self, broker, *, client_id, will, on_ready, on_payload):
        self.process = Process.current
        self.machine = self.process.machine
        self.will, self.ready = will, False
        self._network = self.machine.world.network
        self._on_ready, self._on_payload = on_ready, on_payload
        self._ended = asyncio.Event()

    async def serve(self, subscriptions):
        network = self._network
        for sent, next_sent in pairwise(_DIALLING_SECONDS):
            if network.reaches(self.machine.host):
                break
            await asyncio.sleep(next_sent - sent)
        else:
            return "cannot connect: timed out"
        await asyncio.sleep(3 * network.random.uniform(*network.weather.delay_seconds))
        if not (network.reaches("broker") and network.reaches(self.machine.host)):
            return "cannot connect: connection refused"
        self.subscriptions, self.ready = tuple(subscriptions), True
        network.connections.append(self)
        try:
            self._on_ready()
            await self._ended.wait()
            return "the connection was lost"
        finally:
            self.ready = False
            if self.process.alive:
                network.drop(self)

    def send(self, topic, payload):
        network = self._network
        if self.process.alive:
            self.machine.sent(topic, payload)
            if network.reaches(self.machine.host) and self in network.connections:
                network.publish(topic, payload)
        return True

    async def leave(self, *, timeout_seconds):
        self.ready = False
        if self.process.alive and self._network.reaches(self.machine.host):
            self._network.drop(self, will=False)

    def receive(self, topic, payload):
        if self.ready and not (self.machine.untimed and topic.endswith("/time")):
            self.machine.received(topic, payload)
            self._on_payload(topic, payload)

    def end(self):
        self.ready = False
        self._ended.set()


@lru_cache(maxsize=4096)
def _matches(subscriptions, topic):
    patterns = (re.escape(each).replace(r"\+", "[^/]*") for each in subscriptions)
    return any(re.fullmatch(pattern, topic) for pattern in patterns)

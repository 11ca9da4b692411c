"""Virtual time, drifting clocks, and a broker that loses, delays, repeats and reorders."""

import heapq
from dataclasses import dataclass
from itertools import count

from slotwatch_protocol import MAX_BACKOFF_SECONDS

#: A broker gives up on a silent client after one and a half keep-alive periods.
GIVE_UP_SECONDS = 7.5
CONTROLLERS = None  # the address on which every controller listens


class Agenda:
    """True time, which only the checks may read, and what is due to happen."""

    def __init__(self):
        self.now = 0.0
        self._due = []
        self._order = count()

    def after(self, seconds, action, *arguments):
        heapq.heappush(self._due, (self.now + seconds, next(self._order), action, arguments))

    def step(self):
        self.now, _, action, arguments = heapq.heappop(self._due)
        action(*arguments)


class Crystal:
    """The monotonic clock of one boot of a machine: any origin, and up to 200 ppm off."""

    def __init__(self, agenda, random):
        self.boot = f"boot-{random.getrandbits(32):x}"
        self._agenda = agenda
        self._rate = 1 + random.choice([-200e-6, 200e-6, random.uniform(-200e-6, 200e-6)])
        self._origin = random.uniform(10, 1e5) - agenda.now

    @property
    def now(self):
        return self._origin + self._rate * self._agenda.now

    def seconds_until(self, reading):
        return (reading - self.now) / self._rate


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
        self.links = []
        self._cut_until = {}

    def reaches(self, machine):
        until = max(self._cut_until.get(machine, 0), self._cut_until.get("broker", 0))
        return self.agenda.now >= until

    def cut(self, machine, seconds):
        """Drop the packets of `machine` in silence. If it is "broker", every connection ends."""
        until = max(self._cut_until.get(machine, 0), self.agenda.now + seconds)
        self._cut_until[machine] = until
        for link in list(self.links):
            if machine == "broker":
                link.drop(link.connection, will=False)
            elif link.machine == machine and seconds > GIVE_UP_SECONDS:
                self.agenda.after(GIVE_UP_SECONDS, link.drop, link.connection)

    def publish(self, sender, address, message):
        random, weather = self.random, self.weather
        for link in self.links:
            if link.address != address or random.random() < weather.loss:
                continue
            for _ in range(1 + (random.random() < weather.repeats)):
                delay = random.uniform(*weather.delay_seconds)
                if random.random() < weather.stragglers:
                    delay += random.uniform(0, 6)
                self.agenda.after(delay, link.deliver, link.connection, sender, message)


class Link:
    """One process's connection, which comes back by itself as the real one does."""

    def __init__(self, network, machine, address, on_message, on_connect=None, will=None):
        self.machine, self.address = machine, address
        self.connection, self.connected = 0, False
        self._network = network
        self._on_message, self._on_connect, self._will = on_message, on_connect, will
        network.links.append(self)
        network.agenda.after(0.01, self._connect)

    def send(self, sender, address, message):
        if self.connected and self._network.reaches(self.machine):
            self._network.publish(sender, address, message)

    def deliver(self, connection, sender, message):
        if self.connected and connection == self.connection and self._network.reaches(self.machine):
            self._on_message(sender, message)

    def drop(self, connection, will=True):
        if self.connected and connection == self.connection:
            self.connected = False
            if will:
                self._publish_will()
            self._back_off()

    def close(self, *, silently):
        """End with the process. The broker learns of a power cut only by the silence."""
        self._network.links.remove(self)
        if self.connected:
            self.connected = False
            silently = silently or not self._network.reaches(self.machine)
            self._network.agenda.after(GIVE_UP_SECONDS * silently, self._publish_will)

    def _publish_will(self):
        if self._will and self._network.reaches("broker"):
            self._network.publish(self.address, CONTROLLERS, self._will(self.connection))

    def _back_off(self):
        seconds = MAX_BACKOFF_SECONDS * self._network.random.uniform(0.5, 1)
        self._network.agenda.after(seconds, self._connect)

    def _connect(self):
        if self not in self._network.links:
            return
        if not self._network.reaches(self.machine):
            self._back_off()
            return
        self.connection, self.connected = self.connection + 1, True
        if self._on_connect:
            self._on_connect()

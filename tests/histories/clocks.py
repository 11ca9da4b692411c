"""True time, and the clocks that a machine has instead."""

import heapq
import math
from itertools import count

#: Reading a clock takes this long, so that no two readings are equal.
_READING_SECONDS = 1e-7


class Agenda:
    """True time, which no part of the product may read, and what is due to happen."""

    def __init__(self):
        self.now = 0.0
        self._due = []
        self._order = count()

    def after(self, seconds, action, *arguments):
        heapq.heappush(self._due, (self.now + seconds, next(self._order), action, arguments))

    def step(self):
        due, _, action, arguments = heapq.heappop(self._due)
        if due > self.now:
            self.now = due
        action(*arguments)


class Clocks:
    """Linux's clocks for one boot, on a crystal that runs at `rate` times true time.

    | While the machine is | raw    | monotonic | boottime |
    | slewed               | runs   | slewed    | slewed   |
    | asleep               | stands | stands    | runs     |
    | paused               | stands | stands    | stands   |
    """

    def __init__(self, agenda, random, rate):
        self.boot = f"boot-{random.getrandbits(32):x}"
        self._agenda, self._rate = agenda, rate
        self._sleeps = self._pauses = self._slew = 0
        self._since = agenda.now
        self.stood_until = -math.inf
        self._raw = random.uniform(10, 1e5)
        self._monotonic = self._raw + random.uniform(-1, 1)
        self._boottime = self._monotonic + random.choice([0, random.uniform(0, 1e4)])
        self._raw_rate = self._monotonic_rate = self._boottime_rate = rate

    @property
    def standing(self):
        return not self._raw_rate

    def monotonic(self):
        self._agenda.now = now = self._agenda.now + _READING_SECONDS
        return self._monotonic + self._monotonic_rate * (now - self._since)

    def raw(self):
        return self._raw + self._raw_rate * (self._agenda.now - self._since)

    def boottime(self):
        return self._boottime + self._boottime_rate * (self._agenda.now - self._since)

    def seconds_until(self, monotonic):
        """Return the true seconds until the monotonic clock reads so, if nothing changes."""
        return (monotonic - self.monotonic()) / self._monotonic_rate

    def change(self, *, sleeps=0, pauses=0, slew=None):
        """Begin (1) or end (-1) a sleep or a pause, or set the slew, as a share of the rate."""
        self._monotonic, self._raw, self._boottime = self.monotonic(), self.raw(), self.boottime()
        self._since = self._agenda.now
        if self.standing:
            self.stood_until = self._since
        self._sleeps += sleeps
        self._pauses += pauses
        self._slew = self._slew if slew is None else slew
        self._raw_rate = 0 if self._sleeps or self._pauses else self._rate
        self._monotonic_rate = self._raw_rate * (1 + self._slew)
        asleep = self._sleeps and not self._pauses
        self._boottime_rate = self._rate if asleep else self._monotonic_rate

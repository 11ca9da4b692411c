"""What really happened, in true time. No part of the product ever reads it."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from slotwatch_protocol import Command, Observation

_TIME = attrgetter("time")


@dataclass
class Lighting:
    """One stretch for which a pin was driven high, and the slot for which that was meant."""

    start: float
    end: float = math.inf
    command: Command | None = None
    slot: int | None = None


class Exposure(NamedTuple):
    """One use of a camera. `light` is what shone then, and is None if the camera was frozen."""

    camera: str
    time: float
    command: Command
    light: dict[str, bool] | None
    observation: Observation


class Slots:
    """Where a run's slots lie in true time: they last as long as its controller's crystal says."""

    def __init__(self, grid, zero, rate):
        self.grid, self.zero = grid, zero
        self._rate = rate
        self.unable = defaultdict(set)  # by camera: slots when it was down, frozen or uncommanded
        self.down = defaultdict(set)  # by sensor: slots in whose middle its daemon did not run
        self.revisions = {}  # by slot: the controller's revision in the middle of it

    def boundary(self, slot):
        return self.zero + slot * self.grid.slot_seconds / self._rate

    def run_time(self, time):
        return self.grid.start + (time - self.zero) * self._rate


class Truth:
    def __init__(self):
        self.lightings = defaultdict(list)  # by target
        self.jammed = {}  # by target: True for an LED that is stuck, False for one that is dead
        self.exposures = []  # in order of time
        self.relayed = defaultdict(list)  # by relay: when it got to each of its slots
        self.slots = {}  # by run
        self.written = []  # (device, record) for all that ever entered an outbox
        self.excused = set()  # the keys of records that a fault destroyed, or that still wait
        # By run and controller: (time, its process, the sender's) for each status that reached it.
        self.heard = defaultdict(list)
        self.hosts = {}  # by device's process
        self.traceless = set()  # the keys of records that never reached a disk or a controller
        self._statuses = {}  # by device's process: the newest that reached a controller
        self.crashes = []  # (host, traceback)

    def drive(self, target, high, time):
        lightings = self.lightings[target]
        if lightings and lightings[-1].end == math.inf:
            if not high:
                lightings[-1].end = time
        elif high:
            lightings.append(Lighting(time))

    def explain_lighting(self, target, command, slot):
        if (lighting := self.lightings[target][-1]).command is None:
            lighting.command, lighting.slot = command, slot

    def driven(self, target, time):
        return any(each.start <= time < each.end for each in reversed(self.lightings[target]))

    def shines(self, target, now):
        return self.jammed.get(target, self.driven(target, now))

    def expose(self, exposure):
        self.exposures.insert(bisect_right(self.exposures, exposure.time, key=_TIME), exposure)

    def exposures_between(self, start, end):
        first = bisect_left(self.exposures, start, key=_TIME)
        return self.exposures[first : bisect_right(self.exposures, end, key=_TIME)]

    def longest_unseen(self, target, start, end):
        """Return the longest time between `start` and `end` with no fresh frame of `target`."""
        seen = [f.time for f in self.exposures_between(start, end) if target in (f.light or ())]
        return max(b - a for a, b in zip([start, *seen], [*seen, end], strict=True))

    def excuse(self, device, records):
        self.excused.update(key_of(device, record) for record in records)

    def hear(self, status):
        newest = self._statuses.get(status.process, status)
        self._statuses[status.process] = max(status, newest, key=attrgetter("sent_at"))

    def lose(self, device, records):
        """Note that `records` have died in the memory of their process.

        If the last that anyone heard of it was that all was well, and that they had not been made,
        then they are as pictures that it did not live to take.
        """
        for record in records:
            self.excused.add(key_of(device, record))
            status = self._statuses.get(record.process)
            warned = status and any("cannot use its disk" in each for each in status.problems)
            if not (warned or (status and status.made >= record.number)):
                self.traceless.add(key_of(device, record))


def with_a_route(spec, sensors):
    """Return those of `sensors` that reach the sink through each other."""
    if spec.links is None:
        return set(sensors)
    pairs = [{end, other} for end, others in spec.links.items() for other in others]
    reached = {"sink"}
    for _ in sensors:
        reached |= {end for pair in pairs if pair & reached for end in pair if end in sensors}
    return reached - {"sink"}


def key_of(device, record):
    return device, record.run, record.process, record.number

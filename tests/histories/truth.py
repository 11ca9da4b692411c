"""What really happened, in true time. No state machine ever reads it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from slotwatch_protocol import Command, Observation


@dataclass
class Lighting:
    """One stretch for which a pin was driven high."""

    command: Command
    slot: int
    start: float
    end: float = math.inf


class Exposure(NamedTuple):
    """One use of a camera. `light` is what shone then, and is None if the camera was frozen."""

    camera: str
    time: float
    command: Command
    light: dict[str, bool] | None
    observation: Observation


class Truth:
    def __init__(self):
        self.lightings = defaultdict(list)  # by target
        self.jammed = {}  # by target: True for an LED that is stuck, False for one that is dead
        self.exposures = []
        self.written = []  # (device, record) for all that ever entered an outbox
        self.acknowledged = []  # (device, record) for all that left one on a receipt
        self.given_away = []  # (device, record) for all that a second controller acknowledged
        self.heard = defaultdict(list)  # by process: when its statuses reached the controller
        self.unable = defaultdict(set)  # by camera: slots when it was down, frozen or uncommanded
        self.revisions = {}  # by slot: the controller's revision in the middle of it
        self.slot_zero = None

    def drive(self, target, high, time, command=None, slot=None):
        lightings = self.lightings[target]
        if self.driven(target, time):
            if not high:
                lightings[-1].end = time
        elif high:
            lightings.append(Lighting(command, slot, time))

    def driven(self, target, time):
        return any(each.start <= time < each.end for each in reversed(self.lightings[target]))

    def shines(self, target, now):
        return self.jammed.get(target, self.driven(target, now))

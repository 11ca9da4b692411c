"""Run time: real seconds since a run began, and the slots that it is cut into."""

import math
from typing import Annotated

from pydantic import Field

from ._model import Duration, Model, Seconds


class Moment(Model):
    """A run time that is known to within `error` seconds either way."""

    time: Seconds
    error: Duration

    @property
    def earliest(self) -> float:
        """The least that the true time can be."""
        return self.time - self.error

    @property
    def latest(self) -> float:
        """The most that the true time can be."""
        return self.time + self.error


class Grid(Model):
    """Where numbered slots lie in run time. Each is reckoned from `start`, so none drifts."""

    start: Seconds
    slot_seconds: Annotated[float, Field(ge=0.001, le=1e7)]

    def boundary(self, slot: int) -> float:
        """Return when `slot` begins, which is when LEDs switch."""
        return self.start + slot * self.slot_seconds

    def middle(self, slot: int) -> float:
        """Return the middle of `slot`, which is when cameras expose."""
        return self.start + (slot + 0.5) * self.slot_seconds

    def slot_at(self, time: float) -> int:
        """Return the slot that holds `time`; negative before slot 0."""
        return math.floor((time - self.start) / self.slot_seconds)

"""What judging one target can find."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from .._model import Event

NOT_PLAYED = "the run did not get this far"
STRADDLED = "the frame may have been exposed before or after"
AWAITED = "results may still be on their way"
TWINS = "two devices used one name"


class Outcome(NamedTuple):
    """What became of an event or, in a run with no events, of a window.

    `device` and `slot` name the frame that proves a capture, or the activation behind a miss.
    """

    event: Event
    status: Literal["captured", "missed", "inconclusive"]
    cause: str | None = None
    device: str | None = None
    slot: int | None = None

    def nearest(self, frames: Iterable[tuple[str, int]]) -> tuple[str, int] | None:
        """Return the frame (device and slot) that this names, or else the nearest to its event."""
        named, (_, first, last) = (self.device, self.slot), self.event
        return min(
            frames, key=lambda f: (f != named, max(first - f[1], f[1] - last, 0)), default=None
        )


class FalseDetection(NamedTuple):
    """A frame that shows an LED lit when it was certainly dark."""

    target: str
    device: str
    slot: int


class StrayEdge(NamedTuple):
    """An LED was lit at a run time at which no event was planned."""

    target: str
    time: float


Finding = Outcome | FalseDetection | StrayEdge

"""What judging one target can find."""

from typing import Literal, NamedTuple

from .._events import Event

NOT_PLAYED = "the run did not get this far"


class Outcome(NamedTuple):
    """What became of an event or, in a run with no events, of a window.

    `device` and `slot` name the frame that proves a capture, or the activation behind a miss.
    """

    event: Event
    status: Literal["captured", "missed", "inconclusive"]
    cause: str | None = None
    device: str | None = None
    slot: int | None = None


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

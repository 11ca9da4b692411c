"""What devices write down, and keep until the controller has stored it."""

from typing import Annotated, Literal

from pydantic import Field

from ._model import Count, Duration, Id, Model, Text
from ._time import Moment

LedState = Literal["lit", "dark", "unknown"]
Quality = Literal["fresh", "black", "white", "repeated"]

#: The detail of a slot that a node got to too late. Every release words it so.
_SLOT_OVER = "the node was still busy when the slot ended"


class Observation(Model):
    """A frame, exposed at some time from `start` to `end`, and what its pixels show."""

    type: Literal["observation"] = "observation"
    slot: Count
    start: Moment
    end: Moment
    quality: Quality
    leds: dict[str, LedState] = {}
    on_seconds: Duration = 0.0  # for which the camera was powered since its last frame
    detail: Text | None = None  # why it is not fresh, or its LEDs cannot be read


class Failure(Model):
    """A slot in which a sensor was to be on, and gave no frame. A relay reports each slot so."""

    type: Literal["failure"] = "failure"
    slot: Count
    cause: Literal["command late", "capture failed"]
    detail: Text = ""

    @classmethod
    def overslept(cls, slot: int) -> "Failure":
        """Return the failure of a slot that was over before its node got to it."""
        return cls(slot=slot, cause="capture failed", detail=_SLOT_OVER)

    @property
    def was_on(self) -> bool:
        """Whether the node was at work in the slot, so that it lacked only the frame."""
        return self.cause == "capture failed" and self.detail != _SLOT_OVER


class Edge(Model):
    """An LED was switched at the start of `slot`.

    With no slot, the LED was made or found dark outside the plan: when its daemon took up the
    stage, was stopped, or let an event go because it was too late to make it.
    """

    type: Literal["edge"] = "edge"
    target: str
    lit: bool
    slot: Count | None
    at: Moment


class Learnt(Model):
    """The codes that a camera found in a preflight, or the problem that interrupted it."""

    type: Literal["learnt"] = "learnt"
    codes: tuple[Count, ...] = ()
    lag_seconds: Duration = 0.0
    warm_up_seconds: Duration = 0.0
    depth: Count | None = None  # how many requests old its pictures are, if that was measured
    wanted_seconds: Duration = 0.0  # a pattern's length, if these were too short to try every depth
    problem: Text | None = None
    lasting: bool = False  # another attempt would have the same problem


class Switched(Model):
    """A sensor's power was switched, in `slot` or else before slot 0. Sent only if asked for.

    It counts as on from when the switch was first asked for that, whatever it answered, and as off
    from when the switch had confirmed it. So the time between is never too short. Each process
    begins each stage with the latest switching, however long ago that was.
    """

    type: Literal["switched"] = "switched"
    slot: Count
    on: bool
    at: Moment


Result = Observation | Failure | Edge | Learnt | Switched


class Record(Model):
    """A result and its identity.

    `process` names one life of a daemon, which numbers its results in each run from 1. So a repeat
    has the same identity, and a lost result leaves a gap.
    """

    run: Id
    stage: Id
    process: Id
    number: Count
    result: Annotated[Result, Field(discriminator="type")]

"""What the controller itself writes down about a run."""

from typing import Literal, NamedTuple


class Note(NamedTuple):
    """Something that happened at a run time, such as "offline", "back" or "handover".

    The kind "lost" says that results may have been lost, and so rules out a pass.
    """

    time: float
    kind: str
    device: str | None
    text: str


class Ending(NamedTuple):
    """How a run stopped, and how many of its slots had been played to their end."""

    kind: Literal["complete", "error", "aborted"]
    reason: str
    slots_played: int


class RunRow(NamedTuple):
    """A run as it is listed. It has no ending while it plays, or if its controller died."""

    run: str
    testbed: str
    created: str  # ISO 8601 in UTC, by the wall clock: for people, never for a verdict
    ending: Ending | None


class Doubt(NamedTuple):
    """A device's clock was wrong by up to `seconds` more than its results say.

    It concerns each moment whose stated time is from `first_time` to `last_time`. Either may be
    infinite. Doubts that overlap add up.
    """

    device: str
    first_time: float
    last_time: float
    seconds: float


class Switching(NamedTuple):
    """From a run time on, a sensor is on power or off it; or with None, it has no switch."""

    time: float
    on: bool | None


class DigestRow(NamedTuple):
    """The judge's digest of one block's results, and the slots that those results bear on."""

    first_slot: int
    last_slot: int
    body: str

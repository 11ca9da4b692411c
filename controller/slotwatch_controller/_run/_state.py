"""Where a run stands. It is stored at each change, before any device hears of that change."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from slotwatch_protocol import Grid, Moment

#: gathering -> preflight -> gathering -> starting -> playing -> closing -> ended.
#: A preflight or a start that is interrupted goes back to gathering; any phase may go to closing.
Phase = Literal["gathering", "preflight", "starting", "playing", "closing", "ended"]


class Timeline(BaseModel):
    """Ties run time to the controller's monotonic clock, for as long as its machine stays up."""

    model_config = ConfigDict(frozen=True)

    boot: str
    origin: float
    error: float = 0.0

    def at(self, now: float) -> Moment:
        """Return the run time at which the monotonic clock reads `now`."""
        return Moment(time=now - self.origin, error=self.error)


class RunState(BaseModel):
    """All that the engine must remember beside the store's tables."""

    model_config = ConfigDict(frozen=True)

    timeline: Timeline
    phase: Phase = "gathering"
    deadline: float  # the run time at which this phase gives up
    revision: int = 0
    stage: str = "off"
    grid: Grid | None = None
    interruptions: int = 0
    calibrated: bool = False
    outcome: Literal["complete", "error", "aborted"] | None = None
    reason: str = ""
    slots_played: int = 0

"""Where a run stands. Each change is stored before any device can hear of it."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from slotwatch_protocol import Grid, Moment

from .._model import Timetable
from .._store import Note, Store

#: gathering -> preflight -> gathering -> starting -> playing -> closing -> ended.
#: A preflight or a start that is interrupted goes back to gathering; any phase may go to closing.
Phase = Literal["gathering", "preflight", "starting", "playing", "closing", "ended"]
Outcome = Literal["complete", "error", "aborted"]

#: Why a device is not relied on. One that is "returning" works, but has not yet stayed up.
Standing = Literal["silent", "sick", "returning", "maintenance"]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Timeline(_Frozen):
    """Ties run time to the controller's monotonic clock, for as long as its machine stays up."""

    boot: str
    origin: float
    error: float = 0.0

    def at(self, now: float) -> Moment:
        """Return the run time at which the monotonic clock reads `now`."""
        return Moment(time=now - self.origin, error=self.error)


class Absences(_Frozen):
    """The cameras that a schedule does without, and of those, the ones that it still probes."""

    cameras: tuple[str, ...] = ()
    probed: tuple[str, ...] = ()
    withdrawn: tuple[str, ...] = ()  # never on, even if the schedule is the run's own


class Handover(_Frozen):
    """Layers of the timetable that are to be the only ones, once `revision` is acknowledged."""

    revision: int
    layers: tuple[int, ...]


class RunState(_Frozen):
    """All that a controller needs, beside the store's tables, to resume a run."""

    timeline: Timeline
    saved_at: float = 0.0
    phase: Phase = "gathering"
    deadline: float  # the run time at which this phase ends or gives up
    revision: int = 0
    stage: str = "off"
    grid: Grid | None = None
    interruptions: int = 0
    calibrated: bool = False
    # By device: its process, and the outbox that holds all its results, or "" if none does.
    # A camera in maintenance is left out once it owes nothing.
    custody: dict[str, tuple[str, str]] = {}
    standings: dict[str, Standing] = {}
    maintenance: frozenset[str] = frozenset()
    untaught: frozenset[str] = frozenset()  # cameras that were in maintenance in the preflight
    absences: Absences = Absences()
    handover: Handover | None = None
    outcome: Outcome | None = None
    reason: str = ""
    slots_played: int = 0

    @property
    def excused(self) -> frozenset[str]:
        """The cameras that are given no work, and are not waited for."""
        return self.maintenance | self.untaught


class Journal:
    """One run's state, time and notes, as the parts of the engine share them."""

    def __init__(self, run: str, store: Store, fresh: RunState, now: float) -> None:
        checkpoint = store.checkpoint(run)
        self.run = run
        self.store = store
        self.spec = store.spec(run)
        self.timetable = Timetable(store.live_layers(run))
        self.resumed = checkpoint is not None
        self.state = RunState.model_validate_json(checkpoint) if checkpoint else fresh
        self.now = now  # on the monotonic clock

    @property
    def time(self) -> float:
        """The run time."""
        return self.now - self.state.timeline.origin

    @property
    def slot(self) -> int | None:
        """The slot that is being played, if one is."""
        if self.state.phase != "playing" or self.state.grid is None:
            return None
        return min(max(0, self.state.grid.slot_at(self.time)), self.spec.slots)

    def change(self, **changes: Any) -> None:
        """Change the state."""
        self.state = self.state.model_copy(update=changes)
        self.state = self.state.model_copy(update={"saved_at": self.time})
        self.store.save_checkpoint(self.run, self.state.model_dump_json())

    def note(self, kind: str, device: str | None, text: str) -> None:
        """Write down something for the report."""
        when = "" if self.slot is None else f"in slot {self.slot}, "
        self.store.add_note(self.run, Note(self.time, kind, device, when + text))

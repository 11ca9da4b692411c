"""Where a run stands, and the checkpoint that holds it."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pydantic import TypeAdapter

from slotwatch_protocol import Grid

from .._store import Ending

Phase = Literal["gathering", "preflight", "starting", "playing", "closing", "ended"]
#: Why a device is not relied on. One that is "returning" works, but has not yet stayed up.
#: A relay whose switch fails is "silent" too.
Standing = Literal["silent", "sick", "returning", "maintenance"]


@dataclass(frozen=True)
class TimeBase:
    """What the controller's clock read at run time 0. It holds for one boot of its machine."""

    boot: str
    origin: float
    steady: bool = True  # false for the monotonic clock, which version 1 of the checkpoint used


class OutboxMark(NamedTuple):
    """Where a device's results were last known to wait."""

    process: str
    outbox: str  # empty if it is not known
    durable: bool


@dataclass(frozen=True)
class Absences:
    """The cameras that a schedule does without, and of those, the ones that it still probes."""

    cameras: tuple[str, ...] = ()
    probed: tuple[str, ...] = ()
    withdrawn: tuple[str, ...] = ()  # never on, even if the schedule is the run's own


@dataclass(frozen=True)
class Handover:
    """Layers of the timetable that are to be the only ones, once `revision` is acknowledged."""

    revision: int
    layers: tuple[int, ...]  # places among the live layers


@dataclass(frozen=True)
class RunState:
    """All that a controller needs, beside the store's tables, to resume a run."""

    time_base: TimeBase
    deadline: float  # the run time at which this phase ends or gives up
    version: Literal[2] = 2
    saved_at: float = 0.0
    phase: Phase = "gathering"
    revision: int = 0
    stage: str = "off"
    grid: Grid | None = None
    interruptions: int = 0
    measuring_since: float | None = None  # when the cameras were told to measure their warm-ups
    calibrated: bool = False
    #: By device. A camera in maintenance is left out once it has no more results to send.
    outboxes: dict[str, OutboxMark] = field(default_factory=dict)
    standings: dict[str, Standing] = field(default_factory=dict)
    maintenance: frozenset[str] = frozenset()
    untaught: frozenset[str] = frozenset()  # cameras that were in maintenance in the preflight
    absences: Absences = Absences()
    handover: Handover | None = None
    ending: Ending | None = None  # settled as the run begins to close

    @property
    def excused(self) -> frozenset[str]:
        """The cameras that are given no work, and are not waited for."""
        return self.maintenance | self.untaught

    @classmethod
    def from_checkpoint(cls, text: str) -> "RunState":
        """Read a checkpoint of any version."""
        document = json.loads(text)
        return _STATE.validate_python(document if "version" in document else _upgraded(document))

    def checkpoint(self) -> str:
        """Return the text that `from_checkpoint` reads."""
        return _STATE.dump_json(self).decode()


_STATE = TypeAdapter(RunState)


def _upgraded(old: dict[str, Any]) -> dict[str, Any]:
    """Bring version 1, which names no version, up to date."""
    ending = old["outcome"], old["reason"], old["slots_played"]
    return old | {
        "time_base": old["timeline"] | {"steady": False},
        "outboxes": {name: (*mark, bool(mark[1])) for name, mark in old["custody"].items()},
        "ending": ending if old["outcome"] else None,
    }

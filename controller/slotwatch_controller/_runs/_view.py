"""How a run stands now, as plain values for a terminal, the API and the console."""

from dataclasses import dataclass, field
from typing import Any

from .._engine import Engine
from .._model import RunSpec
from ._month import Playing

_MOST_SHOWN = 20
_FAULT_KINDS = ("offline", "sick", "problem", "twin", "mixed", "lost")


@dataclass
class RunView:
    """A run as it stood at one moment. Between runs, it holds what the last one left."""

    summary: dict[str, Any] | None = None
    on: set[str] = field(default_factory=set)
    standings: dict[str, str] = field(default_factory=dict)
    overdue: list[str] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)
    last_frames: dict[str, dict[str, Any]] = field(default_factory=dict)
    last_fresh: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def playing(self) -> Playing | None:
        """The run and its slot, while slots are being played."""
        shown = self.summary
        return Playing(shown["run"], shown["slot"]) if shown and shown["slot"] is not None else None

    def begin(self, run: str, spec: RunSpec) -> None:
        """Show a run that is about to be played."""
        self.summary = {
            "run": run,
            "phase": "gathering",
            "slot": None,
            "slots": None if spec.endless else spec.slots,
            "slot_seconds": spec.slot_seconds,
            "time_of_day": None,
            "events": spec.events,
            "k": spec.k,
            "hindrances": [],
            "notes": [],
            "devices": len(spec.roles),
            "devices_present": 0,
        }

    def update(self, engine: Engine) -> None:
        """Copy what `engine` knows. This reads its store, so call it only from its loop's tick."""
        assert self.summary is not None
        journal, spec, slot = engine.journal, engine.spec, engine.journal.slot
        # Enough for every device to have had a fault since the last update.
        notes = journal.store.notes(engine.run, last=_MOST_SHOWN + self.summary["devices"])
        clock = journal.store.time_of_day(engine.run)
        self.summary = self.summary | {
            "phase": engine.state.phase,
            "slot": slot,
            "time_of_day": clock and clock.document(),
            "hindrances": engine.hindrances[:_MOST_SHOWN],
            "notes": [note._asdict() for note in notes[-_MOST_SHOWN:]],
            "devices_present": sum(device.present(journal.now) for device in engine.roster),
        }
        self.on = set(spec.cameras) if engine.state.phase == "preflight" else set()
        if slot is not None:
            self.on = journal.timetable.sensors_on(slot) & spec.covers.keys()
        self.standings = dict(engine.state.standings)
        self.overdue = list(engine.overdue)
        self.faults |= {n.device: n.text for n in notes if n.device and n.kind in _FAULT_KINDS}
        self.last_frames |= {
            camera: {"run": engine.run, "slot": last} for camera, last in engine.last_frames.items()
        }
        if clock:
            self.last_fresh |= {
                camera: {"run": engine.run, "slot": last, "time": clock.at(last + 0.5)}
                for camera, last in journal.store.newest_frames(engine.run).items()
            }

    def wait(self, problem: str) -> None:
        """Show that the run is not being played, and will be tried again."""
        assert self.summary is not None
        self.summary = self.summary | {"phase": "waiting", "slot": None, "hindrances": [problem]}
        self.on = set()

    def end(self) -> None:
        """Keep only what is still worth showing once the run is over."""
        self.summary, self.on, self.overdue = None, set(), []
        self.standings = {name: each for name, each in self.standings.items() if each == "sick"}

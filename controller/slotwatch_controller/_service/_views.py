"""What an operator is shown of the devices, the run and the plan."""

import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from slotwatch_protocol import Gone, Message, Role, Status

from .._engine import Engine
from .._engine._roster import Roster
from .._model import RunSpec
from .._testbed import Testbed

_NOTES_SHOWN = 20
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

    def update(self, engine: Engine) -> None:
        """Look at `engine`. This reads its store, so only its shell's tick may call it."""
        journal, spec, slot = engine.journal, engine.spec, engine.journal.slot
        notes = journal.store.notes(engine.run)
        self.summary = {
            "run": engine.run,
            "phase": engine.state.phase,
            "slot": slot,
            "slots": None if spec.endless else spec.slots,
            "slot_seconds": spec.slot_seconds,
            "events": spec.events,
            "k": spec.k,
            "hindrances": engine.hindrances[:_NOTES_SHOWN],
            "notes": [note._asdict() for note in notes[-_NOTES_SHOWN:]],
        }
        self.on = set(spec.covers) if engine.state.phase == "preflight" else set()
        if slot is not None:
            self.on = {
                name for name in spec.covers if journal.timetable.activations(name, slot, slot)
            }
        self.standings = dict(engine.state.standings)
        self.overdue = list(engine.overdue)
        self.faults |= {n.device: n.text for n in notes if n.device and n.kind in _FAULT_KINDS}
        self.last_frames |= {
            camera: {"run": engine.run, "slot": last} for camera, last in engine.last_frames.items()
        }

    def ended(self) -> "RunView":
        """Return what is still worth showing once the run is over."""
        sick = {name: standing for name, standing in self.standings.items() if standing == "sick"}
        return RunView(standings=sick, faults=self.faults, last_frames=self.last_frames)


class Fleet:
    """Every device's presence, which is followed whether or not a run is playing."""

    def __init__(self, testbed: Testbed) -> None:
        roles: dict[str, Role] = dict.fromkeys(testbed.sensors, "camera")
        roles |= {t.ledpi: "ledpi" for t in testbed.targets.values() if t.pin is not None}
        self._faults: dict[str, str] = {}
        self._roster = Roster(roles, lambda _kind, name, text: self._faults.update({name: text}))

    def hear(self, sender: str | None, message: Message) -> None:
        """Take in a heartbeat or a will."""
        if device := self._roster.devices.get(sender or ""):
            if isinstance(message, Status):
                self._roster.hear(device, message, time.monotonic())
            elif isinstance(message, Gone):
                self._roster.part(device, message, time.monotonic())

    def rows(
        self, run: RunView, *, duties: dict[str, float], maintenance: set[str]
    ) -> list[dict[str, Any]]:
        """Return a row for each device."""
        now, rows = time.monotonic(), []
        for device in self._roster:
            name, online = device.name, device.present(now)
            clock = device.status.clock if device.status and online and run.summary else None
            rows.append(
                {
                    "name": name,
                    "role": device.role,
                    "online": online,
                    "on": online and name in run.on,
                    "standing": "maintenance" if name in maintenance else run.standings.get(name),
                    "maintenance": name in maintenance,
                    "clock_error_ms": round(clock.error * 1000, 2) if clock else None,
                    "duty": duties.get(name),
                    "last_fault": run.faults.get(name) or self._faults.get(name),
                    "last_frame": run.last_frames.get(name),
                }
            )
        return rows


def plan_view(testbed: Testbed, spec: RunSpec) -> dict[str, Any]:
    """Describe the schedule of `spec`."""
    period = len(spec.schedule)
    activations = Counter(sensor for on in spec.schedule for sensor in on)
    return {
        "k": spec.k,
        "lower_bound": spec.lower_bound,
        "period": period,
        "slots": [list(on) for on in spec.schedule],
        "saving": 1 - activations.total() / (period * len(spec.covers)),
        "duty": {sensor: activations[sensor] / period for sensor in spec.covers},
        "testbed": testbed.document(),
    }

"""Which command each device should hold, and whether it does."""

import math
from collections import defaultdict
from typing import Any

from slotwatch_protocol import CameraCommand, Command, Grid, LedCommand

from ._journal import Journal
from ._preflight import Preflight, Spans
from ._roster import Device
from ._state import RunState
from ._switch_monitor import boot_lead_seconds

_ANY_GRID = Grid(start=0, slot_seconds=1)
_STEP_SECONDS = 10.0


class Dispatcher:
    """Works out commands from the run's state alone, so that sending one again is always safe."""

    def __init__(self, journal: Journal, preflight: Preflight) -> None:
        self._journal = journal
        self._run, self._spec, self._store = journal.run, journal.spec, journal.store
        self._preflight = preflight
        horizon_seconds, slot_seconds = self._spec.horizon_seconds, self._spec.slot_seconds
        self._step = math.ceil(min(_STEP_SECONDS, horizon_seconds / 4) / slot_seconds)
        # A step more than the horizon, for the heartbeat and the reconnection around an outage.
        self._steps_ahead = math.ceil(horizon_seconds / slot_seconds / self._step) + 2
        self._events: tuple[tuple[int, int], dict[str, Spans]] = (0, -1), {}

    def command_for(self, device: Device) -> Command | None:
        """Return the command that `device` lacks, if it lacks one."""
        state, time = self._journal.state, self._journal.time
        if state.revision == 0 or device.status is None or device.status.run != self._run:
            return None
        first, last = self._reach(state, time, boot_lead_seconds(device))
        if device.holds(self._run, state.revision) and (device.status.last_slot or 0) >= last:
            return None
        head: dict[str, Any] = {
            "run": self._run,
            "revision": state.revision,
            "stage": state.stage,
            "grid": state.grid or _ANY_GRID,
            "last_slot": last,
        }
        if device.role == "ledpi":
            targets = self._spec.leds_by_ledpi[device.name]
            return LedCommand(**head, lit={t: self._spans(t, state, first, last) for t in targets})
        head["report_power"] = True
        relay = device.name in self._spec.relays
        if state.phase == "preflight" and (relay or device.name in state.untaught):
            return CameraCommand(**head)
        if state.phase == "preflight":
            lesson = self._preflight.lesson(device.name)
            return CameraCommand(**head, on=tuple(range(last + 1)), lesson=lesson)
        if state.phase == "gathering" and state.measuring_since is not None:
            return CameraCommand(**head, measure=not relay and device.name not in state.excused)
        on = self._journal.timetable.activations(device.name, first, last) if state.grid else ()
        return CameraCommand(**head, on=tuple(on))

    def _reach(self, state: RunState, time: float, lead_seconds: float) -> tuple[int, int]:
        """Return the slots that a command sent now covers. The last moves on in whole steps."""
        if state.grid is None:
            return 0, 0
        if state.phase == "preflight":
            return 0, self._preflight.patterns - 1
        slot = max(0, state.grid.slot_at(time))
        # A camera must know of a slot by when it is to be switched on for it.
        steps = self._steps_ahead + math.ceil(lead_seconds / self._spec.slot_seconds / self._step)
        return slot, min(self._spec.slots - 1, (slot // self._step + steps) * self._step)

    def _spans(self, target: str, state: RunState, first: int, last: int) -> Spans:
        if state.grid is None:
            return ()
        if state.phase == "preflight":
            return self._preflight.spans(target)
        if self._events[0] != (first, last):
            spans = defaultdict(list)
            # From the slot before, whose LEDs may be lit for a moment yet.
            for event in self._store.events_between(self._run, first - 1, last):
                spans[event.target].append((event.first_slot, event.last_slot))
            self._events = (first, last), {name: tuple(own) for name, own in spans.items()}
        return self._events[1].get(target, ())

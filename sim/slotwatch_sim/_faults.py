"""Faults as users write them, `KIND:NAME@SLOT`, and when each falls due."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from slotwatch_controller.plugin import InputError, Testbed
from slotwatch_protocol import Grid, Presence

from ._wiring import Wiring
from ._world import Damage

#: What each kind of fault does to a camera or an LED.
DAMAGE = {
    "blind": Damage.BLIND,
    "frozen-clock": Damage.FROZEN_CLOCK,
    "card": Damage.CARD,
    "stale": Damage.STALE,
    "slow": Damage.SLOW,
    "busy": Damage.BUSY,
    "resize": Damage.RESIZED,
    "night": Damage.NIGHT,
    "moved": Damage.MOVED,
    "unreadable": Damage.UNREADABLE,
    "hang": Damage.HUNG,
    "dead-switch": Damage.JAMMED,
    "dead-led": Damage.DEAD,
    "stuck-led": Damage.STUCK,
    "freeze": Damage.FROZEN,
}
#: Each kind of fault, and what its name must name.
KINDS = dict.fromkeys(DAMAGE, "sensor") | {
    "dead-led": "target",
    "stuck-led": "target",
    "kill": "process",
    "stop": "process",
    "freeze": "process",
    "skew": "process",
}
BROKER, CONTROLLER = "broker", "controller"

_SPEC = re.compile(r"([^:]+):(.+)@([0-9]{1,15})", re.DOTALL)


@dataclass(frozen=True)
class Fault:
    """Something that goes wrong with `name` at the start of `slot`."""

    kind: str
    name: str
    slot: int

    def __str__(self) -> str:
        return f"{self.kind}:{self.name}@{self.slot}"

    @property
    def precedes_run(self) -> bool:
        """Whether it is a camera's habit from the outset, which the preflight is to measure."""
        return self.slot == 0 and self.kind in ("stale", "slow")

    def strikes_process(self, testbed: Testbed) -> bool:
        """Say whether it befalls a process, and not an LED or a camera's picture."""
        frozen_picture = self.kind == "freeze" and self.name in testbed.sensors
        return KINDS[self.kind] == "process" and (not frozen_picture or self.name in testbed.relays)


def parse_fault(spec: str, testbed: Testbed) -> Fault:
    """Read one fault, and check that `testbed` has what it names."""
    place = f"--fault {spec}"
    match = _SPEC.fullmatch(spec)
    if not match:
        raise InputError(f"{place}: write a fault as KIND:NAME@SLOT, such as blind:cam3@5")
    fault = Fault(match[1], match[2], int(match[3]))
    if fault.kind not in KINDS:
        raise InputError(f"{place}: unknown kind {fault.kind!r}; use one of {', '.join(KINDS)}")
    noun = KINDS[fault.kind]
    names = _names(noun, testbed)
    if fault.name not in names:
        near = get_close_matches(fault.name, names, n=1, cutoff=0) or names
        raise InputError(
            f"{place}: the testbed has no {noun} {fault.name!r}; name one, such as {near[0]!r}"
        )
    if fault.kind == "dead-switch":
        if testbed.sensors[fault.name].power is None:
            raise InputError(f"{place}: that sensor has no switch; give it `power`, or use --boot")
    elif noun == "sensor" and fault.name in testbed.relays:
        raise InputError(f"{place}: a relay has no camera; use kill, stop, freeze or skew")
    return fault


def check_slot(fault: Fault, *, slots: int) -> None:
    """Refuse a fault that would come after a run of `slots` slots."""
    if fault.slot >= slots:
        raise InputError(
            f"--fault {fault}: the run ends with slot {slots - 1}; "
            "choose an earlier slot, or more --slots"
        )


def _names(noun: str, testbed: Testbed) -> list[str]:
    if noun == "process":
        return [*testbed.sensors, *Wiring(testbed).boards, BROKER, CONTROLLER]
    return list(testbed.sensors if noun == "sensor" else testbed.targets)


class FaultTimer:
    """Follows a run by its controller's heartbeats, and says which faults are due. No I/O.

    Once it knows where the slots lie, it keeps time without them.
    """

    def __init__(self, faults: Iterable[Fault]) -> None:
        timed = (fault for fault in faults if not fault.precedes_run)
        self.pending = sorted(timed, key=lambda fault: fault.slot)
        #: Faults that came after their slot's exposure, and so not when they were asked for.
        self.late: list[Fault] = []
        self.run: str | None = None
        self._grid: Grid | None = None
        self._offset_seconds = -math.inf  # run time less our own

    def hear(self, presence: Presence, *, now: float) -> None:
        """Take in a heartbeat that arrived at `now`."""
        if presence.run != self.run:
            if self._grid is not None:
                return  # a second controller
            self.run, self._offset_seconds = presence.run, -math.inf
        self._grid = presence.grid or self._grid
        if presence.time is not None:
            # Delay only ever lowers this estimate: the largest is the best, and is never early.
            self._offset_seconds = max(self._offset_seconds, presence.time - now)

    def take_due(self, *, now: float) -> list[Fault]:
        """Return, each once, the faults whose slots have begun by `now`."""
        if self._grid is None:
            return []
        time = now + self._offset_seconds
        due = [fault for fault in self.pending if self._grid.boundary(fault.slot) <= time]
        del self.pending[: len(due)]
        self.late += [fault for fault in due if self._grid.middle(fault.slot) <= time]
        return due

"""A whole rig on virtual time."""

import math
import shutil
import tempfile
import weakref
from pathlib import Path
from random import Random
from typing import NamedTuple

from histories.clocks import Agenda
from histories.controller import WAIT_SECONDS, Controller
from histories.devices import Camera, LedPi
from histories.network import Network, Weather
from histories.swaps import swapped
from histories.truth import Slots, Truth, with_a_route
from slotwatch_controller._judge import Outcome, Report, judge, outcomes
from slotwatch_protocol import Broker

RUN = "first"
#: Duty is taken to work if it has met every window for this many slots running.
PROOF_SLOTS = 8
_PATIENCE_SECONDS = 2000
_TOLD_BY_STATUSES = {"twin", "full", "unreadable", "flaky"}
_IN_MEMORY = Path("/dev/shm")


class Played(NamedTuple):
    """A run of any controller: what the product says of it, and where its slots really lay."""

    run: str
    controller: Controller
    report: Report
    outcomes: list[Outcome]
    slots: Slots | None


class World:
    """Plays a history as it is made. The same arguments give the same history.

    An endless run is served, until a fault of the kind "stop". With none, it is stopped once the
    faults are over and its duty works, or has had long enough. With `again`, a second run follows.
    """

    broker = Broker(url="mqtt://broker.invalid")

    def __init__(
        self, spec, faults=(), weather=None, seed=0, *, again=False, habits=None, relays=None
    ):
        self.spec, self.faults, self.habits = spec, faults, habits or {}
        self.relays = spec.relays if relays is None else relays  # the nodes with no camera
        # Statuses are most of the traffic, so they are tapped only where the truth needs them.
        self.reads_statuses = any(fault.kind in _TOLD_BY_STATUSES for fault in faults)
        self.random, self.agenda, self.truth = Random(seed), Agenda(), Truth()
        self.network = Network(self.agenda, self.random, weather or Weather())
        self.folder = Path(tempfile.mkdtemp(dir=_IN_MEMORY if _IN_MEMORY.is_dir() else None))
        self._stores = []
        weakref.finalize(self, _clear_away, self.folder, self._stores)
        served = spec.endless or any(fault.kind == "maintain" for fault in faults)
        self.controller = Controller(self, "controller", RUN, spec, served=served)
        self.store = self.controller.store
        self.boards, self.twins, self.rivals = [], [], []
        self.cameras = {name: self.add_board(name) for name in spec.covers}
        ledpis = {name: self.add_board(name) for name in spec.leds_by_ledpi}
        self.machines = {**self.cameras, **ledpis, "controller": self.controller}
        #: When the duty was stopped, and the targets that it could then have been watching.
        self.stopped_at, self.watchable = None, set()
        self._calm_at = 0.0  # when the last fault that is known of begins or ends
        with swapped():
            self._play(again)
        self._stores += [controller.store for controller in self.controllers]
        self.played = [
            self._judge(c, r.run) for c in self.controllers for r in c.store.runs()[::-1]
        ]
        self.report, self.outcomes = self.played[0].report, self.played[0].outcomes

    @property
    def controllers(self):
        return [self.controller, *self.rivals]

    @property
    def slot_zero(self):
        return self.truth.slots[RUN].zero

    def notes(self, kind, device=None):
        return [n for n in self.report.notes if n.kind == kind and device in (None, n.device)]

    def add_board(self, name, *, wired=True):
        kind = Camera if name in self.spec.covers else LedPi
        taken = sum(board.name == name for board in self.boards)
        self.boards.append(kind(self, name, f"{name}-{taken}" if taken else name, wired=wired))
        return self.boards[-1]

    def slots_began(self, controller, run):
        slots = self.truth.slots[run]
        if run == RUN:
            self._schedule(slots.zero, early=False)
        self._see(controller, run, -1)

    def stop(self):
        self.stopped_at, self.watchable = self.agenda.now, self._watchable()
        self.controller.stop()

    def unwatched(self, targets, end):
        """Return the `targets` that had a window with no picture, in the slots before `end`."""
        seconds = self.spec.slot_seconds
        return [
            target
            for target in targets
            if self.truth.longest_unseen(target, end - PROOF_SLOTS * seconds, end)
            > (self.spec.windows[target] + 0.5) * seconds
        ]

    def _play(self, again):
        for machine in self.machines.values():
            self.agenda.after(self.random.uniform(0, 1), machine.start)
        self._schedule(0, early=True)
        if self.spec.endless and not any(fault.kind == "stop" for fault in self.faults):
            self._stop_when_proved()
        try:
            self._wait_for(self.controller)
            if again and self.store.ending(RUN):
                slots = 3 * max(self.spec.windows.values())
                self.controller.begin("second", self.spec.model_copy(update={"slots": slots}))
                self.controller.start()
                self._wait_for(self.controller)
            for rival in self.rivals:
                self._wait_for(rival)
        finally:
            self.ended_at = self.agenda.now
            for board in self.boards:
                board.write_off_outbox()
            for machine in *self.boards, *self.controllers:
                machine.kill()

    def _wait_for(self, controller):
        agenda, patience = self.agenda, _PATIENCE_SECONDS * max(1, self.spec.slot_seconds)
        while controller.process or not (controller.done or controller in self.rivals):
            agenda.step()
            assert agenda.now < self._calm_at + patience, "the run never ends"

    def _schedule(self, origin, *, early):
        for fault in self.faults:
            if fault.early == early:
                start = max(self.agenda.now, origin + fault.at)
                self.agenda.after(start - self.agenda.now, self._strike, fault)
                lasts = fault.seconds if fault.seconds < math.inf else 0
                self._calm_at = max(self._calm_at, start + lasts)

    def _strike(self, fault):
        if mend := fault.strike(self):
            self.agenda.after(fault.seconds, mend)

    def _see(self, controller, run, slot):
        """Note who could have worked in the middle of `slot`."""
        slots = self.truth.slots[run]
        for name in self.cameras:
            boards = [board for board in self.boards if board.name == name and board.wired]
            if not any(board.running for board in boards):
                slots.down[name].add(slot)
            if name in controller.maintenance or not any(b.able(run, slot) for b in boards):
                slots.unable[name].add(slot)
        slots.revisions[slot] = controller.revision(run)
        if run not in controller.endings:
            wait = max(0, slots.boundary(slot + 1.5) - self.agenda.now)
            self.agenda.after(wait, self._see, controller, run, slot + 1)

    def _watchable(self):
        doubled = {twin.name for twin in self.twins if twin.process}
        boards = [
            board
            for board in self.boards
            if isinstance(board, Camera) and board.wired and board.works
            if self.network.reaches(board.host)
            if board.name not in doubled | self.controller.maintenance
        ]
        routed = with_a_route(self.spec, {board.name for board in boards})
        return {target for name in routed for target in self.spec.covers[name]}

    def _stop_when_proved(self):
        spec, now = self.spec, self.agenda.now
        # By then the devices have used up the commands that they held.
        earliest = self._calm_at + 1.5 * spec.horizon_seconds + PROOF_SLOTS * spec.slot_seconds
        if now > earliest + 4 * (WAIT_SECONDS + spec.horizon_seconds) or (
            now > earliest
            and not any(rival.process for rival in self.rivals)
            and not self.unwatched(self._watchable(), now)
        ):
            self.stop()
        else:
            self.agenda.after(spec.slot_seconds, self._stop_when_proved)

    def _judge(self, controller, run):
        store = controller.store
        found = list(outcomes(store, run))
        return Played(run, controller, judge(store, run), found, self.truth.slots.get(run))


def _clear_away(folder, stores):
    for store in stores:
        store.close()
    shutil.rmtree(folder)

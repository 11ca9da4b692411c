"""A whole rig on virtual time, and the faults that can strike it."""

import math
from random import Random
from typing import NamedTuple

from histories.controller import Controller
from histories.devices import Camera, LedPi
from histories.network import Agenda, Network, Weather
from histories.truth import Truth
from slotwatch_controller._judge import judge, outcomes

RUN = "first"
_PATIENCE_SECONDS = 2000


class Fault(NamedTuple):
    """`kind` strikes `name` for `seconds`, `at` seconds after slot 0 or, if `early`, the start."""

    kind: str
    name: str
    at: float
    seconds: float = math.inf
    early: bool = False


class World:
    """Plays one run to its end as it is made. The same arguments give the same history."""

    def __init__(self, spec, faults=(), weather=None, seed=0):
        self.spec, self.faults = spec, faults
        self.random, self.agenda, self.truth = Random(seed), Agenda(), Truth()
        self.network = Network(self.agenda, self.random, weather or Weather())
        self.controller = Controller(self, "controller", RUN)
        self.store = self.controller.store
        self.rivals, self.twins = [], []
        self.cameras = {name: Camera(self, name) for name in spec.covers}
        ledpis = {name: LedPi(self, name) for name in spec.leds_by_ledpi}
        self.machines = {**self.cameras, **ledpis, "controller": self.controller}
        self.stage, self._revision = None, 0
        self.maintenance, self.audits = set(), []
        self._play()
        self.report = judge(self.store, RUN)
        self.outcomes = list(outcomes(self.store, RUN))

    def notes(self, kind, device=None):
        return [n for n in self.report.notes if n.kind == kind and device in (None, n.device)]

    def _play(self):
        for machine in self.machines.values():
            self.agenda.after(self.random.uniform(0, 1), machine.start)
        self._schedule(0, early=True)
        while not self.controller.ended:
            self.agenda.step()
            assert self.agenda.now < _PATIENCE_SECONDS, "the run never ends"
            engine = self.controller.engine
            if self.truth.slot_zero is None and engine and engine.state.phase == "playing":
                self._begin_slots(engine)

    def _begin_slots(self, engine):
        if self.store.dirty:  # a crash may yet undo this start
            return
        self.stage = engine.state.stage
        wait = engine.state.grid.start - engine.state.timeline.at(self.controller.now).time
        self.truth.slot_zero = self.agenda.now + wait
        self._schedule(wait, early=False)
        for slot in range(0 if self.spec.endless else self.spec.slots):
            self.agenda.after(max(0, wait + (slot + 0.5) * self.spec.slot_seconds), self._see, slot)

    def _see(self, slot):
        for name, camera in self.cameras.items():
            if not camera.able(RUN, slot):
                self.truth.unable[name].add(slot)
        if self.controller.engine:
            self._revision = self.controller.engine.state.revision
        self.truth.revisions[slot] = self._revision

    def _schedule(self, wait, *, early):
        for fault in self.faults:
            if fault.early == early:
                self.agenda.after(max(0, wait + fault.at), self._strike, fault)

    def _strike(self, fault):
        if mend := getattr(self, f"_{fault.kind}")(fault.name, fault.seconds):
            self.agenda.after(fault.seconds, mend)

    # One method for each kind of fault. Each returns what ends it, unless it ends by itself.

    def _cut(self, name, seconds):
        self.network.cut(name, seconds)

    def _stall(self, name, seconds):
        self.machines[name].stall(seconds)

    def _kill(self, name, _, **how):
        self.machines[name].kill(**how)
        return self.machines[name].start

    def _reboot(self, name, seconds):
        return self._kill(name, seconds, reboot=True)

    def _wipe(self, name, seconds):
        return self._kill(name, seconds, reboot=True, wipe=True)

    def _freeze(self, name, _):
        self.cameras[name].frozen = True
        return lambda: setattr(self.cameras[name], "frozen", False)

    def _hang(self, name, _):
        self.cameras[name].hung = True
        return lambda: setattr(self.cameras[name], "hung", False)

    def _dead_led(self, target, _):
        self.truth.jammed[target] = False
        return lambda: self.truth.jammed.pop(target, None)

    def _stuck_led(self, target, _):
        self.truth.jammed[target] = True
        return lambda: self.truth.jammed.pop(target, None)

    def _maintain(self, name, _):
        self.maintenance.add(name)
        return lambda: self.maintenance.discard(name)

    def _stop(self, *_):
        self.controller.engine.abort(self.controller.now)

    def _twin(self, name, _):
        twin = type(self.machines[name])(self, name, twin=True)
        self.twins.append(twin)
        twin.start()
        return twin.kill

    def _rival(self, name, _):
        self.rivals.append(rival := Controller(self, name, f"rival{len(self.rivals)}"))
        rival.start()
        return rival.kill

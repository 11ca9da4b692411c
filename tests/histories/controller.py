"""The controller's shell on virtual time, around the real engine and store."""

from histories.network import CONTROLLERS, Crystal, Link
from slotwatch_controller._engine import Engine, Host
from slotwatch_controller._engine.failover._planner import solve
from slotwatch_controller._errors import RigError
from slotwatch_controller._judge import OverdueMonitor
from slotwatch_controller._model import plan_events
from slotwatch_controller._store import Store
from slotwatch_protocol import Overdue, Receipt, Results, Status

WAIT_SECONDS = 30
_TICK_SECONDS = 0.2
_RETRY_SECONDS = 5
_plans = {}


class Controller:
    """A machine with a store, and the process that plays `run` from it."""

    def __init__(self, world, machine, run):
        self.machine, self.run = machine, run
        self.engine = None
        self.store = Store(None)
        self.store.create_run(run, world.spec, plan_events(world.spec))
        self.store.commit()
        self.ended = False
        self._batches = {}
        self._world, self._agenda, self._random = world, world.agenda, world.random
        self._crystal = Crystal(world.agenda, world.random)

    @property
    def now(self):
        return self._crystal.now

    @property
    def _is_rival(self):
        return self is not self._world.controller

    def start(self):
        if self.engine or self.ended:
            return
        host = Host(self.machine, self._crystal.boot, f"c{self._random.getrandbits(40):x}")
        self.engine = Engine(
            self.run,
            self.store,
            host,
            self.now,
            wait_seconds=WAIT_SECONDS,
            overdue=OverdueMonitor(self.store, self.run),
        )
        self._link = Link(self._world.network, self.machine, CONTROLLERS, self._receive)
        self._committing, self._request = False, None
        self._tick(self.engine)

    def kill(self, *, reboot=False):
        if self.engine:
            self.engine = None
            self.store.rollback()
            self._link.close(silently=reboot)
        if reboot:
            self._crystal = Crystal(self._agenda, self._random)

    def _receive(self, sender, message):
        if isinstance(message, Results):
            batch = self._batches.setdefault((message.process, message.batch), {})
            batch.update({(r.run, r.process, r.number): (sender, r) for r in message.records})
        elif isinstance(message, Status) and message.run == self.run and not self._is_rival:
            self._world.truth.heard[message.process].append(self._agenda.now)
        if answer := self.engine.receive(sender, message, self.now):
            self._link.send(None, sender, answer)
        self._commit_soon()

    def _tick(self, engine):
        if engine is not self.engine:
            return
        problem = None if self._link.connected else "cannot reach the broker"
        engine.maintain(self._world.maintenance, self.now)
        try:
            engine.tick(self.now, link_problem=problem)
        except RigError:  # it cannot resume yet, and its user tries again
            self.kill()
            self._agenda.after(_RETRY_SECONDS, self.start)
            return
        if engine.plan_request not in (None, self._request):
            self._request = engine.plan_request
            self._agenda.after(self._random.uniform(0.05, 1), self._plan, engine, self._request)
        self._commit_soon()
        self._agenda.after(_TICK_SECONDS, self._tick, engine)

    def _plan(self, engine, request):
        if engine is self.engine:
            if (key := repr(request)) not in _plans:
                _plans[key] = solve(request)
            self._request = None
            engine.accept_plan(request, _plans[key], self.now)

    def _commit_soon(self):
        """The disk takes a while, so that a crash can fall between a write and its commit."""
        if not self._committing:
            self._committing = True
            seconds = self._random.uniform(0.001, 0.05) if self.store.dirty else 0
            self._agenda.after(seconds, self._commit, self.engine)

    def _commit(self, engine):
        if engine is not self.engine:
            return
        self._committing = False
        self.store.commit()
        for device, message in engine.take_outgoing():
            self._link.send(None, device, message)
            if isinstance(message, Overdue):
                self._world.audits.append(message)
            if isinstance(message, Receipt) and self._is_rival:
                batch = self._batches[message.process, message.batch]
                self._world.truth.given_away += batch.values()
        if engine.state.phase == "ended":
            self.ended = True
            self.kill()

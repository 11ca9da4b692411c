"""A controller's machine. It runs what `slotwatch run` or `slotwatch serve` runs, and is tapped."""

import asyncio
import json
from collections import deque
from contextlib import suppress

from histories.machines import Machine
from histories.processes import Process
from histories.truth import Slots, key_of
from slotwatch_controller._engine.failover._planner import PlanRequest, solve
from slotwatch_controller._errors import ControllerError
from slotwatch_controller._judge import judge
from slotwatch_controller._model import plan_events
from slotwatch_controller._runs import Runner
from slotwatch_controller._service import Service
from slotwatch_controller._store import open_store
from slotwatch_controller._testbed import Sensor, Target, Testbed
from slotwatch_protocol import Overdue, Presence, Receipt, Results, Status

WAIT_SECONDS = 20
_POLL_SECONDS = 0.25
_RESTART_SECONDS = 2  # as in the systemd unit


class Controller(Machine):
    """It plays the run that is newest in its store: as a command, or `served`."""

    def __init__(self, world, host, run, spec, *, served=False):
        super().__init__(world, host)
        self.served = served
        self.service = None
        self.done = False  # its user has had an answer, and does not start it again
        self.refusal = None  # the error with which the command ended
        self.maintenance = set()
        self.audits = []
        self.acknowledged = set()  # the keys of the records for which it sent a receipt
        self.endings = {}  # by run: its report when it was first seen to have ended
        self._batches, self._origins = {}, {}
        self._stopped = False
        self.store = open_store(self.disk.folder)  # the checks' own, which no fault reaches
        self.begin(run, spec)

    def begin(self, run, spec):
        self.run, self.spec, self.done = run, spec, False
        self.store.create_run(run, spec, plan_events(spec))
        self.store.commit()

    def start(self):
        if not self.done:
            super().start()

    def kill(self, *, silently=False):
        self.service = None
        super().kill(silently=silently)

    def stop(self):
        """Ask the server to stop its run, now or as soon as it is up."""
        self._stopped = True

    def maintain(self, camera, *, out):
        (self.maintenance.add if out else self.maintenance.discard)(camera)
        if self.service:
            self.process.interrupt(self.service.maintain, camera, out)

    def exited(self, process, error):
        if process is not self.process:
            return
        if isinstance(error, ControllerError):
            self.refusal, error = error, None
        super().exited(process, error)
        self.note_endings()
        if self.served and not self.done:
            self.world.agenda.after(_RESTART_SECONDS, self.start)
        else:
            self.done = True

    def revision(self, run):
        return json.loads(self.store.checkpoint(run))["revision"]

    def note_endings(self):
        for row in self.store.runs():
            if row.ending and row.run not in self.endings:
                self.endings[row.run] = judge(self.store, row.run)

    async def main(self):
        await (self._serve() if self.served else self._command())

    async def _command(self):
        async with Runner(self.spec.testbed, self.world.broker, self.disk.folder) as runner:
            await runner.play(self.run, stop=asyncio.Event(), wait_seconds=WAIT_SECONDS)
            await runner.evidence_kept(self.run)

    async def _serve(self):
        testbed, broker = _testbed(self.spec), self.world.broker
        async with Service(testbed, broker, self.disk.folder, wait_seconds=WAIT_SECONDS) as service:
            self.service = service
            for camera in self.spec.covers:
                with suppress(ControllerError):
                    service.maintain(camera, camera in self.maintenance)
            while not (self._stopped or (not self.spec.endless and self.store.ending(self.run))):
                await asyncio.sleep(self.spec.slot_seconds / 4)
            if self._stopped:
                await service.stop()
            self.done = True

    # What passes on the wire.

    def sent(self, topic, payload):
        match topic.rpartition("/")[2]:
            case "presence":
                self._announced(Presence.model_validate_json(payload))
            case "receipt":
                receipt = Receipt.model_validate_json(payload)
                self.acknowledged.update(self._batches[receipt.process, receipt.batch])
            case "overdue":
                self.audits.append(Overdue.model_validate_json(payload))

    def received(self, topic, payload):
        *_, device, kind = topic.split("/")
        if kind == "results":
            # A repeat may have grown, and a receipt may be for the shortest copy.
            results = Results.model_validate_json(payload)
            keys = {key_of(device, record) for record in results.records}
            batch = results.process, results.batch
            self._batches[batch] = self._batches.get(batch, keys) & keys
        elif kind == "status" and self.world.reads_statuses:
            status = Status.model_validate_json(payload)
            self.world.truth.hear(status)
            self.world.truth.heard[status.run, self.host].append(
                (self.world.agenda.now, self.process, status.process)
            )

    def _announced(self, presence):
        """Learn when a run's time began, in true time, from the times that it tells."""
        run, agenda = presence.run, self.world.agenda
        if run not in self._origins:
            self._origins[run] = deque(maxlen=3)
            agenda.after(0, self.note_endings)
            agenda.after(0, self._await_slots, run)
        if presence.time is not None:
            self._origins[run].append(agenda.now - presence.time / self.rate)

    def _await_slots(self, run):
        if self._origins[run] and (grid := self.store.grid(run)):
            # A clock that has stood still makes its origin seem later than it was.
            zero = min(self._origins[run]) + grid.start / self.rate
            self.world.truth.slots[run] = Slots(grid, zero, self.rate)
            self.world.slots_began(self, run)
        elif run not in self.endings:
            self.world.agenda.after(_POLL_SECONDS, self._await_slots, run)


class PlannerProcess:
    """The process in which a run plans. Each plan is made once, and then remembered."""

    _plans = {}
    returncode = None

    @classmethod
    async def start(cls, *_, **__):
        return cls()

    async def communicate(self, question):
        request = PlanRequest.model_validate_json(question).model_copy(update={"seed": 0})
        if (key := repr(request)) not in self._plans:
            process, Process.current = Process.current, None  # its time limit is in real time
            self._plans[key] = json.dumps(solve(request)).encode()
            Process.current = process
        await asyncio.sleep(Process.current.machine.world.random.uniform(0.05, 1))
        self.returncode = 0
        return self._plans[key], None

    def kill(self):
        self.returncode = -9

    async def wait(self):
        pass


def _testbed(spec):
    targets = {name: Target(window, pin) for pin, (name, window) in enumerate(spec.windows.items())}
    links = spec.links or {}
    sensors = {name: Sensor(covers, links=links.get(name)) for name, covers in spec.covers.items()}
    return Testbed(spec.testbed, spec.slot_seconds, targets, sensors)

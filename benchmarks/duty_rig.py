"""A rig on duty in virtual time: the product's engine, store, totals and retention, and no broker.

The cameras are stand-ins that answer commands with frames. They flap in the same way every day.
"""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random
from typing import Any

from slotwatch_controller._engine import Engine
from slotwatch_controller._engine._link_monitor import Host
from slotwatch_controller._engine.failover import solve_apart
from slotwatch_controller._judge import OverdueMonitor, update_totals
from slotwatch_controller._model import Slots
from slotwatch_controller._runs._retention import prune
from slotwatch_controller._store import Store, open_store
from slotwatch_protocol import (
    CameraCommand,
    Message,
    Moment,
    Observation,
    Presence,
    Receipt,
    Record,
    Results,
    Status,
    SteadyClock,
    Time,
    boot_id,
)

DAY_SECONDS = 86_400
SLOT_SECONDS = 120
SLOTS_A_DAY = DAY_SECONDS // SLOT_SECONDS
KEPT_DAYS = 7
TARGETS, CAMERAS = 1000, 40
#: Every two hours, the next of four cameras is away for 20 minutes.
_FLAP_PERIOD_SLOTS, _FLAP_SLOTS, _FLAPPING = 60, 10, 4
_PRUNE_SLOTS = 3600 // SLOT_SECONDS
#: The engine takes its link for dead unless it hears its own heartbeat about this often.
_ECHO_SECONDS = 1.25
_CLOCK_ERROR = 0.002


def testbed_document() -> dict[str, Any]:
    """Return a ring of cameras. One target in 50 has one camera, and so is missed in a flap."""
    random = Random(1)
    covers: dict[str, list[str]] = {f"cam{number}": [] for number in range(CAMERAS)}
    targets = {f"t{number}": {"window": random.choice([4, 8, 16])} for number in range(TARGETS)}
    for number, target in enumerate(targets):
        first = random.randrange(CAMERAS)
        for camera in range(first, first + (1 if number % 50 == 0 else random.choice([2, 3]))):
            covers[f"cam{camera % CAMERAS}"].append(target)
    return {
        "name": "duty",
        "slot_seconds": SLOT_SECONDS,
        "targets": targets,
        "sensors": {camera: {"covers": own} for camera, own in covers.items()},
    }


class Camera:
    """Obeys its last command, and keeps each result until it has a receipt."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._random = Random(name)
        self._run: str | None = None
        self._command: CameraCommand | None = None
        self._outbox: list[Record] = []
        self._made = 0

    def hear(self, message: Message | None) -> None:
        """Take in a message from the controller."""
        if isinstance(message, Time):
            self._run = message.run
        elif isinstance(message, CameraCommand):
            self._command = message
        elif isinstance(message, Receipt):
            self._outbox = [record for record in self._outbox if record.number > message.batch]

    def expose(self, slot: int) -> None:
        """Take a frame, if the camera is to be on in `slot`."""
        if (command := self._command) and slot in command.on:
            start = command.grid.middle(slot) + self._random.expovariate(100)
            frame = Observation(
                slot=slot,
                start=Moment(time=start, error=_CLOCK_ERROR),
                end=Moment(time=start + 0.03, error=_CLOCK_ERROR),
                quality="fresh",
                on_seconds=1.5,
            )
            self._made += 1
            self._outbox.append(
                Record(
                    run=command.run,
                    stage=command.stage,
                    process="p",
                    number=self._made,
                    result=frame,
                )
            )

    def speak(self, run_time: float) -> list[Message]:
        """Return a heartbeat, and the results that have no receipt."""
        command = self._command
        status = Status(
            role="camera",
            version="benchmark",
            boot="b",
            process="p",
            connection=1,
            sent_at=run_time,
            steady_at=run_time,
            run=self._run,
            clock=Moment(time=run_time, error=_CLOCK_ERROR) if self._run else None,
            revision=command.revision if command else 0,
            last_slot=command.last_slot if command else None,
            idle=command is None,
            made=self._made,
            outbox="o",
            pending=len(self._outbox),
        )
        results = Results(process="p", batch=self._made, records=tuple(self._outbox))
        return [status, results] if self._outbox else [status]


class Rig:
    """Plays a run that is in `store`. Its `days` end about now, so a server can take it up."""

    def __init__(self, store: Store, state: Path, run: str, days: int) -> None:
        #: The processor time that the product has used.
        self.cpu_seconds = 0.0
        self._store, self._state, self._run = store, state, run
        self._now = SteadyClock().now() - days * DAY_SECONDS
        self._engine = Engine(
            run,
            store,
            Host("benchmark", boot_id(), "controller"),
            self._now,
            wait_seconds=60,
            on_duty=True,
            overdue=OverdueMonitor(store, run),
        )
        self._cameras = [Camera(name) for name in self._engine.spec.covers]
        self._echoes = [
            Presence(process="controller", host="benchmark", run=run, age_seconds=age)
            for age in (0, 1)
        ]
        #: By request. Each is planned once, by the product's planner in a process of its own.
        self.plans: dict[str, Slots | None] = {}
        self._start()

    def _start(self) -> None:
        """Gather the cameras, and bring the run to its first slot."""
        for _ in range(120):
            self._exchange(self._now + 0.25, self._cameras)
            if self._engine.state.phase == "playing":
                return
        raise SystemExit(f"The run did not start: {self._engine.hindrances}")

    def play(self, slot: int) -> None:
        """Play one slot: frames, a heartbeat of each camera, a tick, a commit, and the totals."""
        flap, since = divmod(slot, _FLAP_PERIOD_SLOTS)
        away = self._cameras[flap % _FLAPPING * CAMERAS // _FLAPPING]
        there = [c for c in self._cameras if c is not away or not 10 <= since < 10 + _FLAP_SLOTS]
        # In one flap of three the camera is only cut off, and brings its outbox back with it.
        for camera in there if flap % 3 else self._cameras:
            camera.expose(slot)
        state = self._engine.state
        assert state.grid is not None
        self._exchange(state.time_base.origin + state.grid.middle(slot) + 1, there)
        with self._timed(), open_store(self._state) as beside:
            update_totals(beside, self._run, slot=slot)
            if slot % _PRUNE_SLOTS == 0:
                prune(beside, days=KEPT_DAYS)

    def _exchange(self, now: float, cameras: list[Camera]) -> None:
        engine = self._engine
        while self._now < now:
            self._now = min(now, self._now + _ECHO_SECONDS)
            self._echoes.reverse()
            engine.receive(None, self._echoes[0], self._now)
        run_time = now - engine.state.time_base.origin
        said = [(camera, message) for camera in cameras for message in camera.speak(run_time)]
        with self._timed():
            answers = [(camera.name, engine.receive(camera.name, m, now)) for camera, m in said]
            engine.tick(now)
        if request := engine.plan_request:
            if (key := request.model_dump_json()) not in self.plans:
                self.plans[key] = asyncio.run(solve_apart(request))
            with self._timed():
                engine.accept_plan(request, self.plans[key], now)
        with self._timed():
            self._store.commit()
            outgoing = engine.take_outgoing()
        by_name = {camera.name: camera for camera in cameras}
        for device, message in (*answers, *outgoing):
            if device in by_name:
                by_name[device].hear(message)

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.process_time()
        yield
        self.cpu_seconds += time.process_time() - started

"""One rig in service. It does one thing at a time: a run, `doctor` or `calibrate`."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from slotwatch_protocol import Broker, Link, Topics, default_state_folder, escape, new_id

from .._errors import BusyError, ControllerError, InputError
from .._model import DEFAULT_WAIT_SECONDS, RunOptions, RunSpec
from .._runs import Frame, FrameQuery, Month, NewestPictures, Original, Runner, Subject, prepare
from .._setup import calibrate, doctor
from .._testbed import Testbed
from ._devices import Devices, uncovered
from ._duty import Duty
from ._leases import LEASE_SECONDS, Leases
from ._plan import plan_document

_log = logging.getLogger(__name__)


class Service:
    """What the API offers, as plain JSON values, for as long as `async with` lasts.

    Entering takes up the run that the last server left. Leaving leaves its own to the next.
    """

    def __init__(
        self,
        testbed: Testbed,
        broker: Broker,
        state: Path | None,
        *,
        wait_seconds: float = DEFAULT_WAIT_SECONDS,
        retention_days: float = 30.0,
    ) -> None:
        self._testbed, self._broker, self._wait_seconds = testbed, broker, wait_seconds
        self._state = state or default_state_folder()
        self._runner = Runner(
            testbed.name,
            broker,
            self._state,
            maintenance=lambda: self._leases.maintenance,
            retention_days=retention_days,
        )
        self._newest = NewestPictures(self._runner.original)
        self._devices = Devices(testbed)
        topics = Topics(testbed.name)
        self._link = Link(
            broker,
            topics,
            client_id=f"slotwatch-console-{new_id()}",
            subscriptions=[topics.from_devices.removesuffix("+") + k for k in ("status", "gone")],
            on_message=self._devices.hear,
        )
        self._activity = "idle"
        self._plan: dict[str, Any] | None = None
        self._planning = asyncio.Lock()
        self._duty: Duty | None = None
        self._last_run: dict[str, Any] | None = None
        self._tasks: dict[str, asyncio.Task[None]] = {}

    async def __aenter__(self) -> Self:
        run = await self._runner.to_continue()
        spec = await self._runner.spec(run) if run else None
        path = self._state / f"custody-{escape(self._testbed.name)}.json"
        self._leases: Leases = Leases(path, time.monotonic())
        self._stack = AsyncExitStack()
        await self._stack.enter_async_context(self._runner)
        await self._stack.enter_async_context(self._link)
        self._tasks["leases"] = asyncio.create_task(self._expire_leases(), name="leases")
        if run and spec:
            self._begin(run, spec, self._wait_seconds)
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks.values():
            task.cancel()
        await asyncio.wait(self._tasks.values())
        await self._stack.aclose()

    # What there is to see.

    def state(self) -> dict[str, Any]:
        """Return how the rig stands now."""
        leases, view = self._leases, self._runner.view
        seconds = round(leases.seconds_left(time.monotonic()), 1)
        lease = {"holder": leases.holder, "expires_in_seconds": seconds}
        duties = self._plan["duty"] if self._plan else {}
        devices = self._devices.rows(view, duties=duties, maintenance=leases.maintenance)
        return {
            "testbed": self._testbed.name,
            "time": round(time.time(), 3),
            "broker": {"connected": self._link.connected, "problem": self._link.problem},
            "activity": self._activity,
            "run": view.summary,
            "last_run": self._last_run,
            "lease": lease if leases.lease else None,
            "queue": list(leases.queue.values()),
            "overdue": view.overdue,
            "uncovered": uncovered(self._duty.spec, devices) if self._duty else [],
            "devices": devices,
        }

    def testbed(self, slot_seconds: float | None = None) -> dict[str, Any]:
        """Return the testbed, with the windows that a run on such slots would have."""
        return self._testbed.at_slot(slot_seconds).document()

    async def plan(self) -> dict[str, Any]:
        """Return the plan of the latest run, or else the one that a run would have."""
        async with self._planning:
            if self._plan is None:
                spec = await asyncio.to_thread(prepare, self._testbed, RunOptions(seed=0))
                self._plan = self._plan or plan_document(self._testbed, spec)
            return self._plan

    async def runs(self, limit: int = 20) -> dict[str, Any]:
        """Return the newest runs. One that has not ended has only a verdict so far."""
        listed = await self._runner.stored.runs(limit)
        rows = [
            row | {"verdict": row["verdict"] if row["ended"] else None, "so_far": row["verdict"]}
            for row in listed["runs"]
        ]
        return listed | {"runs": rows}

    async def report(self, run: str) -> dict[str, Any]:
        """Return the report of `run`. It has `ended` only once its pictures are kept too."""
        playing = self._duty is not None and self._duty.run == run
        await self._runner.evidence_kept(run)
        report = await self._runner.stored.report(run)
        return report | {"ended": report["ended"] and not playing}

    async def export(self, run: str, format: str) -> bytes:
        """Return the report of `run` as a file."""
        await self._runner.evidence_kept(run)
        return await self._runner.stored.export(run, format)

    async def timeline(
        self, run: str, first: int | None = None, last: int | None = None
    ) -> dict[str, Any]:
        """Return the cameras and events of some slots of `run`."""
        return await self._runner.stored.timeline(run, first, last)

    async def days(self, midnights: tuple[float, ...]) -> dict[str, Any]:
        """Return how each target fared in duty, from each of some Unix times to the next."""
        name, playing = self._testbed.name, self._runner.view.playing
        return await self._runner.stored.month(name, playing, Month.days, midnights)

    async def gaps(self, target: str, since: float, until: float) -> dict[str, Any]:
        """Return a target's gaps in duty between two Unix times."""
        name, playing = self._testbed.name, self._runner.view.playing
        return await self._runner.stored.month(name, playing, Month.gaps, target, since, until)

    async def picture(self, run: str, device: str, slot: int) -> bytes | None:
        """Return a picture from the store, or else from its camera."""
        if device not in self._testbed.sensors:
            return None
        return await self._runner.picture(run, device, slot)

    async def original(self, run: str, device: str, slot: int) -> Original:
        """Return a picture as it was taken. Raises TimeoutError if its node is silent."""
        return await self._runner.original(run, device, slot)

    async def frames(self, query: FrameQuery, page: str | None = None) -> dict[str, Any]:
        """Return a page of the frames that `query` asks for, across runs."""
        return (await self._runner.stored.frames(self._testbed.name, query, page)).document()

    async def newest_picture(self, subject: Subject) -> tuple[Frame, bytes] | None:
        """Return the newest fresh picture of `subject` that can be had, with its frame."""
        testbed = self._testbed
        if subject.target not in testbed.targets and subject.camera not in testbed.sensors:
            raise InputError(f"the testbed has no {subject}")
        cameras = frozenset(
            n for n, s in testbed.sensors.items() if subject.is_shown_by(n, s.covers)
        )
        frames = await self._runner.stored.newest_frames(testbed.name, subject, cameras)
        return await self._newest.first_of(frames, self._devices.online())

    # What there is to do.

    async def start(self, options: RunOptions, *, lease: str | None = None) -> dict[str, Any]:
        """Plan a run and start it."""
        with self._occupied("planning", lease):
            spec = await asyncio.to_thread(prepare, self._testbed, options)
            run = await self._runner.create(spec)
        duty = self._begin(run, spec, options.wait_seconds or self._wait_seconds)
        if lease != self._leases.lease:  # it lapsed during the planning
            duty.stop()
        return {"run": run}

    async def stop(self, *, lease: str | None = None) -> dict[str, Any]:
        """Abort the run. An operator, who gives no lease, may stop anyone's."""
        if lease is not None:
            self._leases.check(lease)
        if (duty := self._duty) is None:
            return {"run": None}
        duty.stop()
        await duty.stopped()
        return {"run": duty.run}

    async def doctor(self, lease: str | None = None) -> dict[str, Any]:
        """Check the rig."""
        with self._occupied("doctor", lease):
            checks = await doctor(self._testbed, self._broker, wait_seconds=self._wait_seconds)
        if all(check.state == "ok" for check in checks):
            self._runner.view.standings.clear()
        return {"checks": list(map(asdict, checks))}

    async def calibrate(self, lease: str | None = None) -> dict[str, Any]:
        """Find who sees what. The testbed in service stays as it is."""
        with self._occupied("calibrate", lease):
            found = await calibrate(self._testbed, self._broker, wait_seconds=self._wait_seconds)
        return {"testbed": found.testbed.document(), "unseen": list(found.unseen)}

    def maintain(self, camera: str, out: bool) -> dict[str, Any]:
        """Take a camera out for maintenance, or put it back."""
        if camera not in self._testbed.sensors:
            raise InputError(f"the testbed has no camera {camera!r}")
        self._leases.maintain(camera, out=out)
        return {"maintenance": sorted(self._leases.maintenance)}

    def acquire(self, holder: str, lease: str | None = None) -> dict[str, Any]:
        """Queue for the rig, or renew a lease."""
        leases = self._leases
        lease = leases.ask(holder, lease, time.monotonic(), rig_is_idle=self._activity == "idle")
        granted = lease == leases.lease
        return {
            "lease": lease,
            "granted": granted,
            "holder": leases.holder or "an operator",
            "position": 0 if granted else list(leases.queue).index(lease) + 1,
            "seconds": LEASE_SECONDS,
        }

    def release(self, lease: str) -> dict[str, Any]:
        """Give a lease up, and stop its run."""
        with self._stopping_with_the_lease():
            self._leases.release(lease)
        return {}

    @contextmanager
    def _occupied(self, activity: str, lease: str | None) -> Iterator[None]:
        self._leases.check(lease)
        if self._activity != "idle":
            raise BusyError(f"the rig is busy ({self._activity}); wait, or stop the run")
        self._activity = activity
        try:
            yield
        finally:
            self._activity = "idle"

    def _begin(self, run: str, spec: RunSpec, wait_seconds: float) -> Duty:
        self._duty = duty = Duty(self._runner, run, spec, wait_seconds=wait_seconds)
        self._activity, self._plan = "run", plan_document(self._testbed, spec)
        self._tasks["duty"] = asyncio.create_task(self._carry_out(duty), name="duty")
        return duty

    async def _carry_out(self, duty: Duty) -> None:
        try:
            verdict = await duty.carry_out()
            self._last_run = {"run": duty.run, "verdict": verdict}
        finally:
            self._duty, self._activity = None, "idle"
            self._runner.view.end()

    @contextmanager
    def _stopping_with_the_lease(self) -> Iterator[None]:
        """Stop the run if the block ends the lease, even though the disk refuses to note that."""
        held = self._leases.lease
        try:
            yield
        finally:
            if self._duty and self._leases.lease != held:
                self._duty.stop()

    async def _expire_leases(self) -> None:
        while True:
            try:
                with self._stopping_with_the_lease():
                    self._leases.lapse(time.monotonic())
            except ControllerError as error:
                _log.error("%s", error)
            await asyncio.sleep(1)

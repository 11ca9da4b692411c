"""One rig in service. It does one thing at a time: a run, a check-up or a calibration."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager, suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from slotwatch_protocol import Broker, Link, Topics, default_state_folder, escape, new_id

from .._engine import Engine, EngineLoop
from .._errors import BusyError, ControllerError, InputError
from .._judge import OverdueMonitor
from .._model import EventMode
from .._runs import claim, create_run, prepare, unfinished_run
from .._runs._pictures import Pictures, keep_evidence
from .._runs._retention import prune
from .._setup import calibrate, doctor
from .._store import open_store
from .._testbed import Testbed
from ._archive import Archive
from ._custody import LEASE_SECONDS, Custody
from ._views import Fleet, RunView, plan_view

_log = logging.getLogger(__name__)

_VIEW_SECONDS = 0.25
_PRUNE_SECONDS = 3600


class _LeavingError(Exception):
    """Takes a shell out of its run at a tick, and leaves that run to be resumed."""


class Service:
    """What the API offers, as plain JSON values, for as long as `async with` lasts."""

    def __init__(
        self,
        testbed: Testbed,
        broker: Broker,
        state: Path | None,
        *,
        wait_seconds: float = 20,
        retention_days: float = 30.0,
    ) -> None:
        self._testbed, self._broker = testbed, broker
        self._state = state or default_state_folder()
        self._wait_seconds, self._retention_days = wait_seconds, retention_days
        self._archive = Archive(self._state)
        self._fleet = Fleet(testbed)
        self._pictures = Pictures(broker, testbed.name)
        topics = Topics(testbed.name)
        self._link = Link(
            broker,
            topics,
            client_id=f"slotwatch-console-{new_id()}",
            subscriptions=[topics.from_devices.removesuffix("+") + k for k in ("status", "gone")],
            on_message=self._fleet.hear,
        )
        self._activity = "idle"
        self._view, self._viewed_at = RunView(), 0.0
        self._plan: dict[str, Any] | None = None
        self._planning = asyncio.Lock()
        self._playing: tuple[EngineLoop, asyncio.Task[None]] | None = None
        self._last_run: dict[str, Any] | None = None
        self._leaving = False

    async def __aenter__(self) -> Self:
        with open_store(self._state) as store:
            unfinished = None
            with suppress(InputError):
                unfinished = unfinished_run(store, self._testbed.name)
        path = self._state / f"custody-{escape(self._testbed.name)}.json"
        self._custody = Custody(path, time.monotonic())
        self._stack = AsyncExitStack()
        self._stack.callback(self._archive.close)
        await self._stack.enter_async_context(self._link)
        await self._stack.enter_async_context(self._pictures)
        self._stack.callback(asyncio.create_task(self._keep_house(), name="housekeeping").cancel)
        if unfinished:
            self._launch(unfinished)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._leaving = True
        if self._playing:
            await asyncio.wait([self._playing[1]])
        await self._stack.aclose()

    # What there is to see.

    def state(self) -> dict[str, Any]:
        """Return how the rig stands now."""
        custody, duties = self._custody, self._plan["duty"] if self._plan else {}
        seconds = round(custody.seconds_left(time.monotonic()), 1)
        lease = {"holder": custody.holder, "expires_in_seconds": seconds}
        return {
            "testbed": self._testbed.name,
            "broker": {"connected": self._link.connected, "problem": self._link.problem},
            "activity": self._activity,
            "run": self._view.summary,
            "last_run": self._last_run,
            "lease": lease if custody.lease else None,
            "queue": list(custody.queue.values()),
            "overdue": self._view.overdue,
            "devices": self._fleet.rows(self._view, duties=duties, maintenance=custody.maintenance),
        }

    async def plan(self) -> dict[str, Any]:
        """Return the plan of the latest run, or else the one that a run would have."""
        async with self._planning:
            if self._plan is None:
                spec = await asyncio.to_thread(prepare, self._testbed, seed=0)
                self._plan = self._plan or plan_view(self._testbed, spec)
            return self._plan

    async def runs(self, limit: int = 20) -> dict[str, Any]:
        """Return the newest runs."""
        return {"runs": await self._archive.runs(limit)}

    async def report(self, run: str) -> dict[str, Any]:
        """Return the report of `run`. It has `ended` only once its evidence is kept too."""
        playing = self._playing is not None and self._playing[0].engine.run == run
        report = await self._archive.report(run)
        return report | {"ended": report["ended"] and not playing}

    async def export(self, run: str, format: str) -> bytes:
        """Return the report of `run` as a file."""
        from .._reports.formats import export

        return await self._archive.ask((run, format), lambda store: export(store, run, format))

    async def timeline(
        self, run: str, first: int | None = None, last: int | None = None
    ) -> dict[str, Any]:
        """Return the cameras and events of some slots of `run`."""
        return await self._archive.timeline(run, first, last)

    async def picture(self, run: str, device: str, slot: int) -> bytes | None:
        """Return a picture from the store, or else from its node."""
        if device not in self._testbed.sensors:
            return None
        key = "picture", run, device, slot
        kept = await self._archive.ask(key, lambda store: store.picture(run, device, slot))
        return kept or await self._pictures.fetch(device, run, slot)

    # What there is to do.

    async def start(
        self,
        *,
        slots: int | None = None,
        slot_seconds: float | None = None,
        events: EventMode = "random",
        lease: str | None = None,
        **options: Any,
    ) -> dict[str, Any]:
        """Plan a run and start it. `options` are those of `prepare`."""
        testbed = replace(self._testbed, slot_seconds=slot_seconds or self._testbed.slot_seconds)
        given = {name: value for name, value in options.items() if value is not None}

        def create() -> str:
            spec = prepare(testbed, slots=slots, events=events, **given)
            with open_store(self._state) as store:
                return create_run(store, spec)

        with self._occupied("planning", lease):
            run = await asyncio.to_thread(create)
        shell = self._launch(run)
        if lease != self._custody.lease:  # it lapsed during the planning
            shell.abort()
        return {"run": run}

    async def stop(self, *, lease: str | None = None) -> dict[str, Any]:
        """Abort the run. An operator, who gives no lease, may stop anyone's."""
        if lease is not None:
            self._custody.check(lease)
        if self._playing is None:
            return {"run": None}
        shell, task = self._playing
        shell.abort()
        await asyncio.wait([task])
        return {"run": shell.engine.run}

    async def doctor(self, lease: str | None = None) -> dict[str, Any]:
        """Check the rig."""
        with self._occupied("doctor", lease):
            checks = await doctor(self._testbed, self._broker, wait_seconds=self._wait_seconds)
        if all(check.state == "ok" for check in checks):
            self._view.standings.clear()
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
        self._custody.maintain(camera, out=out)
        return {"maintenance": sorted(self._custody.maintenance)}

    def acquire(self, holder: str, lease: str | None = None) -> dict[str, Any]:
        """Queue for the rig, or renew a lease."""
        custody = self._custody
        lease = custody.ask(holder, lease, time.monotonic(), rig_is_idle=self._activity == "idle")
        granted = lease == custody.lease
        return {
            "lease": lease,
            "granted": granted,
            "holder": custody.holder or "an operator",
            "position": 0 if granted else list(custody.queue).index(lease) + 1,
            "seconds": LEASE_SECONDS,
        }

    def release(self, lease: str) -> dict[str, Any]:
        """Give a lease up, and stop its run."""
        if self._custody.release(lease) and self._playing:
            self._playing[0].abort()
        return {}

    @contextmanager
    def _occupied(self, activity: str, lease: str | None) -> Iterator[None]:
        self._custody.check(lease)
        if self._activity != "idle":
            raise BusyError(f"the rig is busy ({self._activity}); wait, or stop the run")
        self._activity = activity
        try:
            yield
        finally:
            self._activity = "idle"

    def _launch(self, run: str) -> EngineLoop:
        store = open_store(self._state)
        shell = EngineLoop(
            run,
            store,
            self._broker,
            wait_seconds=self._wait_seconds,
            overdue=OverdueMonitor(store, run),
        )
        self._plan = plan_view(self._testbed, shell.engine.spec)
        self._view.update(shell.engine)
        self._activity = "run"
        self._archive.forget()
        self._playing = shell, asyncio.create_task(self._play(shell), name=f"run {run}")
        return shell

    async def _play(self, shell: EngineLoop) -> None:
        run, journal = shell.engine.run, shell.engine.journal
        store, successor = journal.store, None
        try:
            with store, claim(store, run):
                await shell.play(self._on_tick)
                await keep_evidence(self._pictures, store, run)
                store.commit()
                # After a power cut nobody knows the run time, but the cameras are still needed.
                ending = store.ending(run)
                if journal.spec.endless and journal.resumed and ending and ending.kind == "error":
                    successor = create_run(store, journal.spec)
            self._archive.forget()
            self._last_run = {"run": run, "verdict": (await self._archive.report(run))["verdict"]}
        except _LeavingError:
            pass
        except Exception as error:
            _log.error(
                "run %s stopped: %s", run, error, exc_info=not isinstance(error, ControllerError)
            )
            self._last_run = {"run": run, "verdict": "error"}
        finally:
            self._playing, self._activity, self._view = None, "idle", self._view.ended()
        if successor and not self._leaving:
            self._launch(successor)

    def _on_tick(self, engine: Engine) -> None:
        if self._leaving:
            raise _LeavingError
        now = time.monotonic()
        engine.maintain(self._custody.maintenance & engine.spec.covers.keys(), now)
        if now - self._viewed_at > _VIEW_SECONDS:
            self._viewed_at = now
            self._view.update(engine)

    async def _keep_house(self) -> None:
        pruning: asyncio.Task[None] | None = None
        prune_at = 0.0
        while True:
            try:
                if self._custody.lapse(time.monotonic()) and self._playing:
                    self._playing[0].abort()
                if pruning and pruning.done():
                    finished, pruning = pruning, None
                    finished.result()
            except ControllerError as error:
                _log.error("%s", error)
            if time.monotonic() >= prune_at:
                prune_at = time.monotonic() + _PRUNE_SECONDS
                job = partial(prune, days=self._retention_days)
                pruning = asyncio.create_task(self._archive.ask("prune", job), name="pruning")
            await asyncio.sleep(1)

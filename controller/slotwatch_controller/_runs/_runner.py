"""Plays runs on one rig. `slotwatch run` and `slotwatch serve` both do so through `Runner`."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Coroutine, Set
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path
from typing import Any, Self

from slotwatch_protocol import Broker

from .._engine import Engine, EngineLoop
from .._errors import ControllerError, InputError
from .._judge import OverdueMonitor, update_totals
from .._model import DEFAULT_WAIT_SECONDS, RunSpec
from .._store import Store, open_store
from . import _records as records
from ._pictures import Original, Pictures, keep_evidence
from ._retention import prune
from ._stored import StoredRuns
from ._view import RunView

_log = logging.getLogger(__name__)

_VIEW_SECONDS = 0.2
_TOTALS_SECONDS = 5.0
_PRUNE_SECONDS = 3600.0
#: A job that has failed is tried again within this time.
_RETRY_SECONDS = 60.0
#: How long a stop waits for a resumed run to reach its devices, so as to turn them off.
_REACH_SECONDS = 4.0


class _CancelledAtTickError(Exception):
    """Ends an engine's loop at a tick, when no commit is under way."""


class Runner:
    """Owns the runs of one testbed, for as long as `async with` lasts. It plays one at a time.

    `maintenance` is asked at each tick which cameras are out. With `retention_days`, older results
    are dropped every hour, and ended runs have their totals completed.
    """

    def __init__(
        self,
        testbed: str,
        broker: Broker,
        state: Path | None,
        *,
        maintenance: Callable[[], Set[str]] = frozenset,
        retention_days: float | None = None,
    ) -> None:
        self.view = RunView()
        self.stored = StoredRuns(state)
        self._testbed, self._broker, self._state = testbed, broker, state
        self._maintenance, self._retention_days = maintenance, retention_days
        self._pictures: Pictures | None = None
        self._background: dict[str, asyncio.Task[None]] = {}
        self._stack = AsyncExitStack()

    async def __aenter__(self) -> Self:
        self._stack.callback(self.stored.close)
        if self._retention_days is not None:
            job = partial(_prune_and_total, days=self._retention_days)
            self._in_background("pruning", self._repeat("pruning", job, _PRUNE_SECONDS))
        return self

    async def __aexit__(self, *_: object) -> None:
        tasks = list(self._background.values())
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await self._stack.aclose()

    # Finding a run to play.

    async def create(self, spec: RunSpec) -> str:
        """Store a new run, and return its name."""
        return await self.stored.apply(lambda store: records.create_run(store, spec))

    async def spec(self, run: str) -> RunSpec:
        """Return what was fixed before `run` started."""
        return await self.stored.apply(lambda store: store.spec(run))

    async def unfinished(self) -> str:
        """Return the newest run that has not ended, or raise InputError."""
        with open_store(self._state, create=False) as store:
            if run := records.unfinished_run(store, self._testbed):
                return run
        raise InputError(
            f"{store.path} has no unfinished run on {self._testbed!r}; leave out --resume"
        )

    async def to_continue(self) -> str | None:
        """Return the run that a server is to take up when it starts: see `successor`."""
        return await self.stored.apply(lambda s: records.run_to_continue(s, self._testbed))

    async def successor(self, run: str) -> str:
        """Return a new run to follow `run` if that was endless and ended unasked, or else `run`."""

        def follow(store: Store) -> str:
            needed = records.needs_successor(store, run)
            return records.create_successor(store, run) if needed else run

        return await self.stored.apply(follow)

    # Playing it.

    async def play(
        self,
        run: str,
        *,
        stop: asyncio.Event,
        wait_seconds: float = DEFAULT_WAIT_SECONDS,
        on_duty: bool = False,
        on_view: Callable[[RunView], None] = lambda _: None,
    ) -> None:
        """Play `run` to its end, from where it was left. Setting `stop` aborts it.

        An error, or cancelling this, leaves the run to be resumed. Its pictures are fetched
        afterwards: see `evidence_kept`.
        """
        cancelled = asyncio.Event()
        playing = asyncio.create_task(
            self._play(run, stop, cancelled, wait_seconds, on_duty, on_view), name=f"run {run}"
        )
        totals = self._repeat("judging", partial(self._update_totals, run=run), _TOTALS_SECONDS)
        judging = self._in_background(f"totals of {run}", totals)
        try:
            await asyncio.shield(playing)
        except asyncio.CancelledError:
            # Cancelling the task itself could close the store under a commit in another thread.
            cancelled.set()
            await asyncio.gather(playing, return_exceptions=True)
            raise
        finally:
            judging.cancel()
            self.stored.forget()
        self._in_background(f"evidence of {run}", self._finish(run))

    async def was_aborted(self, run: str) -> bool:
        """Say whether `run` has ended because someone stopped it."""
        ending = await self.stored.apply(lambda store: store.ending(run))
        return ending is not None and ending.kind == "aborted"

    async def record_stop(self, run: str) -> str:
        """See that no restart continues the idle `run`, and return the run that records this."""
        run = await self.stored.apply(lambda store: records.record_stop(store, run))
        self.stored.forget()
        return run

    # Its pictures.

    async def evidence_kept(self, run: str) -> None:
        """Wait until the pictures for the report of `run` are stored, if they are being fetched."""
        if task := self._background.get(f"evidence of {run}"):
            await asyncio.wait([task])

    async def picture(self, run: str, device: str, slot: int) -> bytes | None:
        """Return a picture from the store, or else from its camera."""
        kept = await self.stored.picture(run, device, slot)
        return kept or await (await self._link_to_cameras()).fetch(device, run, slot)

    async def original(self, run: str, device: str, slot: int) -> Original:
        """Return a picture as its camera took it. Raises TimeoutError if its node is silent."""
        return await (await self._link_to_cameras()).original(device, run, slot)

    async def _play(
        self,
        run: str,
        stop: asyncio.Event,
        cancelled: asyncio.Event,
        wait_seconds: float,
        on_duty: bool,
        on_view: Callable[[RunView], None],
    ) -> None:
        view_at, abort_at, aborted = -math.inf, math.inf, False

        def on_tick(engine: Engine) -> None:
            nonlocal view_at, abort_at, aborted
            now = time.monotonic()
            if stop.is_set():
                abort_at = min(abort_at, now + _REACH_SECONDS * engine.journal.resumed)
                if not aborted and (engine.in_charge or now >= abort_at):
                    aborted = True
                    loop.abort()
            elif cancelled.is_set():
                raise _CancelledAtTickError
            engine.maintain(self._maintenance())
            if now >= view_at:
                view_at = now + _VIEW_SECONDS
                if engine.in_charge:  # until then, run time may be a guess
                    store.note_wall_clock(run, engine.journal.time, time.time())
                self.view.update(engine)
                on_view(self.view)

        with open_store(self._state) as store, records.claim(store, run):
            if store.ending(run):
                return
            self.view.begin(run, store.spec(run))
            self.stored.forget()
            loop = EngineLoop(
                run,
                store,
                self._broker,
                wait_seconds=wait_seconds,
                on_duty=on_duty,
                overdue=OverdueMonitor(store, run),
            )
            await loop.play(on_tick)

    def _update_totals(self, store: Store, run: str) -> None:
        shown = self.view.summary
        update_totals(store, run, slot=shown["slot"] if shown and shown["run"] == run else None)

    async def _finish(self, run: str) -> None:
        """Complete the totals of an ended run, and keep its pictures. Its verdict needs neither."""
        try:
            await self.stored.apply(lambda store: update_totals(store, run))
            with open_store(self._state) as store:
                if (ending := store.ending(run)) and ending.slots_played:
                    await keep_evidence(await self._link_to_cameras(), store, run)
        except ControllerError as error:
            _log.warning("the pictures of run %s were not kept: %s", run, error)
        self.stored.forget()

    async def _link_to_cameras(self) -> Pictures:
        if self._pictures is None:
            self._pictures = Pictures(self._broker, self._testbed)
            await self._stack.enter_async_context(self._pictures)
        return self._pictures

    async def _repeat(self, name: str, job: Callable[[Store], object], seconds: float) -> None:
        """Do `job` again and again. No failure of it may end a run."""
        while True:
            try:
                await self.stored.apply(job)
            except Exception as error:
                unforeseen = not isinstance(error, ControllerError)
                _log.warning(
                    "%s failed, and will be tried again: %s", name, error, exc_info=unforeseen
                )
                await asyncio.sleep(min(seconds, _RETRY_SECONDS))
            else:
                await asyncio.sleep(seconds)

    def _in_background(self, name: str, job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        self._background = {key: task for key, task in self._background.items() if not task.done()}
        self._background[name] = asyncio.create_task(job, name=name)
        return self._background[name]


def _prune_and_total(store: Store, *, days: float) -> None:
    prune(store, days=days)
    # A run that an older release ended has no totals, and every listing would judge it afresh.
    for row in store.runs():
        if row.ending:
            update_totals(store, row.run)

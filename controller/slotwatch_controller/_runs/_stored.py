"""Stored runs, read on threads with connections of their own, so that no run waits for a reader."""

import asyncio
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from .._errors import InputError
from .._judge import judge, summary, timeline
from .._store import Store, open_store
from ._frames import Frame, FrameList, FrameQuery, Subject, list_frames, newest_frames
from ._month import Month, Playing

_T = TypeVar("_T")

_SHARED_SECONDS = 1.0
_USUAL_SLOTS, _MOST_SLOTS = 60, 200


def list_runs(store: Store, limit: int) -> dict[str, Any]:
    """Return the newest `runs` with their verdicts so far, and how many are `stored`."""
    rows, entries = store.runs(), []
    for row in rows[:limit]:
        totals, clock = summary(store, row.run), store.time_of_day(row.run)
        started = clock and datetime.fromtimestamp(clock.at(0), UTC).isoformat(timespec="seconds")
        entries.append(
            {
                "run": row.run,
                "testbed": row.testbed,
                "verdict": totals.verdict,
                "k": totals.k,
                "events": asdict(totals.events),
                "created": row.created,
                "started": started,
                "ended": row.ending is not None,
            }
        )
    return {"runs": entries, "stored": len(rows)}


class StoredRuns:
    """Answers questions about runs. Those who ask the same at once share an answer."""

    def __init__(self, state: Path | None) -> None:
        self._state = state
        # A whole report may take long, so it has a thread that nothing else waits for.
        self._reports = ThreadPoolExecutor(1, "reports")
        self._readers = ThreadPoolExecutor(2, "readers")
        self._shared: dict[Hashable, tuple[float, asyncio.Future[Any]]] = {}

    def close(self) -> None:
        """Drop the questions that wait."""
        for threads in (self._reports, self._readers):
            threads.shutdown(wait=False, cancel_futures=True)

    def forget(self) -> None:
        """Give no old answer again, because a run has begun or ended."""
        self._shared.clear()

    async def apply(self, job: Callable[[Store], _T]) -> _T:
        """Do `job`, which may write, on a connection of its own and behind no reader."""
        return await asyncio.to_thread(self._with_store, job)

    async def runs(self, limit: int) -> dict[str, Any]:
        """Return what `list_runs` does."""
        return await self._ask(self._readers, ("runs", limit), lambda s: list_runs(s, limit))

    async def verdict(self, run: str) -> str:
        """Return the verdict of `run`, from its running totals."""
        return await self.apply(lambda store: summary(store, run).verdict)

    async def report(self, run: str) -> dict[str, Any]:
        """Return the report of `run`, as far as it has come."""

        def question(store: Store) -> dict[str, Any]:
            report = judge(store, run)
            return report.document() | {"ended": report.ending is not None}

        return await self._ask(self._reports, ("report", run), question)

    async def export(self, run: str, format: str) -> bytes:
        """Return the report of `run` as a file."""
        from .._reports.formats import export

        key = "export", run, format
        return await self._ask(self._reports, key, lambda store: export(store, run, format))

    async def picture(self, run: str, device: str, slot: int) -> bytes | None:
        """Return a picture, if it is stored."""
        key = "picture", run, device, slot
        return await self._ask(self._readers, key, lambda store: store.picture(run, device, slot))

    async def frames(self, testbed: str, query: FrameQuery, page: str | None) -> FrameList:
        """Return what `list_frames` does."""
        about = testbed, query, page
        return await self._ask(self._readers, about, lambda store: list_frames(store, *about))

    async def newest_frames(
        self, testbed: str, subject: Subject, cameras: frozenset[str]
    ) -> list[Frame]:
        """Return what `newest_frames` does."""
        about = testbed, subject, cameras
        return await self._ask(self._readers, about, lambda store: newest_frames(store, *about))

    async def month(
        self, testbed: str, playing: Playing | None, question: Callable[..., _T], *arguments: Any
    ) -> _T:
        """Return what `question`, a method of `Month`, makes of some hashable arguments."""
        now = time.time()

        def ask(store: Store) -> _T:
            with store.snapshot():
                return question(Month(store, testbed, playing, now), *arguments)

        return await self._ask(self._readers, (question, testbed, playing, arguments), ask)

    async def timeline(self, run: str, first: int | None, last: int | None) -> dict[str, Any]:
        """Return some slots of `run`; by default, the latest."""

        def question(store: Store) -> dict[str, Any]:
            latest = max(store.last_reported_slot(run) + 3, _USUAL_SLOTS - 1)
            end = (
                last if last is not None else latest if first is None else first + _USUAL_SLOTS - 1
            )
            end = min(end, store.spec(run).slots - 1)
            start = max(0, end - _USUAL_SLOTS + 1) if first is None else first
            if not 0 <= start <= end < start + _MOST_SLOTS:
                raise InputError(f"ask for 1 to {_MOST_SLOTS} slots that the run has")
            return timeline(store, run, start, end)

        return await self._ask(self._readers, ("timeline", run, first, last), question)

    async def _ask(self, threads: Executor, key: Hashable, question: Callable[[Store], _T]) -> _T:
        """Return what `question` makes of the store. `key` tells it from other questions."""
        now = time.monotonic()
        self._shared = {
            other: (asked_at, answer)
            for other, (asked_at, answer) in self._shared.items()
            if not answer.done() or now - asked_at < _SHARED_SECONDS
        }
        if key not in self._shared:
            loop = asyncio.get_running_loop()
            self._shared[key] = now, loop.run_in_executor(threads, self._with_store, question)
        result: _T = await asyncio.shield(self._shared[key][1])
        return result

    def _with_store(self, job: Callable[[Store], _T]) -> _T:
        with open_store(self._state) as store:
            return job(store)

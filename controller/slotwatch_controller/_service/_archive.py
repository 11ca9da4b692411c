"""Stored runs, read on a thread with a connection of its own, so that no run waits for a reader."""

import asyncio
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from .._errors import InputError
from .._judge import judge
from .._store import Store, open_store

T = TypeVar("T")

_SHARED_SECONDS = 1.0
_USUAL_SLOTS, _MOST_SLOTS = 60, 200


class Archive:
    """Answers questions about runs. Those who ask the same at once share an answer."""

    def __init__(self, state: Path | None) -> None:
        self._state = state
        self._thread = ThreadPoolExecutor(1, "archive")
        self._shared: dict[Hashable, tuple[float, asyncio.Future[Any]]] = {}
        self._verdicts: dict[str, str] = {}

    def close(self) -> None:
        """Drop the questions that wait."""
        self._thread.shutdown(wait=False, cancel_futures=True)

    def forget(self) -> None:
        """Give no old answer again, because a run has begun or ended."""
        self._shared.clear()

    async def ask(self, key: Hashable, question: Callable[[Store], T]) -> T:
        """Return what `question` makes of the store. `key` tells it from other questions."""
        now = time.monotonic()
        self._shared = {
            other: (asked_at, answer)
            for other, (asked_at, answer) in self._shared.items()
            if not answer.done() or now - asked_at < _SHARED_SECONDS
        }
        if key not in self._shared:
            loop = asyncio.get_running_loop()
            self._shared[key] = now, loop.run_in_executor(self._thread, self._answer, question)
        result: T = await asyncio.shield(self._shared[key][1])
        return result

    async def runs(self, limit: int) -> list[dict[str, Any]]:
        """Return the newest runs. One that has not ended has no verdict."""

        def question(store: Store) -> list[dict[str, Any]]:
            return [
                {
                    "run": row.run,
                    "testbed": row.testbed,
                    "created": row.created,
                    "verdict": self._verdict(store, row.run) if row.ending else None,
                    "ended": row.ending is not None,
                }
                for row in store.runs()[:limit]
            ]

        return await self.ask(("runs", limit), question)

    async def report(self, run: str) -> dict[str, Any]:
        """Return the report of `run`, as far as it has come."""

        def question(store: Store) -> dict[str, Any]:
            report = judge(store, run)
            return report.document() | {"ended": report.ending is not None}

        return await self.ask(("report", run), question)

    async def timeline(self, run: str, first: int | None, last: int | None) -> dict[str, Any]:
        """Return some slots of `run`; by default, the latest."""
        from .._judge._timeline import timeline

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

        return await self.ask(("timeline", run, first, last), question)

    def _verdict(self, store: Store, run: str) -> str:
        if run not in self._verdicts:
            self._verdicts[run] = judge(store, run).verdict
        return self._verdicts[run]

    def _answer(self, question: Callable[[Store], T]) -> T:
        with open_store(self._state) as store:
            return question(store)

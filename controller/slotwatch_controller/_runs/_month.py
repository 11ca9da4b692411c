"""Duty by the time of day, across runs: how each target fared day by day, and its gaps.

A target's record begins with the first stored run that judged a window of it. From then until now,
each moment either lies in such a run or is unwatched.

Times are Unix seconds. They are for people, and no verdict rests on them.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from .._errors import InputError
from .._judge import Gap, Gaps, Outcome
from .._model import RunSpec, TimeOfDay, sensors_by_target
from .._store import Store

#: So many of a target's gaps are described at the most.
MOST_GAPS = 100
#: The slot that is said to be playing may be this much out of date.
_LAG_SECONDS = 5.0
_NO_RUN = "no run was on duty"
_CLOCK_WENT_BACK = "no run was on duty, for an unknown time: the wall clock went back"


class Playing(NamedTuple):
    """The run whose slots are being played, and the present one."""

    run: str
    slot: int


class _Unwatched(NamedTuple):
    start: float
    end: float
    cause: str = _NO_RUN

    def seconds_within(self, start: float, end: float) -> float:
        return max(0.0, min(self.end, end) - max(self.start, start))


@dataclass(eq=False)
class _DutyRun:
    name: str
    spec: RunSpec
    clock: TimeOfDay
    gaps: Gaps
    playing: bool

    @cached_property
    def start(self) -> float:
        return self.clock.at(self.gaps.slots.start)

    @cached_property
    def end(self) -> float:
        return self.clock.at(self.gaps.slots.stop)

    def has_judged(self, target: str) -> bool:
        return self.spec.windows.get(target, math.inf) <= len(self.gaps.slots)

    def is_current(self, now: float) -> bool:
        """Say whether all since its end is merely waiting to be judged."""
        pending_seconds = (self.gaps.pending_slots + 1) * self.spec.slot_seconds
        return self.playing and now - self.end <= pending_seconds + _LAG_SECONDS

    def slots(self, start: float, end: float) -> range:
        """Return the judged slots that begin from `start` up to `end`."""
        first, stop = (math.ceil(self.clock.slot_at(time)) for time in (start, end))
        return range(max(first, self.gaps.slots.start), min(stop, self.gaps.slots.stop))


class Month:
    """The stored runs of `testbed` that had no events. Use it within one snapshot of the store."""

    def __init__(self, store: Store, testbed: str, playing: Playing | None, now: float) -> None:
        self._store, self._now = store, now
        self._runs: list[_DutyRun] = []  # oldest first
        for row in reversed(store.runs()):
            clock = store.time_of_day(row.run) if row.testbed == testbed else None
            if clock and (spec := store.spec(row.run)).events == "none":
                slot = playing.slot if playing and playing.run == row.run else None
                gaps = Gaps(store, row.run, slot=slot)
                self._runs.append(_DutyRun(row.run, spec, clock, gaps, slot is not None))

    def days(self, midnights: Sequence[float]) -> dict[str, Any]:
        """Return how the newest run's `targets` fared from each of `midnights` to the next.

        `last_fresh` has each camera's newest fresh frame.
        """
        days = list(pairwise(midnights))
        if not days or any(start >= end for start, end in days):
            raise InputError("give two or more midnights, earliest first")
        if not self._runs:
            return {"targets": {}, "last_fresh": {}}

        @cache  # most targets have the same runs
        def unwatched_seconds(runs: tuple[_DutyRun, ...]) -> list[float]:
            times = list(self._unwatched(runs))
            return [_rounded_up(sum(time.seconds_within(*day) for time in times)) for day in days]

        spec, rows = self._runs[-1].spec, {}
        overdue, inconclusive = (self._seconds(kind, days) for kind in ("missed", "inconclusive"))
        for target, cameras in sensors_by_target(spec).items():
            runs = self._record(target)
            rows[target] = {
                "window_seconds": spec.windows[target] * spec.slot_seconds,
                "cameras": cameras,
                "since": min((run.start for run in runs), default=None),
                "overdue_seconds": overdue.get(target, [0] * len(days)),
                "inconclusive_seconds": inconclusive.get(target, [0] * len(days)),
                "unwatched_seconds": unwatched_seconds(runs),
            }
        last_fresh = {
            camera: {"run": run.name, "slot": slot, "time": run.clock.at(slot + 0.5)}
            for run in self._runs
            for camera, slot in self._store.newest_frames(run.name).items()
        }
        return {"targets": rows, "last_fresh": last_fresh}

    def gaps(self, target: str, start: float, end: float) -> dict[str, Any]:
        """Return the first gaps of `target`, cut to a time, and whether there are `more`."""
        if not any(target in run.spec.windows for run in self._runs):
            raise InputError(f"no stored run with no events has a target {target!r}")
        runs = self._record(target)
        unwatched = (
            _describe_unwatched(time, start, end, self._now)
            for time in sorted(self._unwatched(runs))
            if time.seconds_within(start, end)
        )
        judged = (
            _describe(run, gap)
            for run in runs
            for gap in run.gaps.of(target, run.slots(start, end))
        )
        gaps = list(islice(heapq.merge(judged, unwatched, key=itemgetter("start")), MOST_GAPS + 1))
        return {"gaps": gaps[:MOST_GAPS], "more": len(gaps) > MOST_GAPS}

    def _record(self, target: str) -> tuple[_DutyRun, ...]:
        """Return the runs that have judged a window of `target`, and one that is about to."""
        runs = tuple(
            run
            for run in self._runs
            if run.has_judged(target) or (run.playing and target in run.spec.windows)
        )
        return runs if any(run.has_judged(target) for run in runs) else ()

    def _unwatched(self, runs: Sequence[_DutyRun]) -> Iterator[_Unwatched]:
        """Yield the times between `runs`, and since the last."""
        for earlier, later in pairwise(runs):
            if later.start < earlier.end:
                end = later.start + later.spec.slot_seconds
                yield _Unwatched(later.start, end, _CLOCK_WENT_BACK)
        reached = min((run.start for run in runs), default=math.inf)
        for run in sorted(runs, key=lambda run: run.start):
            if run.start > reached:
                yield _Unwatched(reached, run.start)
            reached = max(reached, run.end)
        if reached < self._now and not any(run.is_current(self._now) for run in runs):
            yield _Unwatched(reached, self._now)

    def _seconds(self, status: str, days: Sequence[tuple[float, float]]) -> dict[str, list[float]]:
        """Return, by target and day, a slot's length for each window that had `status`."""
        seconds: dict[str, list[float]] = {}
        for run in self._runs:
            for number, day in enumerate(days):
                for target, windows in run.gaps.count(status, run.slots(*day)).items():
                    own = seconds.setdefault(target, [0] * len(days))
                    own[number] = _rounded_up(own[number] + windows * run.spec.slot_seconds)
        return seconds


def _rounded_up(seconds: float) -> float:
    """Round to milliseconds, but never to nothing."""
    return max(round(seconds, 3), 0.001) if seconds else 0


def _describe_unwatched(time: _Unwatched, start: float, end: float, now: float) -> dict[str, Any]:
    return {
        "status": "unwatched",
        "cause": time.cause,
        "start": max(time.start, start),
        "end": min(time.end, end),
        "began_earlier": time.start < start,
        "goes_on": time.end > end or time.end == now,
    }


def _describe(run: _DutyRun, gap: Gap) -> dict[str, Any]:
    def picture(outcome: Outcome | None) -> dict[str, Any] | None:
        if outcome is None or outcome.status != "captured" or outcome.slot is None:
            return None
        time = run.clock.at(outcome.slot + 0.5)
        return {"device": outcome.device, "slot": outcome.slot, "time": time}

    before, first, after = (
        run.gaps.outcome(gap.target, last)
        for last in (gap.ends.start - 1, gap.ends.start, gap.ends.stop)
    )
    assert first is not None
    return {
        "status": gap.status,
        "cause": first.cause,
        "camera": first.device,
        "start": run.clock.at(first.event.first_slot),
        "end": run.clock.at(gap.ends.stop),
        "began_earlier": before is not None and before.status == gap.status,
        "goes_on": after.status == gap.status if after else run.playing,
        "run": run.name,
        "first_slot": first.event.first_slot,
        "last_slot": gap.ends[-1],
        "before": picture(before),
        "after": picture(after),
    }

"""Finds the frames of a target or a camera in the store, across runs and by the time of day."""

import math
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, Self

from .._errors import InputError
from .._model import RunSpec, TimeOfDay
from .._store import BLOCK_SLOTS, Store

_PAGE_SLOTS = 5000
#: A result that is no later than this is taken to be on its way.
_DELIVERY_SECONDS = 5.0


@dataclass(frozen=True)
class Subject:
    """Whose pictures are wanted: a target's, or a camera's."""

    target: str | None = None
    camera: str | None = None

    def __post_init__(self) -> None:
        if (self.target is None) == (self.camera is None):
            raise InputError("give either a target or a camera")

    def __str__(self) -> str:
        return f"camera {self.camera!r}" if self.target is None else f"target {self.target!r}"

    def is_shown_by(self, camera: str, covers: Collection[str]) -> bool:
        """Say whether the pictures of a camera that covers these targets are wanted."""
        return camera == self.camera or self.target in covers

    def cameras(self, spec: RunSpec) -> list[str]:
        """Return the cameras whose pictures of a run are wanted."""
        return [name for name in spec.cameras if self.is_shown_by(name, spec.covers[name])]


class Frame(NamedTuple):
    """A picture that a camera has reported. `time` is the middle of its slot, in Unix seconds."""

    run: str
    camera: str
    slot: int
    time: float
    quality: str = "fresh"


@dataclass(frozen=True)
class FrameQuery:
    """The frames of `subject` from `since` up to `until`, in Unix seconds. None sets no limit."""

    subject: Subject
    since: float | None = None
    until: float | None = None

    def __post_init__(self) -> None:
        if self.since is not None and self.until is not None and self.since >= self.until:
            raise InputError("`since` must be earlier than `until`")

    def slots(self, clock: TimeOfDay, stop: int) -> range:
        """Return those of the slots before `stop` whose middles lie within the times."""
        first = 0 if self.since is None else math.ceil(clock.slot_at(self.since) - 0.5)
        if self.until is not None:
            stop = min(stop, math.ceil(clock.slot_at(self.until) - 0.5))
        return range(max(0, first), stop)


@dataclass
class FrameList:
    """A page of the answer to a query. It may be empty, though more follow."""

    frames: list[Frame] = field(default_factory=list)
    unreported: list[Frame] = field(default_factory=list)  # were due, but have no result
    dropped_until: float | None = None  # earlier results that were asked for are too old
    next: str | None = None  # where the next page begins, if there is one

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Self:
        """Undo `document`."""
        frames, unreported = (
            [Frame(*map(each.__getitem__, Frame._fields)) for each in document[key]]
            for key in ("frames", "unreported")
        )
        return cls(frames, unreported, document["dropped_until"], document["next"])

    def document(self) -> dict[str, Any]:
        """Return it as plain JSON values."""
        return vars(self) | {
            "frames": [frame._asdict() for frame in self.frames],
            "unreported": [frame._asdict() for frame in self.unreported],
        }


def testbed_of(store: Store, subject: Subject, testbed: str | None) -> str:
    """Return the testbed of the newest run that has `subject`; with `testbed`, only that one."""
    for row in store.runs():
        if testbed in (None, row.testbed):
            spec = store.spec(row.run)
            if subject.target in spec.windows or subject.camera in spec.cameras:
                return row.testbed
    raise InputError(f"no stored run{f' on {testbed!r}' if testbed else ''} has a {subject}")


def list_frames(store: Store, testbed: str, query: FrameQuery, page: str | None) -> FrameList:
    """Return the first page of frames, or the one that another's `next` names. Runs go in order."""
    after, _, slot = (page or "/0").rpartition("/")
    with store.snapshot():
        runs = [row.run for row in reversed(store.runs()) if row.testbed == testbed]
        if page is None:
            testbed_of(store, query.subject, testbed)
        elif after not in runs or not slot.isdecimal() or len(slot) > 18:
            raise InputError("there is no such page, or no longer: ask again from the first")
        dropped_until = None if page else _dropped_runs_until(store, query)
        for run in runs[runs.index(after) if page else 0 :]:
            if (clock := store.time_of_day(run)) is None:
                continue
            slots = query.slots(clock, _stop_slot(store, run))
            slots = range(max(slots.start, int(slot) if run == after else 0), slots.stop)
            if slots and (cameras := query.subject.cameras(store.spec(run))):
                found = _page(store, run, clock, cameras, slots)
                found.dropped_until = found.dropped_until or dropped_until
                return found
    return FrameList(dropped_until=dropped_until)


def _dropped_runs_until(store: Store, query: FrameQuery) -> float | None:
    """Return the time before which whole runs are gone, if `query` reaches back so far."""
    if (run := store.first_run_after_dropped()) is None:
        return None
    created = next(row.created for row in store.runs() if row.run == run)
    until = datetime.fromisoformat(created).timestamp()
    return until if query.since is None or query.since < until else None


def _stop_slot(store: Store, run: str) -> int:
    """Return a slot before which all of a run's frames lie."""
    if ending := store.ending(run):
        return max(ending.slots_played, store.last_reported_slot(run)) + 1
    # While no camera reports, the store is told only now and then how far the run has come.
    return min(store.reached_slot(run) + 3 * BLOCK_SLOTS, store.spec(run).slots)


def _page(store: Store, run: str, clock: TimeOfDay, cameras: list[str], slots: range) -> FrameList:
    kept_from = store.first_slot(run)
    first = max(slots.start, kept_from)
    stop = min(slots.stop, first + _PAGE_SLOTS)
    found = FrameList(next=f"{run}/{stop}")
    if slots.start < kept_from:
        found.dropped_until = clock.at(kept_from)

    def frame(camera: str, slot: int, quality: str) -> Frame:
        return Frame(run, camera, slot, round(clock.at(slot + 0.5), 3), quality)

    qualities = store.frame_qualities(run, cameras, first, stop - 1)
    found.frames = [frame(c, slot, each) for (slot, c), each in sorted(qualities.items()) if each]
    ending = store.ending(run)
    due = ending.slots_played if ending else int(clock.slot_at(time.time() - _DELIVERY_SECONDS))
    last = min(stop, due) - 1
    if first <= last:
        timetable = store.timetable(run, first, last)
        found.unreported = [
            frame(camera, slot, "unknown")
            for camera in cameras
            for slot in timetable.activations(camera, first, last)
            if (slot, camera) not in qualities
        ]
    return found


def newest_frames(
    store: Store, testbed: str, subject: Subject, cameras: Collection[str]
) -> list[Frame]:
    """Return the newest fresh frame of each of `cameras`, in the last run that has any.

    The newest comes first. The cost does not depend on how long a run has played.
    """
    with store.snapshot():
        for run in (row.run for row in store.runs() if row.testbed == testbed):
            slots = {c: slot for c, slot in store.newest_frames(run).items() if c in cameras}
            if slots and (clock := store.time_of_day(run)):
                shown = (name for name in subject.cameras(store.spec(run)) if name in slots)
                if frames := [Frame(run, c, slots[c], clock.at(slots[c] + 0.5)) for c in shown]:
                    return sorted(frames, key=lambda frame: -frame.slot)
    return []

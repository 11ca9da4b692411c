"""Finds the frames of a target or a camera in the store, across runs and by the time of day."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from .._errors import InputError
from .._model import RunSpec
from .._store import Store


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

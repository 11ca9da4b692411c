"""The judgement of a run with no events: every window of every target needs one fresh frame."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from .._model import Event, Timetable
from .._store import BLOCK_SLOTS
from ._bits import between, lowest, members, moved, spread
from ._captures import CAUSES
from ._digest import CameraDigest, Digest, Frames
from ._findings import AWAITED, STRADDLED, TWINS, Outcome
from ._play import Play


class Statuses(NamedTuple):
    """A target's windows by what became of them. Bit n is the one that ends in slot `ends[n]`."""

    captured: int
    missed: int
    awaited: int  # missed once the run has ended; until then, a camera may yet report
    inconclusive: int


class Windows:
    """The windows that have been played, and whose last slots are among `ends`.

    `digests`, by block, must hold all that bear on those windows. `timetable` gives the layers that
    touch some slots, and is called only if a window has no frame.
    """

    def __init__(
        self,
        play: Play,
        ends: range,
        digests: Mapping[int, Digest],
        timetable: Callable[[int, int], Timetable],
    ) -> None:
        self.ends = ends
        self._play, self._digests, self._read_timetable = play, digests, timetable
        #: The slot for which bit 0 stands, in a set of slots.
        self._origin = ends.start - play.longest_window + 1
        self._seen: dict[tuple[str, int], tuple[int, int]] = {}
        self._causes: dict[str, list[int]] = {}

    def statuses(self, target: str) -> Statuses:
        """Sort the windows of `target`."""
        play, start, size = self._play, self.ends.start, len(self.ends)
        window, cameras = play.spec.windows[target], play.covering[target]
        played = between(play.first_slot + window - 1 - start, play.slots_played - 1 - start, size)
        proved = touched = mixed = silent = 0
        for camera in cameras:
            own_proved, own_touched = self._seen_by(camera, window)
            proved, touched = proved | own_proved, touched | own_touched
        for twin in play.twins_behind(cameras):
            mixed |= between(play.twins[twin] - start, size, size)
        unproved = played & ~proved
        empty = unproved & ~touched & ~mixed
        for camera in cameras if empty else ():
            silent |= self._causes_of(camera)[-1]
        awaited = empty & spread(
            silent, self._origin - start, self._origin - start + window - 1, size
        )
        inconclusive = (played & mixed) | (unproved & touched)
        return Statuses(played & proved & ~mixed, empty & ~awaited, awaited, inconclusive)

    def outcome(self, target: str, statuses: Statuses, last: int, *, ended: bool) -> Outcome:
        """Return what became of the window that ends in slot `last`, and why."""
        window, cameras = self._play.spec.windows[target], self._play.covering[target]
        event, bit = Event(target, last - window + 1, last), 1 << (last - self.ends.start)
        if twin := self._play.twin(cameras, last):
            return Outcome(event, "inconclusive", TWINS, twin)
        if statuses.captured & bit:
            _, slot, camera = min(self._frames(event, Frames.proves))
            return Outcome(event, "captured", None, camera, slot)
        if statuses.inconclusive & bit:
            _, slot, camera = max(self._frames(event, Frames.touches))
            return Outcome(event, "inconclusive", STRADDLED, camera, slot)
        if statuses.awaited & bit and not ended:
            return Outcome(event, "inconclusive", AWAITED)
        inside = ((1 << window) - 1) << (event.first_slot - self._origin)
        for number, cause in enumerate(CAUSES):
            found = ((self._causes_of(camera)[number] & inside, camera) for camera in cameras)
            if earliest := min(((lowest(s), camera) for s, camera in found if s), default=None):
                return Outcome(event, "missed", cause, earliest[1], self._origin + earliest[0])
        return Outcome(event, "missed", "no camera scheduled")

    def frames_of(self, target: str) -> Iterator[tuple[str, int]]:
        """Yield the camera and slot of each frame nearby that has `target` in it, fresh or not."""
        for camera in self._play.covering[target]:
            for origin, digest in self._digests_of(camera):
                yield from ((camera, origin + number) for number in members(digest.framed))

    def _digests_of(self, camera: str) -> Iterator[tuple[int, CameraDigest]]:
        for block, digest in self._digests.items():
            if camera in digest:
                yield block * BLOCK_SLOTS, digest[camera]

    def _seen_by(self, camera: str, window: int) -> tuple[int, int]:
        """Return the windows that hold a fresh frame of `camera`, and those that overlap one."""
        if (camera, window) not in self._seen:
            proved, touched, size = 0, 0, len(self.ends)
            for origin, digest in self._digests_of(camera):
                offset = origin - self.ends.start
                for frames in digest.fresh:
                    least, most = frames.proves(window)
                    proved |= spread(frames.slots, offset + least, offset + most, size)
                    least, most = frames.touches(window)
                    touched |= spread(frames.slots, offset + least, offset + most, size)
            self._seen[camera, window] = proved, touched
        return self._seen[camera, window]

    def _frames(
        self, event: Event, bearing: Callable[[Frames, int], tuple[int, int]]
    ) -> Iterator[tuple[int, int, str]]:
        """Yield frames that bear on a window: the slot of each one's start, its own, its camera."""
        target, first, last = event
        for camera in self._play.covering[target]:
            for origin, digest in self._digests_of(camera):
                for frames in digest.fresh:
                    least, most = bearing(frames, last - first + 1)
                    near = between(last - most - origin, last - least - origin, BLOCK_SLOTS)
                    for number in members(near & frames.slots) if near else ():
                        yield origin + number + frames.start, origin + number, camera

    def _causes_of(self, camera: str) -> list[int]:
        """Return, for each of CAUSES, the slots in which it applies to `camera`."""
        if camera not in self._causes:
            causes, reported = [0] * len(CAUSES), 0
            for origin, digest in self._digests_of(camera):
                for number, slots in enumerate(digest.causes if origin < self.ends.stop else ()):
                    causes[number] |= moved(slots, origin - self._origin)
                    reported |= causes[number]
            scheduled = self._timetable.activations(camera, self._origin, self.ends.stop - 1)
            causes[-1] = sum(1 << (slot - self._origin) for slot in scheduled) & ~reported
            self._causes[camera] = causes
        return self._causes[camera]

    @cached_property
    def _timetable(self) -> Timetable:
        return self._read_timetable(self._origin, self.ends.stop - 1)

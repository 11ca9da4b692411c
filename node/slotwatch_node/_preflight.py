"""A camera's part in a preflight: it learns its LEDs, and how old its pictures are.

A snapshot camera may answer with a picture that an earlier request exposed. How many requests
earlier, its depth, shows only once the LEDs are learnt. So each pattern is asked for many times
running, and the last picture is studied.
"""

from collections.abc import Sequence
from itertools import count

from slotwatch_protocol import Learnt, Lesson

from ._capture_queue import CaptureQueue
from ._errors import CameraError, NodeError, brief
from ._reader import FrameReader
from ._reading_thread import in_reading_thread
from ._timed_camera import CameraOrder, TimedCamera, exposure, now
from ._timing import lag_from
from ._worker import Shot

#: The greatest depth that is found, unless `discard` is set higher.
MOST_DEPTH = 8
#: The pattern in which every LED lights, and the shares of its slot at which lag is probed.
_ALL_LIT = 1
_PROBE_SHARES = (0.02, 0.06, 0.12, 0.2, 0.32)
#: Whatever its code, an LED has gone dark again by this pattern.
_ALL_BEEN_DARK = 3
#: A pattern's requests lie between these shares of its slot. No camera may lag by more than the
#: first, so from then on an old picture is down to its depth.
_FIRST_SHARE, _LAST_SHARE = 0.4, 0.85
#: A request that is to come before an edge ends this long before it, beyond the clocks' errors.
_CLEARANCE_SECONDS = 0.03
#: A pattern must show for this many times as long as its requests take.
_PATTERN_FACTOR = 3.0
#: A camera asks for patterns this long to look for a depth, and this long once it has reason to.
_MOST_ROUTINE_SECONDS, _MOST_PATTERN_SECONDS = 1.0, 10.0


def pattern_seconds(camera: TimedCamera) -> float:
    """Return for how long each pattern must show for `camera`."""
    routine = min(_seconds_for(camera, _most_discards(camera)), _MOST_ROUTINE_SECONDS)
    return max(routine, _seconds_for(camera, camera.discard))


class Preflight:
    """One attempt at the lesson of `order`."""

    def __init__(
        self, order: CameraOrder, lesson: Lesson, camera: TimedCamera, reader: FrameReader
    ) -> None:
        self._order, self._lesson, self._grid = order, lesson, order.command.grid
        self._camera, self._reader = camera, reader
        self._early_shots: list[list[Shot]] = []  # by pattern, up to `_ALL_BEEN_DARK`
        self._last_shot: Shot
        self._fewest_discards = _most_discards(camera)

    async def play(self, queue: CaptureQueue) -> Learnt | None:
        """Study every pattern, and return what was learnt. None: the order was replaced."""
        was_failing = self._camera.problem is not None
        try:
            for pattern in range(self._lesson.patterns):
                if queue.next_slot != pattern:
                    return None
                if not await self._prepare(pattern):
                    return None
                if failure := queue.claim(self._order.command, pattern, now(self._order)):
                    raise CameraError(f"pattern {pattern}: {failure.detail or failure.cause}")
                await self._study(pattern)
            return await in_reading_thread(self._conclude)
        except NodeError as error:
            dead = was_failing and self._camera.problem is not None and not self._early_shots
            return Learnt(problem=brief(error), lasting=dead)

    async def _prepare(self, pattern: int) -> bool:
        """Have the camera ready for `pattern`. False: the order was replaced."""
        order, camera = self._order, self._camera
        if not (_ALL_LIT < pattern <= _ALL_BEEN_DARK and _most_discards(camera)):
            return await camera.prepare(order, self._times(pattern)[0])
        # The old pictures are counted from this edge on. A request that woke or booted the camera
        # after it would take one of them unseen, so all those are made before.
        ahead = (camera.timing.picture_seconds or 0.0) + 2 * now(order).error + _CLEARANCE_SECONDS
        last = self._grid.boundary(pattern) - ahead
        in_force = await camera.prepare(order, last)
        if in_force and camera.timing.sleeps and now(order).time < last:
            await camera.request(order, last)
        return in_force

    def _times(self, pattern: int) -> list[float]:
        """Return the earliest time for each request of `pattern`. The last gives its picture."""
        probes = _PROBE_SHARES if pattern == _ALL_LIT and self._lacks_timestamps else ()
        shares = [*probes, *[_FIRST_SHARE] * _most_discards(self._camera), 0.5]
        return [self._grid.boundary(pattern) + share * self._grid.slot_seconds for share in shares]

    @property
    def _lacks_timestamps(self) -> bool:
        return not self._camera.timing.has_timestamps

    async def _study(self, pattern: int) -> None:
        order, grid, camera = self._order, self._grid, self._camera
        *spare_times, middle = self._times(pattern)
        first, last = (
            grid.boundary(pattern) + share * grid.slot_seconds
            for share in (_FIRST_SHARE, _LAST_SHARE)
        )
        shots, discards, spent = list[Shot](), 0, camera.timing.picture_seconds or 0.0
        for due in spare_times:
            # The pattern's own picture must not wait for a probe, nor be late for any other.
            limit = middle if due < first else last - spent
            needed = due >= first and discards < camera.discard
            if needed or max(due, now(order).time) + spent <= limit:
                shots.append(await camera.request(order, due))
                discards, spent = discards + (due >= first), shots[-1].replied - shots[-1].requested
        shots.append(shot := await camera.request(order, middle))
        start, end = exposure(order, shot, lag_seconds=0)
        if not grid.slot_at(start.earliest) == grid.slot_at(end.latest) == pattern:
            raise CameraError(f"the picture of pattern {pattern} was not exposed while it showed")
        self._fewest_discards = min(self._fewest_discards, discards)
        if pattern <= _ALL_BEEN_DARK and (pattern == 0 or self._lacks_timestamps):
            self._early_shots.append(shots if pattern else [shot])
        self._last_shot = shot
        await in_reading_thread(self._reader.study, self._lesson, pattern, shot.frame)

    def _conclude(self) -> Learnt:
        camera, timing = self._camera, self._camera.timing
        learnt = self._reader.conclude(self._order.command.run)
        if learnt.problem:
            # One such picture may be an exposure that has yet to settle.
            ends = self._early_shots[0][0], self._last_shot
            lasting = all(self._reader.exposure_fault(shot.frame) for shot in ends)
            return learnt.model_copy(update={"lasting": lasting})
        found: dict[str, object] = {"warm_up_seconds": timing.warm_up_seconds or 0.0}
        if self._fewest_discards < _most_discards(camera):
            found["wanted_seconds"] = _seconds_for(camera, _most_discards(camera))
        if not self._lacks_timestamps:
            timing.lag_seconds, timing.depth = 0.0, None
        elif set(learnt.codes) & set(self._lesson.codes.values()):
            found |= self._measure_age()
        if not camera.save_timing():
            self._reader.forget()  # without its timing, a later process would misdate its frames
        return learnt.model_copy(update=found)

    def _measure_age(self) -> dict[str, object]:
        """Find the depth and the lag, and return what is to be reported of them."""
        timing, by_hand = self._camera.timing, self._camera.discard_by_hand
        _, lighting, *darkening = self._early_shots
        depth = self._depth(darkening)
        if depth is None or depth >= len(lighting):
            return {"problem": "the age of its pictures could not be measured"}
        edge = self._grid.boundary(_ALL_LIT)
        *probes, (certain_seconds, _) = (
            (self._order.clock.at(asked.requested).latest - edge, self._shows_all_lit(answer))
            for asked, answer in zip(lighting, lighting[depth:], strict=False)
        )
        timing.depth, timing.lag_seconds = depth, lag_from(probes, certain_seconds=certain_seconds)
        found: dict[str, object] = {"depth": depth, "lag_seconds": max(0.0, timing.lag_seconds)}
        if by_hand is not None and by_hand < depth:
            problem = (
                f"its pictures need `discard` to be {depth}, and not {by_hand}; "
                "raise that in its camera_options, or remove it"
            )
            return found | {"problem": problem, "lasting": True}
        return found

    def _depth(self, patterns: Sequence[Sequence[Shot]]) -> int | None:
        """Count the replies that still showed every LED lit, after one of them had gone dark."""
        for shots in patterns:
            if not self._shows_all_lit(shots[-1]):
                stale = (n for n, shot in zip(count(1), shots[:-1]) if self._shows_all_lit(shot))
                return max(stale, default=0)
        return None

    def _shows_all_lit(self, shot: Shot) -> bool:
        return self._reader.shows_all_lit(shot.frame)


def _most_discards(camera: TimedCamera) -> int:
    searched = camera.may_queue and not camera.timing.has_timestamps
    return max(MOST_DEPTH * searched, camera.discard)


def _seconds_for(camera: TimedCamera, discards: int) -> float:
    seconds = _PATTERN_FACTOR * (discards + 1) * (camera.timing.picture_seconds or 0.0)
    return min(seconds, _MOST_PATTERN_SECONDS)

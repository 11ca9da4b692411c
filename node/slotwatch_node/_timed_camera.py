"""Taking pictures on time, and dating them truly, from a camera that is slow or stale."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

from slotwatch_protocol import (
    MOST_WARM_UP_SECONDS,
    CameraCommand,
    Grid,
    Moment,
    Order,
    PowerState,
    Quality,
)

from ._config import NodeConfig
from ._errors import CameraError, CameraSetupError, brief
from ._timing import WAKING_SECONDS, CameraTiming
from ._worker import CameraWorker, Shot

#: The camera's thread is told of a picture a quarter slot before it is due, within these limits.
_LEAST_NOTICE_SECONDS, _MOST_NOTICE_SECONDS = 0.02, 0.5
_LEAST_TIMEOUT_SECONDS = 2.0
_FIRST_TIMEOUT_SECONDS = 10.0  # while the warm-up is not known
_REOPENING_SECONDS = 15.0
#: A camera that sleeps is asked for a picture this often, from its waking until its slot.
_KEEP_AWAKE_SECONDS = 1.0
_RETRY_SECONDS = 0.25
#: A camera's very first measurement waits until the node has left it alone for this long.
_LEAST_IDLE_SECONDS = 3.5
#: Only after this long is a camera so surely idle that a shorter warm-up replaces a longer.
_SURELY_IDLE_SECONDS = 3600.0
#: One late picture may be the network's doing, and no warm-up.
_LATE_STARTS = 2
#: Their drivers read all the time, so that no picture waits for a request.
_STREAMS = ("rtsp:", "rtsps:", "v4l2:")

CameraOrder = Order[CameraCommand]
#: Waits for a run time, and returns False if the order is replaced first.
SleepUntil = Callable[[CameraOrder, float], Awaitable[bool]]


class TimedCamera:
    """A camera with its timing, which it measures, keeps on the disk and acts on."""

    def __init__(
        self, worker: CameraWorker, config: NodeConfig, file: Path, sleep_until: SleepUntil
    ) -> None:
        assert config.camera is not None
        self.timing = CameraTiming.load(file, config.camera)
        self.discard_by_hand = config.discard
        #: Whether its replies could be some requests behind.
        self.may_queue = not config.camera.lower().startswith(_STREAMS)
        self._worker, self._file, self._sleep_until = worker, file, sleep_until
        self._used_at = time.monotonic()  # when the latest request was sent
        self._late_starts = 0
        #: Why the latest request failed, if it did.
        self.problem: str | None = None

    @property
    def discard(self) -> int:
        """How many pictures are thrown away before each one that is kept."""
        return (self.timing.depth or 0) if self.discard_by_hand is None else self.discard_by_hand

    @property
    def lead_seconds(self) -> float:
        """How long before a picture it must know of it."""
        return self.timing.lead_seconds

    @property
    def power(self) -> PowerState | None:
        """What a status says of its switch, if it has one."""
        return None

    @property
    def age_is_known(self) -> bool | None:
        """Whether a picture's date rests on a measurement. None: it is too soon to say."""
        if self.timing.has_timestamps is not False:
            return self.timing.has_timestamps
        return self.timing.depth is not None and self.timing.depth <= self.discard

    @property
    def may_sleep_unmeasured(self) -> bool:
        """Whether it was never timed while awake, and has given no quick picture either."""
        timing = self.timing
        if timing.has_timestamps or timing.picture_seconds is not None:
            return False
        return timing.warm_up_seconds is None or timing.warm_up_seconds > WAKING_SECONDS

    def save_timing(self) -> bool:
        """Write the timing to the disk, and say whether that worked."""
        return self.timing.save(self._file)

    async def measure_warm_up(self) -> Shot:
        """Time the camera from idle to its first picture. Return its last, or raise CameraError."""
        timing, known = self.timing, self.timing.warm_up_seconds
        self._worker.release()
        if known is None:
            await asyncio.sleep(self._used_at + _LEAST_IDLE_SECONDS - time.monotonic())
        least = 0.0 if time.monotonic() - self._used_at > _SURELY_IDLE_SECONDS else known or 0.0
        # A camera that has answered before is taken for dead long before one that never has.
        answered = known is not None and timing.has_timestamps is not None
        patience = 2 * (known or 0.0) + _FIRST_TIMEOUT_SECONDS if answered else math.inf
        try:
            shot, seconds = await self._first_picture(min(patience, MOST_WARM_UP_SECONDS + 1))
            timing.warm_up_seconds = max(least, seconds)
            if shot.frame.exposure is None:
                # A stream that is opened just after a key frame has the longest wait for the next.
                self._worker.release()
                shot, seconds = await self._first_picture(_REOPENING_SECONDS)
                timing.warm_up_seconds = max(timing.warm_up_seconds, seconds)
                shot, awake_seconds = await self._first_picture(_REOPENING_SECONDS)
                timing.picture_seconds = min(seconds, awake_seconds)
        finally:
            self._worker.release()
            self._worker.take_on_seconds()  # these are not the run's
        await asyncio.to_thread(self.save_timing)
        return shot

    def rest(self, gap_seconds: float = math.inf) -> None:
        """Release the camera, if the next picture is far enough off."""
        if self.timing.may_rest(gap_seconds):
            self._worker.release()

    def note_quality(self, quality: Quality) -> None:
        """Hear how a picture turned out. With no switch, nothing can be done about it."""

    def due(self, grid: Grid, slot: int) -> float:
        """Return when to ask first, so that the requests for one picture lie about mid-slot."""
        ahead = self.discard * (self.timing.picture_seconds or 0.0) / 2
        room = max(0.0, grid.slot_seconds / 4 - self.timing.lag_seconds)
        return grid.middle(slot) - min(ahead, room)

    async def prepare(self, order: CameraOrder, run_time: float) -> bool:
        """Wait until a picture at `run_time` is nearly due, and have the camera awake by then.

        Return False, and early, if `order` is replaced.
        """
        if self.timing.sleeps and not await self._keep_awake(order, run_time):
            return False
        quarter = order.command.grid.slot_seconds / 4
        notice = min(max(quarter, _LEAST_NOTICE_SECONDS), _MOST_NOTICE_SECONDS)
        if not self._worker.is_on:
            notice += self.timing.lead_seconds
        return await self._sleep_until(order, run_time - notice)

    async def fresh_picture(self, order: CameraOrder, slot: int) -> Shot:
        """Take the picture of `slot`. It counts as requested with the first that was discarded."""
        due = self.due(order.command.grid, slot)
        first = last = await self.request(order, due)
        for _ in range(self.discard):
            last = await self.request(order, due)
        return last._replace(requested=first.requested)

    async def request(self, order: CameraOrder, run_time: float) -> Shot:
        """Ask once, at `run_time`. A busy camera is asked again until that slot ends."""
        timing, grid, cold = self.timing, order.command.grid, not self._worker.is_on
        due = max(order.clock.local(run_time), time.monotonic())
        slot_end = grid.boundary(grid.slot_at(run_time) + 1) - now(order).error
        unknown = timing.warm_up_seconds is None
        least = _FIRST_TIMEOUT_SECONDS if unknown else _LEAST_TIMEOUT_SECONDS + timing.lead_seconds
        asked = max(time.monotonic(), due - timing.lead_seconds)
        shot = await self._capture(
            due,
            timeout_seconds=max(grid.slot_seconds, least),
            retry_until=order.clock.local(slot_end),
            lead_seconds=timing.lead_seconds,
        )
        if cold and (unknown or self._starts_late(shot, due, grid)):
            # With no timestamps, all that is known of it is how long it took to answer.
            await self._lengthen_warm_up(shot.replied - (asked if shot.frame.exposure else due))
        return shot

    async def _first_picture(self, patience_seconds: float) -> tuple[Shot, float]:
        """Ask until a picture comes, and return it with the seconds that that took."""
        start = time.monotonic()
        end = start + patience_seconds
        while True:
            left = end - time.monotonic()
            try:
                shot = await self._capture(time.monotonic(), timeout_seconds=left, retry_until=end)
                return shot, shot.replied - start
            except CameraError as error:
                if isinstance(error, CameraSetupError) or time.monotonic() + 1 > end:
                    raise
            await asyncio.sleep(_RETRY_SECONDS)

    async def _keep_awake(self, order: CameraOrder, run_time: float) -> bool:
        """Wake the camera, and go on asking for pictures until one more could delay the real."""
        timing = self.timing
        last_chance = run_time - 2 * (timing.picture_seconds or 0.0) - _RETRY_SECONDS
        while True:
            pause = _KEEP_AWAKE_SECONDS if self._worker.is_on else _RETRY_SECONDS
            rested = order.clock.at(self._used_at).time + pause
            at = rested if self._worker.is_on else max(rested, run_time - timing.lead_seconds)
            if max(at, now(order).time) > last_chance:
                return True
            if not await self._sleep_until(order, at):
                return False
            asked, due = time.monotonic(), order.clock.local(run_time)
            timeout = timing.lead_seconds + _LEAST_TIMEOUT_SECONDS
            with suppress(CameraError):  # if it lasts, the slot's own request reports it
                shot = await self._capture(asked, timeout_seconds=timeout, retry_until=due)
                if shot.replied > due:
                    await self._lengthen_warm_up(shot.replied - asked)

    def _starts_late(self, shot: Shot, due: float, grid: Grid) -> bool:
        """Say whether a first picture shows the camera to need longer than was measured."""
        if shot.frame.exposure:
            return shot.frame.exposure[0] - due > grid.slot_seconds / 4
        usual = self.timing.picture_seconds
        allowed = max(WAKING_SECONDS, grid.slot_seconds / 4)
        late = usual is not None and shot.replied - due > usual + allowed
        self._late_starts = self._late_starts + 1 if late else 0
        return self._late_starts >= _LATE_STARTS

    async def _lengthen_warm_up(self, seconds: float) -> None:
        known = self.timing.warm_up_seconds or 0.0
        self.timing.warm_up_seconds = max(known, min(seconds, MOST_WARM_UP_SECONDS))
        await asyncio.to_thread(self.save_timing)

    async def _capture(self, due: float, **limits: float) -> Shot:
        self._used_at = due
        try:
            shot = await self._worker.capture(due, **limits)
        except CameraError as error:
            self.problem = brief(error)
            raise
        self.problem = None
        self.timing.has_timestamps = shot.frame.exposure is not None
        return shot


def exposure(order: CameraOrder, shot: Shot, lag_seconds: float) -> tuple[Moment, Moment]:
    """Return the run times between which `shot` was exposed."""
    start, end = shot.frame.exposure or (shot.requested - lag_seconds, shot.replied)
    if not 0 <= start <= end <= shot.replied:
        raise CameraError("the driver's timestamps are not on the monotonic clock")
    return order.clock.at(start), order.clock.at(end)


def now(order: CameraOrder) -> Moment:
    """Return the run time."""
    return order.clock.at(time.monotonic())

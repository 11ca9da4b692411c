"""A camera whose power is cut between its pictures, and which must boot before each."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from slotwatch_protocol import MOST_WARM_UP_SECONDS, PowerState, Quality

from ._camera import Frame
from ._config import NodeConfig
from ._errors import CameraAbsentError, CameraError, CameraSetupError, NodeError
from ._supply import STEP_SECONDS, Supply
from ._timed_camera import CameraOrder, SleepUntil, TimedCamera, now
from ._worker import CameraWorker, Shot

#: Power comes on a quarter of a boot sooner than it needs to, within these limits.
_LEAST_MARGIN_SECONDS, _MOST_MARGIN_SECONDS = 1.0, 10.0
#: The boot time is the longest of so many, so that one slow boot does not cost for ever.
_REMEMBERED_BOOTS = 8
_POLL_SECONDS = 0.1
#: Each refusal makes the pause so much longer, since cameras lock out a user who fails often.
_REFUSED_FACTOR = 3
_LEAST_REQUEST_SECONDS, _MOST_REQUEST_SECONDS = 1.0, 30.0
#: Beyond twice its boot time, a camera is waited for this long; and so is a good picture.
_GRACE_SECONDS = 10.0
_SECOND_ATTEMPT_SECONDS = 25.0  # for one that has never booted
_FROZEN_PICTURES = 2
#: A little less than the camera was left alone for, before its warm-up was timed.
_MOST_IDLE_SECONDS = 3.0
#: A switch needs about this long to act, on top of the time for which it must stay off.
_SWITCHING_SECONDS = 0.5


class _Answers(NamedTuple):
    """How a camera answered, while it was awaited."""

    first: float  # on the monotonic clock
    good: bool  # a fresh picture came after the first, which may be a logo or from before the cut
    at_once: bool  # the very first request got a picture


class SwitchedCamera(TimedCamera):
    """It is off, booting or up. Once it is up, it is timed like a camera that has no switch.

    `is_fresh` is shown each picture of a boot. So the slot's own picture is compared with them,
    and a camera that freezes as it boots does not pass for having changed since its last slot.
    """

    def __init__(
        self,
        worker: CameraWorker,
        config: NodeConfig,
        file: Path,
        sleep_until: SleepUntil,
        *,
        supply: Supply,
        is_fresh: Callable[[Frame], Awaitable[bool]],
    ) -> None:
        super().__init__(worker, config, file, sleep_until)
        self._supply, self._is_fresh = supply, is_fresh
        self._least_boot_seconds = config.least_boot_seconds
        self._boots = deque(filter(None, [self.timing.boot_seconds]), maxlen=_REMEMBERED_BOOTS)
        self._task: asyncio.Task[None] | None = None  # a boot may outlast many commands
        self._due = math.inf  # when the next picture is, on the monotonic clock
        self._failed = False  # a picture was wanted in vain, and none has come since
        self._repeats = 0
        self._cut_short = False  # the last boot was ended early, to boot again for the next slot
        self._cycles = 0
        self._needed_no_boot = False

    @property
    def power(self) -> PowerState:
        """What a status says of its switch."""
        return PowerState(
            on=self._supply.may_be_on,
            boot_seconds=self.timing.boot_seconds,
            problem=self._supply.problem,
            cycles=self._cycles,
            needed_no_boot=self._needed_no_boot,
        )

    @property
    def lead_seconds(self) -> float:
        """How long before a picture it must know of it, should its power have just been cut."""
        return self._boot_lead_seconds + self._supply.least_off_seconds

    @property
    def may_sleep_unmeasured(self) -> bool:
        """Never: each boot is timed anyway."""
        return False

    async def measure_warm_up(self) -> Shot:
        """Time the boot, twice if the camera hangs in it, and then the warm-up."""
        self._due = math.inf
        self._boots.clear()  # each run has its own
        second = self._patience_seconds if self.timing.boot_seconds else _SECOND_ATTEMPT_SECONDS
        for seconds in self._patience_seconds, second:
            if not self._supply.wanted:
                self._begin(self._boot, seconds)
            if self._task:
                await asyncio.wait([self._task])
            if self._supply.wanted:
                return await super().measure_warm_up()
        raise CameraError(self._why_not_up)

    def rest(self, gap_seconds: float = math.inf) -> None:
        """Cut the power if no picture is to come. Otherwise `prepare` decides on that."""
        if gap_seconds == math.inf:
            self._cut()
        elif not self._is_booting:
            super().rest(gap_seconds)

    def note_quality(self, quality: Quality) -> None:
        """Count the pictures running that were repeats: a frozen camera has hung too."""
        self._repeats = self._repeats + 1 if quality == "repeated" and self._supply.wanted else 0

    async def prepare(self, order: CameraOrder, run_time: float) -> bool:
        """Have the power off for as long as may be, and the camera up by `run_time`."""
        self._due = order.clock.local(run_time)
        last_chance = run_time + order.command.grid.slot_seconds / 4
        while True:
            known = self.timing.boot_seconds is not None or self._least_boot_seconds
            on_at = run_time - (self._boot_lead_seconds if known else MOST_WARM_UP_SECONDS)
            self._review(spare_seconds=on_at - now(order).time - self._supply.least_off_seconds)
            if not self._supply.wanted:
                if not await self._sleep_until(order, on_at):
                    return False
                self._begin(self._boot, self._patience_seconds)
            if not self._is_booting:
                in_force = await self._keep_up(order, run_time)
                return in_force and await super().prepare(order, run_time)
            if now(order).time >= last_chance:
                return True
            if not await self._sleep_until(order, now(order).time + STEP_SECONDS):
                return False

    async def request(self, order: CameraOrder, run_time: float) -> Shot:
        """Ask once, unless the camera is still booting."""
        try:
            if self._is_booting or not self._supply.wanted:
                raise CameraError(self._why_not_up)
            return await super().request(order, run_time)
        except CameraError as error:
            self._failed = not _is_refusal(error)
            raise

    @property
    def _is_booting(self) -> bool:
        return self._task is not None and not self._task.done()

    @property
    def _boot_seconds(self) -> float:
        return max(self.timing.boot_seconds or 0.0, self._least_boot_seconds)

    @property
    def _boot_lead_seconds(self) -> float:
        # The boots that were timed may have had luck with a stream's key frames.
        waking = (self.timing.warm_up_seconds or 0.0) * self.timing.sleeps
        margin = max(self._boot_seconds / 4, waking, _LEAST_MARGIN_SECONDS)
        return self._boot_seconds + min(margin, _MOST_MARGIN_SECONDS)

    @property
    def _patience_seconds(self) -> float:
        if self.timing.boot_seconds is None:
            return MOST_WARM_UP_SECONDS + 1
        return 2 * self._boot_seconds + _GRACE_SECONDS

    @property
    def _why_not_up(self) -> str:
        cause = f": {self.problem}" if self.problem else ""
        return self._supply.problem or f"the camera has not booted{cause}"

    async def _keep_up(self, order: CameraOrder, run_time: float) -> bool:
        """Ask a snapshot camera now and then until `run_time`. False: `order` is replaced.

        Its warm-up was timed soon after a boot, so it may yet fall asleep if it is left for longer.
        """
        timing = self.timing
        last_chance = run_time - 2 * (timing.picture_seconds or 0.0) - _POLL_SECONDS
        while self.may_queue and not (timing.sleeps or timing.has_timestamps or self.problem):
            at = order.clock.at(self._used_at).time + _MOST_IDLE_SECONDS
            if max(at, now(order).time) > last_chance:
                break
            if not await self._sleep_until(order, at):
                return False
            with suppress(CameraError):  # if it lasts, the slot's own request reports it
                await self._capture(time.monotonic(), timeout_seconds=self._request_seconds(0))
        return True

    def _review(self, *, spare_seconds: float) -> None:
        """Cut the power if the time that is left allows, or if the camera has hung."""
        if not self._supply.wanted:
            return
        if self._is_booting:
            # A boot that has missed its slot is slow, or has hung. Nothing tells which, so by
            # turns it is begun again just in time for the next, and is left to show its length.
            if self._failed and not self._cut_short and 0 < spare_seconds <= _SWITCHING_SECONDS:
                self._cut(hung=True)
                self._cut_short = True
        elif self._repeats >= _FROZEN_PICTURES:
            self._cut(hung=True)
        elif spare_seconds > _SWITCHING_SECONDS:
            self._cut(hung=self._failed)
        elif self._failed:  # one failure may be the network's, and a boot costs more pictures
            self._begin(self._await_pictures, self._request_seconds(0))

    def _cut(self, *, hung: bool = False) -> None:
        if self._task and self._is_booting:
            self._task.cancel()
            self._worker.abandon()
        self._worker.release()
        self._supply.want(on=False)
        self._task, self._failed, self._repeats = None, False, 0
        self._cycles += hung

    def _begin(self, waiting: Callable[[float], Awaitable[object]], seconds: float) -> None:
        """Switch on, and wait beside the work for the camera. If it stays silent, switch off."""

        async def wait() -> None:
            try:
                await waiting(seconds)
            except CameraError:
                self._task = None
                self._cut(hung=not self._supply.problem)
            self._cut_short = False

        self._supply.want(on=True)
        self._task = asyncio.create_task(wait(), name="boot")

    async def _boot(self, patience_seconds: float) -> None:
        supply, timing = self._supply, self.timing
        # A camera may have power although its switch fails, so it is asked all the same.
        while not supply.is_on and not supply.problem:
            await asyncio.sleep(STEP_SECONDS)
        answered, good, at_once = await self._await_pictures(patience_seconds)
        if supply.booting_from is None:
            return
        self._needed_no_boot = at_once
        seconds, before = time.monotonic() - supply.booting_from, timing.boot_seconds
        if not good and before is not None:
            seconds = answered - supply.booting_from  # it took that long at the least
            if seconds <= before:
                return
        # Until the warm-up is known, requests wait long. Such a figure serves only until the next.
        if timing.warm_up_seconds is not None:
            self._boots.append(seconds)
        timing.boot_seconds = min(max(self._boots, default=seconds), MOST_WARM_UP_SECONDS)
        if timing.boot_seconds != before:
            await asyncio.to_thread(self.save_timing)

    async def _await_pictures(self, patience_seconds: float) -> _Answers:
        """Ask until the camera answers, or raise `CameraError`.

        A camera that answers badly is left to its slot, whose own picture says what is wrong.
        """
        began, answered, pictures, pause = time.monotonic(), math.inf, 0, _POLL_SECONDS
        at_once = True
        while True:
            asked = time.monotonic()
            left = began + patience_seconds - asked
            if answered == math.inf and left <= 0:
                raise CameraError(self._why_not_up)
            timeout = min(self._request_seconds(asked - began), max(left, _LEAST_REQUEST_SECONDS))
            try:
                frame = (await self._capture(asked, timeout_seconds=timeout)).frame
                answered, pictures = min(answered, time.monotonic()), pictures + 1
                self._failed, pause = False, _POLL_SECONDS
                if await self._is_fresh(frame) and pictures > 1:
                    return _Answers(answered, good=True, at_once=at_once)
            except NodeError as error:
                at_once &= pictures > 0
                if _is_refusal(error):  # a camera's web server may be up before its pages are
                    answered, pause = min(answered, time.monotonic()), _REFUSED_FACTOR * pause
                    self._failed = False
            again = max(asked + pause, time.monotonic())
            last = min(answered + _GRACE_SECONDS, self._due - (time.monotonic() - asked))
            if answered < math.inf and again > last:
                return _Answers(answered, good=False, at_once=at_once)
            await asyncio.sleep(again - time.monotonic())

    def _request_seconds(self, waited_seconds: float) -> float:
        """Return how long to wait for one answer: a booting camera may lose a request for good."""
        if self.timing.warm_up_seconds is not None:
            waited_seconds /= 8
        least = _LEAST_REQUEST_SECONDS + self.timing.lead_seconds
        return max(least, min(waited_seconds, _MOST_REQUEST_SECONDS))


def _is_refusal(error: NodeError) -> bool:
    """Say whether the camera is there, and has a fault that no power cycle would mend."""
    return isinstance(error, CameraSetupError) and not isinstance(error, CameraAbsentError)

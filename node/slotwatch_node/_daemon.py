"""The camera daemon: a picture in the middle of each slot in which it is on, and none otherwise."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from slotwatch_protocol import (
    Agent,
    CameraCommand,
    ConfigError,
    Failure,
    Learnt,
    Lesson,
    Moment,
    Observation,
    Order,
)

from ._capture_queue import CaptureQueue
from ._config import NodeConfig
from ._errors import CameraError, NodeError
from ._reader import FrameReader
from ._requests import Requests
from ._timing import CameraTiming, lag_from
from ._worker import CameraWorker, Shot

__all__ = ["NodeConfig", "serve"]

#: The camera's thread is told of a picture a quarter slot before it is due, within these limits.
_LEAST_NOTICE_SECONDS, _MOST_NOTICE_SECONDS = 0.02, 0.5
_LEAST_TIMEOUT_SECONDS = 2.0
_FIRST_TIMEOUT_SECONDS = 10.0  # while the warm-up is not known
#: The pattern in which every LED lights, and the shares of its slot at which lag is probed.
_ALL_LIT = 1
_PROBE_SHARES = (0.02, 0.06, 0.12, 0.2, 0.32)

#: One for all the nodes of a process. More would only take the interpreter from the event loop,
#: and on the loop's own threads, pictures would hold up the outboxes.
_READING_THREAD = ThreadPoolExecutor(1, "reader")

_T = TypeVar("_T")


async def serve(config: NodeConfig, state: Path) -> None:
    """Take and read pictures as commanded, until cancelled."""
    try:
        worker = CameraWorker(config.camera, config.camera_options)
    except CameraError as error:
        raise ConfigError(f"camera: {error}") from None
    with closing(worker):
        await _Node(config, state, worker).serve()


class _Node:
    def __init__(self, config: NodeConfig, state: Path, worker: CameraWorker) -> None:
        self._worker = worker
        self._agent: Agent[CameraCommand] = Agent(
            config,
            state,
            role="camera",
            command_type=CameraCommand,
            problems=self._problems,
            on_request=lambda request: self._requests.take(request),
        )
        self._reader = FrameReader(state, quota_bytes=int(config.quota_megabytes * 1e6))
        self._requests: Requests = Requests(self._reader.show, self._agent.answer)
        self._queue = CaptureQueue()
        self._timing_file = state / "habits.json"
        self._timing = CameraTiming.load(self._timing_file)

    async def serve(self) -> None:
        with closing(self._requests):
            await self._agent.serve(self._work())

    def _problems(self) -> list[str]:
        problem = self._reader.evidence.problem
        return [problem] if problem else []

    async def _work(self) -> None:
        while True:
            order = self._agent.order
            if order is not None:
                self._queue.follow(order.command, _now(order))
                if order.command.lesson:
                    await self._learn(order, order.command.lesson)
                else:
                    await self._watch(order)
            if self._agent.order is order:
                self._worker.release()
                await self._agent.rest(order)

    async def _next_slot(self, order: Order[CameraCommand]) -> int | None:
        """Wait until the next picture is nearly due. None: `order` is done or replaced."""
        slot = self._queue.next_slot
        if slot is None:
            return None
        grid = order.command.grid
        if not order.command.lesson and self._timing.may_rest(grid.middle(slot) - _now(order).time):
            self._worker.release()
        notice = min(max(grid.slot_seconds / 4, _LEAST_NOTICE_SECONDS), _MOST_NOTICE_SECONDS)
        if not self._worker.is_on:
            notice += self._timing.lead_seconds
        return slot if await self._agent.sleep_until(order, grid.middle(slot) - notice) else None

    async def _watch(self, order: Order[CameraCommand]) -> None:
        while (slot := await self._next_slot(order)) is not None:
            failure = self._queue.claim(order.command, slot, _now(order))
            self._agent.record(order, [failure or await self._observe(order, slot)])

    async def _observe(self, order: Order[CameraCommand], slot: int) -> Observation | Failure:
        try:
            shot = await self._shoot(order, order.command.grid.middle(slot))
            start, end = _exposure(order, shot, self._timing.lag_seconds)
            on_seconds = self._worker.take_on_seconds()
            quality, leds, _reason = await _in_reading_thread(
                self._reader.read, order.command.run, slot, shot.frame
            )
        except NodeError as error:
            return Failure(slot=slot, cause="capture failed", detail=_brief(error))
        return Observation(
            slot=slot, start=start, end=end, quality=quality, leds=leds, on_seconds=on_seconds
        )

    async def _learn(self, order: Order[CameraCommand], lesson: Lesson) -> None:
        probes: list[Shot] = []
        try:
            for pattern in range(lesson.patterns):
                if await self._next_slot(order) != pattern:
                    return
                shot = await self._study(order, lesson, pattern)
                if shot.frame.exposure is None and pattern <= _ALL_LIT:
                    probes += [shot] if pattern == _ALL_LIT else await self._probe(order)
            learnt = await _in_reading_thread(self._conclude, order, probes)
        except NodeError as error:
            learnt = Learnt(problem=_brief(error))
        self._worker.release()
        self._worker.take_on_seconds()  # a preflight's are not the run's
        self._agent.record(order, [learnt])

    async def _study(self, order: Order[CameraCommand], lesson: Lesson, pattern: int) -> Shot:
        if failure := self._queue.claim(order.command, pattern, _now(order)):
            raise CameraError(f"pattern {pattern}: {failure.detail or failure.cause}")
        grid = order.command.grid
        shot = await self._shoot(order, grid.middle(pattern))
        start, end = _exposure(order, shot, lag_seconds=0)
        if not grid.slot_at(start.earliest) == grid.slot_at(end.latest) == pattern:
            raise CameraError(f"the picture of pattern {pattern} was not exposed while it showed")
        await _in_reading_thread(self._reader.study, lesson, pattern, shot.frame)
        return shot

    async def _probe(self, order: Order[CameraCommand]) -> list[Shot]:
        """Take pictures just after every LED lights, which will show how far the camera lags."""
        grid, shots = order.command.grid, list[Shot]()
        for share in _PROBE_SHARES:
            due = grid.boundary(_ALL_LIT) + share * grid.slot_seconds
            spent = shots[-1].replied - shots[-1].requested if shots else 0.0
            if max(due, _now(order).time) + spent > grid.middle(_ALL_LIT):
                break  # the pattern's own picture must not wait
            shots.append(await self._shoot(order, due))
        return shots

    def _conclude(self, order: Order[CameraCommand], probes: list[Shot]) -> Learnt:
        learnt = self._reader.conclude(order.command.run)
        edge = order.command.grid.boundary(_ALL_LIT)
        seen = [
            (order.clock.at(shot.requested).latest - edge, self._reader.shows_all_lit(shot.frame))
            for shot in probes
        ]
        self._timing.lag_seconds = lag_from(seen[:-1], certain_seconds=seen[-1][0]) if seen else 0
        if not self._timing.save(self._timing_file):
            self._reader.forget()  # without the lag, a later process would misdate its frames
        return learnt.model_copy(
            update={
                "lag_seconds": max(0.0, self._timing.lag_seconds),
                "warm_up_seconds": self._timing.warm_up_seconds or 0.0,
            }
        )

    async def _shoot(self, order: Order[CameraCommand], run_time: float) -> Shot:
        """Take a picture at `run_time`, and learn from it how long the camera needs to warm up."""
        timing, due, cold = self._timing, order.clock.local(run_time), not self._worker.is_on
        unknown = timing.warm_up_seconds is None
        least = _FIRST_TIMEOUT_SECONDS if unknown else _LEAST_TIMEOUT_SECONDS + timing.lead_seconds
        asked = max(time.monotonic(), due - timing.lead_seconds)
        shot = await self._worker.capture(
            due,
            timeout_seconds=max(order.command.grid.slot_seconds, least),
            lead_seconds=timing.lead_seconds,
        )
        # A camera with no timestamps may be late on every picture: that is no warm-up to grow by.
        late = (
            shot.frame.exposure
            and shot.frame.exposure[0] - due > order.command.grid.slot_seconds / 4
        )
        if cold and (unknown or late):
            timing.warm_up_seconds = min(shot.replied - asked, _FIRST_TIMEOUT_SECONDS)
            await asyncio.to_thread(timing.save, self._timing_file)
        return shot


def _exposure(order: Order[CameraCommand], shot: Shot, lag_seconds: float) -> tuple[Moment, Moment]:
    """Return the run times between which `shot` was exposed."""
    start, end = shot.frame.exposure or (shot.requested - lag_seconds, shot.replied)
    if not 0 <= start <= end <= shot.replied:
        raise CameraError("the driver's timestamps are not on the monotonic clock")
    return order.clock.at(start), order.clock.at(end)


async def _in_reading_thread(job: Callable[..., _T], *arguments: object) -> _T:
    return await asyncio.get_running_loop().run_in_executor(_READING_THREAD, job, *arguments)


def _now(order: Order[CameraCommand]) -> Moment:
    return order.clock.at(time.monotonic())


def _brief(error: NodeError) -> str:
    return str(error)[:500]

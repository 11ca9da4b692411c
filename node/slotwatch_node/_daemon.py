"""The camera daemon: a picture in the middle of each slot in which it is on, and none otherwise."""

import asyncio
from contextlib import AsyncExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from PIL.Image import Image

from slotwatch_protocol import (
    Agent,
    CameraCommand,
    CameraState,
    ConfigError,
    Failure,
    Moment,
    Observation,
)

from ._camera import Frame
from ._capture_queue import CaptureQueue, is_stop
from ._config import NodeConfig
from ._errors import CameraError, NodeError, brief
from ._preflight import Preflight, pattern_seconds
from ._reader import FrameReader
from ._reading_thread import in_reading_thread
from ._relay import Relay
from ._requests import Requests
from ._supply import Supply
from ._switched_camera import SwitchedCamera
from ._timed_camera import CameraOrder, TimedCamera, exposure, now
from ._worker import CameraWorker

__all__ = ["NodeConfig", "serve"]

_NOT_AWAKE = "the camera has given no picture since it was woken"
#: A decoded picture with more pixels is read before the next is taken, to spare a node's memory.
_MOST_HELD_PIXELS = 640 * 480


class _Taken(NamedTuple):
    """A frame that is yet to be read, with its exposure and the camera's time on."""

    frame: Frame
    start: Moment
    end: Moment
    on_seconds: float


async def serve(config: NodeConfig, state: Path) -> None:
    """Take and read pictures as commanded, until cancelled. A relay only keeps its slots."""
    async with AsyncExitStack() as stack:
        # First, so that the power is cut even if nothing else will start.
        supply = await stack.enter_async_context(Supply(config)) if config.power else None
        if config.camera is None:
            await Relay(config, state, supply).serve()
            return
        try:
            worker = CameraWorker(config.camera, config.camera_options)
        except CameraError as error:
            raise ConfigError(f"camera: {error}") from None
        with closing(worker):
            await _Node(config, state, worker, supply).serve()


class _Node:
    def __init__(
        self, config: NodeConfig, state: Path, worker: CameraWorker, supply: Supply | None
    ) -> None:
        self._worker, self._supply = worker, supply
        self._agent: Agent[CameraCommand] = Agent(
            config,
            state,
            role="camera",
            command_type=CameraCommand,
            problems=self._problems,
            camera=self._camera_state,
            on_request=lambda request: self._requests.take(request),
        )
        self._reader = FrameReader(state, quota_bytes=int(config.quota_megabytes * 1e6))
        self._requests: Requests = Requests(
            self._reader.evidence, self._reader.show, self._agent.answer
        )
        self._queue = CaptureQueue()
        parts = worker, config, state / "habits.json", self._agent.sleep_until
        self._camera = (
            SwitchedCamera(*parts, supply=supply, is_fresh=self._is_fresh)
            if supply
            else TimedCamera(*parts)
        )
        self._idle = True
        # A warm-up is measured beside the work, since it may outlast many commands.
        self._measuring: asyncio.Task[None] | None = None
        self._measuring_for: str | None = None  # a run
        self._blind = False
        self._waiting: asyncio.TimerHandle | None = None

    async def serve(self) -> None:
        with closing(self._requests):
            await self._agent.serve(self._work())

    def _problems(self) -> list[str]:
        problems = self._reader.evidence.problem, self._supply.problem if self._supply else None
        return [problem for problem in problems if problem]

    def _camera_state(self) -> CameraState:
        return CameraState(
            measured_for=None if self._measuring else self._measuring_for,
            lead_seconds=self._camera.lead_seconds,
            pattern_seconds=pattern_seconds(self._camera),
            age_is_known=self._camera.age_is_known,
            blind=self._blind,
            power=self._camera.power,
        )

    async def _work(self) -> None:
        try:
            while True:
                await self._take_up(self._agent.order)
        finally:
            self._stop_measuring()
            self._camera.rest()
            if self._supply:
                await self._supply.stop()

    async def _take_up(self, order: CameraOrder | None) -> None:
        self._idle = False
        if self._supply:
            self._supply.follow(self._agent)
        if order is None or is_stop(order.command):
            self._stop_measuring()
        if order is not None:
            await self._obey(order)
        if self._agent.order is order:
            self._idle = True
            self._release()
            if self._supply:
                await self._supply.finish()
            await self._agent.rest(order)

    async def _obey(self, order: CameraOrder) -> None:
        self._queue.follow(order.command, now(order))
        if order.command.measure:
            self._start_measuring(order.command.run)
        if lesson := order.command.lesson:
            self._stop_measuring()
            learnt = await Preflight(order, lesson, self._camera, self._reader).play(self._queue)
            self._worker.release()
            self._worker.take_on_seconds()  # a preflight's are not the run's
            self._agent.record(order, [learnt] if learnt else [])
            return
        await self._play(order)

    async def _play(self, order: CameraOrder) -> None:
        """Take each slot's picture. One may still be being read while the next is taken."""
        queue, reading = self._queue, None
        async with asyncio.TaskGroup() as group:
            while (slot := queue.next_slot) is not None and await self._await_slot(order, slot):
                failure = queue.claim(order.command, slot, now(order))
                result = failure or await self._take(order, slot)
                if reading:
                    await reading
                if isinstance(result, Failure):
                    self._agent.record(order, [result])
                    continue
                reading = group.create_task(self._read(order, slot, result), name="read")
                if _is_large(result.frame):
                    await reading
                del result  # lets the picture go

    async def _await_slot(self, order: CameraOrder, slot: int) -> bool:
        """Wait until the picture of `slot` is nearly due. False: `order` is replaced."""
        grid = order.command.grid
        while self._measuring and now(order).time < grid.middle(slot):
            step = min(grid.middle(slot), now(order).time + 0.1)
            if not await self._agent.sleep_until(order, step):
                return False
        if self._measuring:
            return self._agent.order is order
        due = self._camera.due(grid, slot)
        self._camera.rest(due - now(order).time)
        return await self._camera.prepare(order, due)

    async def _take(self, order: CameraOrder, slot: int) -> _Taken | Failure:
        if self._measuring:
            return Failure(
                slot=slot, cause="capture failed", detail=self._camera.problem or _NOT_AWAKE
            )
        self._note_waiting_soon(order)
        try:
            shot = await self._camera.fresh_picture(order, slot)
            start, end = exposure(order, shot, self._camera.timing.lag_seconds)
            frame = shot.frame
            if isinstance(frame.picture, Image) and not _is_large(frame):
                frame = replace(frame, picture=frame.picture.copy())  # its buffer may be reused
            return _Taken(frame, start, end, self._worker.take_on_seconds())
        except NodeError as error:
            return Failure(slot=slot, cause="capture failed", detail=brief(error))
        finally:
            if self._waiting:
                self._waiting.cancel()
            if self._camera.may_sleep_unmeasured:  # it joined late, or its controller never asks
                self._start_measuring(order.command.run)

    def _note_waiting_soon(self, order: CameraOrder) -> None:
        """Note each slot spent waiting for the camera, since the node still serves its links."""
        grid = order.command.grid

        def note() -> None:
            self._queue.note_waiting(grid.slot_at(now(order).time))
            self._note_waiting_soon(order)

        self._waiting = asyncio.get_running_loop().call_later(grid.slot_seconds / 2, note)

    async def _read(self, order: CameraOrder, slot: int, taken: _Taken) -> None:
        result: Observation | Failure
        try:
            quality, leds, reason = await in_reading_thread(
                self._reader.read, order.command.run, slot, taken.frame
            )
        except NodeError as error:
            result = Failure(slot=slot, cause="capture failed", detail=brief(error))
        else:
            self._camera.note_quality(quality)
            result = Observation(
                slot=slot,
                start=taken.start,
                end=taken.end,
                quality=quality,
                leds=leds,
                on_seconds=taken.on_seconds,
                detail=reason and brief(reason),
            )
        self._agent.record(order, [result])

    async def _is_fresh(self, frame: Frame) -> bool:
        if (order := self._agent.order) is None:
            return False
        return await in_reading_thread(self._reader.is_fresh, order.command.run, frame)

    def _start_measuring(self, run: str) -> None:
        """Have the warm-up measured, once in a run."""
        if self._measuring_for != run:
            self._stop_measuring()
            self._measuring_for = run
            self._measuring = asyncio.create_task(self._measure(), name="warm-up")

    def _stop_measuring(self) -> None:
        if self._measuring:
            self._measuring.cancel()
            self._measuring = self._measuring_for = None
            self._worker.abandon()

    async def _measure(self) -> None:
        self._blind = False
        with suppress(NodeError):  # if it lasts, the next picture reports it
            frame = (await self._camera.measure_warm_up()).frame
            await in_reading_thread(self._reader.remember, frame)
            self._blind = bool(await in_reading_thread(self._reader.exposure_fault, frame))
        self._measuring = None
        self._release()
        self._agent.announce()

    def _release(self) -> None:
        if self._idle and not self._measuring:
            self._camera.rest()


def _is_large(frame: Frame) -> bool:
    picture = frame.picture
    return isinstance(picture, Image) and picture.width * picture.height > _MOST_HELD_PIXELS

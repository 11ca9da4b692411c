"""The camera daemon: a picture in the middle of each slot in which it is on, and none otherwise."""

import asyncio
from contextlib import closing, suppress
from pathlib import Path

from slotwatch_protocol import Agent, CameraCommand, CameraState, ConfigError, Failure, Observation

from ._capture_queue import CaptureQueue
from ._config import NodeConfig
from ._errors import CameraError, NodeError, brief
from ._preflight import Preflight, pattern_seconds
from ._reader import FrameReader
from ._reading_thread import in_reading_thread
from ._requests import Requests
from ._timed_camera import CameraOrder, TimedCamera, exposure, now
from ._worker import CameraWorker

__all__ = ["NodeConfig", "serve"]

_NOT_AWAKE = "the camera has given no picture since it was woken"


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
            camera=self._camera_state,
            on_request=lambda request: self._requests.take(request),
        )
        self._reader = FrameReader(state, quota_bytes=int(config.quota_megabytes * 1e6))
        self._requests: Requests = Requests(self._reader.show, self._agent.answer)
        self._queue = CaptureQueue()
        self._camera = TimedCamera(worker, config, state / "habits.json", self._agent.sleep_until)
        # A warm-up is measured beside the work, since it may outlast many commands.
        self._measuring: asyncio.Task[None] | None = None
        self._measuring_for: str | None = None  # a run
        self._blind = False

    async def serve(self) -> None:
        with closing(self._requests):
            try:
                await self._agent.serve(self._work())
            finally:
                self._stop_measuring()

    def _problems(self) -> list[str]:
        problem = self._reader.evidence.problem
        return [problem] if problem else []

    def _camera_state(self) -> CameraState:
        return CameraState(
            measured_for=None if self._measuring else self._measuring_for,
            lead_seconds=self._camera.timing.lead_seconds,
            pattern_seconds=pattern_seconds(self._camera),
            age_is_known=self._camera.age_is_known,
            blind=self._blind,
        )

    async def _work(self) -> None:
        while True:
            order = self._agent.order
            if order is None or _is_stop(order.command):
                self._stop_measuring()
            if order is not None:
                await self._obey(order)
            if self._agent.order is order:
                self._release()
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
        while (slot := self._queue.next_slot) is not None and await self._await_slot(order, slot):
            failure = self._queue.claim(order.command, slot, now(order))
            self._agent.record(order, [failure or await self._observe(order, slot)])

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
        if self._camera.timing.may_rest(due - now(order).time):
            self._worker.release()
        return await self._camera.prepare(order, due)

    async def _observe(self, order: CameraOrder, slot: int) -> Observation | Failure:
        if self._measuring:
            return Failure(
                slot=slot, cause="capture failed", detail=self._camera.problem or _NOT_AWAKE
            )
        try:
            shot = await self._camera.fresh_picture(order, slot)
            start, end = exposure(order, shot, self._camera.timing.lag_seconds)
            on_seconds = self._worker.take_on_seconds()
            quality, leds, reason = await in_reading_thread(
                self._reader.read, order.command.run, slot, shot.frame
            )
        except NodeError as error:
            return Failure(slot=slot, cause="capture failed", detail=brief(error))
        finally:
            if self._camera.may_sleep_unmeasured:  # it joined late, or its controller never asks
                self._start_measuring(order.command.run)
        return Observation(
            slot=slot,
            start=start,
            end=end,
            quality=quality,
            leds=leds,
            on_seconds=on_seconds,
            detail=reason and brief(reason),
        )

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
        self._agent.announce()

    def _release(self) -> None:
        if not self._measuring:
            self._worker.release()


def _is_stop(command: CameraCommand) -> bool:
    return not (command.measure or command.on or command.last_slot)

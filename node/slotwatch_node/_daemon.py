"""The camera daemon: a picture in the middle of each slot in which it is on, and none otherwise."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import Field

from slotwatch_protocol import (
    Agent,
    CameraCommand,
    ConfigError,
    DeviceConfig,
    Failure,
    Learnt,
    Lesson,
    Moment,
    Observation,
    Order,
)

from ._camera import Frame
from ._errors import CameraError, NodeError
from ._examiner import Examiner
from ._operator import Operator
from ._shutter import Shutter

#: The camera's thread is told of a picture a quarter slot before it is due, within these limits.
_LEAST_NOTICE_SECONDS, _MOST_NOTICE_SECONDS = 0.02, 0.5
_LEAST_TIMEOUT_SECONDS = 2.0

#: One for all the nodes of a process. More would only take the interpreter from the event loop,
#: and on the loop's own threads, pictures would hold up the outboxes.
_EXAMINING_THREAD = ThreadPoolExecutor(1, "examiner")

_T = TypeVar("_T")


class NodeConfig(DeviceConfig):
    """A camera's device file."""

    camera: str = Field(repr=False)
    quota_megabytes: Annotated[float, Field(ge=0)] = 200


async def serve(config: NodeConfig, state: Path) -> None:
    """Take and read pictures as commanded, until cancelled."""
    try:
        operator = Operator(config.camera)
    except CameraError as error:
        raise ConfigError(f"camera: {error}") from None
    with closing(operator):
        await _Node(config, state, operator).serve()


class _Node:
    def __init__(self, config: NodeConfig, state: Path, operator: Operator) -> None:
        self._operator = operator
        self._agent = Agent(
            config, state, role="camera", command_type=CameraCommand, problems=self._problems
        )
        self._examiner = Examiner(state, quota_bytes=int(config.quota_megabytes * 1e6))
        self._shutter = Shutter()

    async def serve(self) -> None:
        await self._agent.serve(self._work())

    def _problems(self) -> list[str]:
        problem = self._examiner.evidence.problem
        return [problem] if problem else []

    async def _work(self) -> None:
        while True:
            order = self._agent.order
            if order is not None:
                self._shutter.follow(order.command, _now(order))
                if order.command.lesson:
                    await self._learn(order, order.command.lesson)
                else:
                    await self._watch(order)
            if self._agent.order is order:
                self._operator.release()
                await self._agent.rest(order)

    async def _next_slot(self, order: Order[CameraCommand]) -> int | None:
        """Wait until the next picture is nearly due. None: `order` is done or replaced."""
        slot = self._shutter.next_slot
        if slot is None:
            return None
        grid = order.command.grid
        notice = min(max(grid.slot_seconds / 4, _LEAST_NOTICE_SECONDS), _MOST_NOTICE_SECONDS)
        return slot if await self._agent.sleep_until(order, grid.middle(slot) - notice) else None

    async def _watch(self, order: Order[CameraCommand]) -> None:
        while (slot := await self._next_slot(order)) is not None:
            failure = self._shutter.claim(order.command, slot, _now(order))
            self._agent.record(order, [failure or await self._observe(order, slot)])

    async def _observe(self, order: Order[CameraCommand], slot: int) -> Observation | Failure:
        try:
            frame, start, end = await self._expose(order, slot)
            quality, leds = await _examine(self._examiner.read, order.command.run, slot, frame)
        except NodeError as error:
            return Failure(slot=slot, cause="capture failed", detail=_brief(error))
        return Observation(slot=slot, start=start, end=end, quality=quality, leds=leds)

    async def _learn(self, order: Order[CameraCommand], lesson: Lesson) -> None:
        try:
            for pattern in range(lesson.patterns):
                if await self._next_slot(order) != pattern:
                    return
                await self._study(order, lesson, pattern)
            learnt = await _examine(self._examiner.conclude, order.command.run)
        except NodeError as error:
            learnt = Learnt(problem=_brief(error))
        self._agent.record(order, [learnt])

    async def _study(self, order: Order[CameraCommand], lesson: Lesson, pattern: int) -> None:
        if failure := self._shutter.claim(order.command, pattern, _now(order)):
            raise CameraError(f"pattern {pattern}: {failure.detail or failure.cause}")
        frame, start, end = await self._expose(order, pattern)
        grid = order.command.grid
        if not grid.slot_at(start.earliest) == grid.slot_at(end.latest) == pattern:
            raise CameraError(f"the picture of pattern {pattern} was not exposed while it showed")
        await _examine(self._examiner.study, lesson, pattern, frame)

    async def _expose(self, order: Order[CameraCommand], slot: int) -> tuple[Frame, Moment, Moment]:
        """Take the picture of `slot`, and return it with the bounds of its exposure."""
        grid = order.command.grid
        shot = await self._operator.capture(
            order.clock.local(grid.middle(slot)),
            timeout_seconds=max(grid.slot_seconds, _LEAST_TIMEOUT_SECONDS),
        )
        start, end = shot.frame.exposure or (shot.requested, shot.replied)
        if not 0 <= start <= end <= shot.replied:
            raise CameraError("the driver's timestamps are not on the monotonic clock")
        return shot.frame, order.clock.at(start), order.clock.at(end)


async def _examine(job: Callable[..., _T], *arguments: object) -> _T:
    return await asyncio.get_running_loop().run_in_executor(_EXAMINING_THREAD, job, *arguments)


def _now(order: Order[CameraCommand]) -> Moment:
    return order.clock.at(time.monotonic())


def _brief(error: NodeError) -> str:
    return str(error)[:500]

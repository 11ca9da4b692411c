"""The daemon of a node with no camera. It reports each slot in which it was on."""

import math
import time
from pathlib import Path

from slotwatch_protocol import Agent, CameraCommand, CameraState, Failure, Learnt, PowerState

from ._capture_queue import CaptureQueue, is_stop
from ._config import NodeConfig
from ._supply import Supply
from ._timed_camera import CameraOrder, now

_NO_CAMERA = "the node is a relay, and has no camera"
_NOT_UP = "the power had not come on in time for the relay to boot"
#: A switch is asked this much sooner than the slot and its `boot_seconds` need.
_MARGIN_SECONDS = 0.5


class Relay:
    """Is commanded like any sensor. No controller can take what it reports for a picture.

    With a switch, it has power for the whole of each of its slots.
    """

    def __init__(self, config: NodeConfig, state: Path, supply: Supply | None) -> None:
        self._supply = supply
        self._boot_seconds = config.least_boot_seconds
        self._lead_seconds = self._boot_seconds + _MARGIN_SECONDS
        self._needed_until = -math.inf  # the end of its latest slot, on the monotonic clock
        self._queue = CaptureQueue()
        self._agent: Agent[CameraCommand] = Agent(
            config,
            state,
            role="camera",
            command_type=CameraCommand,
            problems=self._problems,
            camera=self._camera_state,
        )

    async def serve(self) -> None:
        """Obey commands until cancelled."""
        await self._agent.serve(self._work())

    def _problems(self) -> list[str]:
        return [self._supply.problem] if self._supply and self._supply.problem else []

    def _camera_state(self) -> CameraState:
        order, supply = self._agent.order, self._supply
        return CameraState(
            absent=True,
            measured_for=order.command.run if order else None,
            lead_seconds=self._lead_seconds + supply.least_off_seconds if supply else 0.0,
            power=PowerState(on=supply.may_be_on, problem=supply.problem) if supply else None,
        )

    async def _work(self) -> None:
        try:
            while True:
                await self._take_up(self._agent.order)
        finally:
            if self._supply:
                await self._supply.stop()

    async def _take_up(self, order: CameraOrder | None) -> None:
        if self._supply:
            self._supply.follow(self._agent)
        if order is not None:
            await self._play(order)
        if self._supply and self._agent.order is order:
            if order is None or is_stop(order.command) or await self._see_slot_out(order):
                self._supply.want(on=False)
            await self._supply.finish()
        if self._agent.order is order:
            await self._agent.rest(order)

    async def _play(self, order: CameraOrder) -> None:
        queue, command = self._queue, order.command
        if command.lesson:  # from a controller that takes it for a camera: it sees no LED
            self._agent.record(order, [Learnt()])
            return
        queue.follow(command, now(order))
        while (slot := queue.next_slot) is not None:
            if self._supply and not await self._power_up(self._supply, order, slot):
                return
            if not await self._agent.sleep_until(order, command.grid.middle(slot)):
                return
            self._needed_until = order.clock.local(command.grid.boundary(slot + 1))
            self._agent.record(
                order, [queue.claim(command, slot, now(order)) or self._result(slot)]
            )

    def _result(self, slot: int) -> Failure:
        if self._supply and not self._supply.has_been_on(self._boot_seconds):
            # Of the causes that every controller knows, only this one vouches for no route.
            return Failure(slot=slot, cause="command late", detail=self._supply.problem or _NOT_UP)
        return Failure(slot=slot, cause="capture failed", detail=_NO_CAMERA)

    async def _power_up(self, supply: Supply, order: CameraOrder, slot: int) -> bool:
        """Have the power off until it is needed for `slot`. False: `order` is replaced."""
        on_at = order.command.grid.boundary(slot) - self._lead_seconds
        off_from = max(self._needed_until, time.monotonic())
        if order.clock.local(on_at) - off_from > supply.least_off_seconds:
            if not await self._see_slot_out(order):
                return False
            supply.want(on=False)
        if in_force := await self._agent.sleep_until(order, on_at):
            supply.want(on=True)
        return in_force

    async def _see_slot_out(self, order: CameraOrder) -> bool:
        seconds = max(0.0, self._needed_until - time.monotonic())
        return await self._agent.sleep_until(order, now(order).time + seconds)

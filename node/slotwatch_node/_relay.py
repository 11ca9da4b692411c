"""The daemon of a node with no camera. It reports each slot in which it was on."""

from pathlib import Path

from slotwatch_protocol import Agent, CameraCommand, CameraState, Failure, Learnt

from ._capture_queue import CaptureQueue
from ._config import NodeConfig
from ._timed_camera import CameraOrder, now

_NO_CAMERA = "the node is a relay, and has no camera"


class Relay:
    """Is commanded like any sensor. No controller can take what it reports for a picture."""

    def __init__(self, config: NodeConfig, state: Path) -> None:
        self._queue = CaptureQueue()
        self._agent: Agent[CameraCommand] = Agent(
            config, state, role="camera", command_type=CameraCommand, camera=self._camera_state
        )

    async def serve(self) -> None:
        """Obey commands until cancelled."""
        await self._agent.serve(self._work())

    def _camera_state(self) -> CameraState:
        order = self._agent.order
        return CameraState(absent=True, measured_for=order.command.run if order else None)

    async def _work(self) -> None:
        while True:
            if (order := self._agent.order) is not None:
                await self._play(order)
            if self._agent.order is order:
                await self._agent.rest(order)

    async def _play(self, order: CameraOrder) -> None:
        queue, command = self._queue, order.command
        if command.lesson:  # from a controller that takes it for a camera: it sees no LED
            self._agent.record(order, [Learnt()])
            return
        queue.follow(command, now(order))
        while (slot := queue.next_slot) is not None:
            if not await self._agent.sleep_until(order, command.grid.middle(slot)):
                return
            on = Failure(slot=slot, cause="capture failed", detail=_NO_CAMERA)
            self._agent.record(order, [queue.claim(command, slot, now(order)) or on])

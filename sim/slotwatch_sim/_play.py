"""Plays one run on a simulated rig: watches its processes, and makes each fault when it is due."""

import asyncio
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack

from slotwatch_controller.plugin import RigError
from slotwatch_protocol import Link, Presence, Topics

from ._faults import Fault, FaultTimer
from ._injector import FaultInjector
from ._process import Process, stop
from ._rig import SimulatedRig

_POLL_SECONDS = 0.01
_IDLE_POLL_SECONDS = 0.1  # in a run with no faults to time
#: How long an interrupted controller has to switch the devices off and store the run.
ABORT_SECONDS = 15.0


class ControllerStoppedError(RigError):
    """A fault has ended the controller for good, and nobody is left to finish `run`."""

    def __init__(self, run: str) -> None:
        super().__init__("the controller was stopped for good, so the run has no end")
        self.run = run


async def play(
    rig: SimulatedRig,
    options: Sequence[str],
    *,
    resume_options: Sequence[str] = (),
    faults: Sequence[Fault] = (),
    warn: Callable[[str], None],
) -> int:
    """Run `slotwatch run` with `options` on `rig`, and return its exit status.

    Cancelling this aborts the run, and returns only once the controller has ended.
    """
    timer = FaultTimer(faults)
    controller = rig.controller(options, resume_options=resume_options)
    async with AsyncExitStack() as stack:
        if faults:
            await stack.enter_async_context(heartbeat_listener(rig, timer))
        stack.callback(stop, [controller], grace_seconds=ABORT_SECONDS)
        controller.start()
        status = await supervise(rig, controller, timer, warn)

    for fault in timer.late:
        warn(f"the fault {fault} came late, after its slot's exposure; try a longer --slot")
    if status == 0 and (spoilt := timer.pending + timer.late):
        raise RigError(
            f"not every fault was made in time ({', '.join(map(str, spoilt))}), so the pass says "
            "nothing about them; run again, with more --slots or a longer --slot"
        )
    return status


def heartbeat_listener(rig: SimulatedRig, timer: FaultTimer) -> Link:
    """Return a link that tells `timer` of the controller's heartbeats."""

    def hear(_sender: object, message: object) -> None:
        if isinstance(message, Presence):
            timer.hear(message, now=time.monotonic())

    topics = Topics(rig.testbed.name)
    return Link(
        rig.broker,
        topics,
        client_id=f"slotwatch-demo-{secrets.token_hex(4)}",
        subscriptions=[topics.controllers],
        on_message=hear,
    )


async def supervise(
    rig: SimulatedRig, controller: Process, timer: FaultTimer, warn: Callable[[str], None]
) -> int:
    """Wait for the controller. A process that dies unasked is reported."""
    injector = FaultInjector(rig)
    alive = list(rig.processes)
    pause_seconds = _POLL_SECONDS if timer.pending else _IDLE_POLL_SECONDS
    while (status := controller.status) is None:
        for fault in timer.take_due(now=time.monotonic()):
            injector.inflict(fault, now=time.monotonic())
        if controller in injector.stopped:
            assert timer.run is not None
            raise ControllerStoppedError(timer.run)
        injector.relent(now=time.monotonic())
        for process in [process for process in alive if process.status is not None]:
            alive.remove(process)
            warn(process.describe_end())
        await asyncio.sleep(pause_seconds)
    if status < 0:
        raise RigError(controller.describe_end())
    return status

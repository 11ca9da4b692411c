"""Makes faults happen to a simulated rig, and ends those that pass: restarts and thaws."""

import signal

from ._faults import Fault
from ._process import Process
from ._rig import SimulatedRig

RESTART_SECONDS = 1.0
FROZEN_SLOTS = 4


class FaultInjector:
    """Is handed each fault as it falls due, and the time on the monotonic clock."""

    def __init__(self, rig: SimulatedRig) -> None:
        self._rig = rig
        self._restarts: dict[Process, float] = {}
        self._thaws: dict[Process, float] = {}
        #: The processes that are gone for good.
        self.stopped: set[Process] = set()

    def inflict(self, fault: Fault, *, now: float) -> None:
        """Make `fault` happen."""
        if not fault.strikes_process(self._rig.testbed):
            self._rig.damage(fault)
            return
        process = self._rig.process(fault.name)
        match fault.kind:
            case "skew":
                self._rig.wall_clocks[process].jump()
            case "freeze":
                process.send(signal.SIGSTOP)
                self._thaws[process] = now + FROZEN_SLOTS * self._rig.testbed.slot_seconds
            case "kill" if process not in self.stopped:
                process.reap(deadline=now)
                self._restarts[process] = now + RESTART_SECONDS
            case "stop":
                process.reap(deadline=now)
                self._restarts.pop(process, None)
                self.stopped.add(process)

    def relent(self, *, now: float) -> None:
        """Restart and thaw the processes whose time has come."""
        for process in _take_due(self._restarts, now):
            process.restart()
        for process in _take_due(self._thaws, now):
            process.send(signal.SIGCONT)


def _take_due(times: dict[Process, float], now: float) -> list[Process]:
    due = [process for process, time in times.items() if time <= now]
    for process in due:
        del times[process]
    return due

"""Who is there: the devices of a run, as their heartbeats and last wills show them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from slotwatch_protocol import HEARTBEAT_SECONDS, Gone, Role, Status

#: A device that misses two heartbeats running is not present.
ABSENT_SECONDS = 2.5 * HEARTBEAT_SECONDS
_REMEMBERED_PROCESSES = 8

#: Called with a kind of note, a device and a text.
Noter = Callable[[str, str, str], None]


@dataclass
class _Process:
    """One life of a daemon that claims a device's name."""

    first_heard: float
    last_heard: float = -math.inf  # on a connection that has not ended
    connection: int = -1  # of its latest status
    last_sent: float = -math.inf
    ended_connection: int = -1
    in_run_at: float = -math.inf  # the last time at which it was certainly alive, and in the run


@dataclass
class Device:
    """One device of the testbed. Local times are on the controller's steady clock."""

    name: str
    role: Role
    status: Status | None = None
    heard_at: float = -math.inf
    in_run_at: float = -math.inf  # when it was last heard as a part of the run
    gone: bool = False
    has_twin: bool = False
    mixed: bool = False  # its twin has joined the run too
    processes: dict[str, _Process] = field(default_factory=dict)

    def present(self, now: float) -> bool:
        """Say whether it is connected, and was heard just now."""
        return not self.gone and now - self.heard_at < ABSENT_SECONDS

    def contested(self, now: float) -> bool:
        """Say whether two processes that use its name were both heard just now."""
        return (
            len(self.processes) > 1
            and sum(now - each.last_heard < ABSENT_SECONDS for each in self.processes.values()) > 1
        )

    def holds(self, run: str, revision: int) -> bool:
        """Say whether it has acknowledged this revision."""
        return bool(self.status and (self.status.run, self.status.revision) == (run, revision))

    def settled(self, run: str, revision: int) -> bool:
        """Say whether it has done all of this revision, and every result of it is stored."""
        status = self.status
        return bool(status and self.holds(run, revision) and status.idle and not status.pending)


class Roster:
    """Binds each name to one process at a time, so that a twin is named and never commanded."""

    def __init__(self, roles: Mapping[str, Role], note: Noter) -> None:
        self.devices = {name: Device(name, role) for name, role in roles.items()}
        self._note = note

    def __iter__(self) -> Iterator[Device]:
        return iter(self.devices.values())

    def hear(self, device: Device, status: Status, now: float) -> bool:
        """Take in a status. Say whether it is news, from the process that holds the name."""
        if not self.overhear(device, status, now):
            return False
        before, process = device.status, device.processes[status.process]
        if before and before.process != status.process and device.present(now):
            self._suspect_twin(device, process)
            return False
        for problem in set(status.problems) - set(before.problems if before else ()):
            self._note("problem", device.name, problem)
        device.status, device.heard_at, device.gone = status, now, False
        return True

    def overhear(self, device: Device, status: Status, now: float) -> bool:
        """Note only that a process uses the name. Say whether the status is its newest."""
        process = _process(device, status.process, now)
        if status.sent_at <= process.last_sent or status.connection <= process.ended_connection:
            return False
        process.last_sent, process.last_heard = status.sent_at, now
        process.connection = status.connection
        return True

    def check_overlap(self, device: Device, process: str, alive_at: float) -> None:
        """Note that a process which was heard had joined the run, and still lived at `alive_at`.

        A twin joins if it comes while the name's holder is cut off. From then on both obey every
        command, and nothing tells which of them is the real one. Two lives of one daemon never
        overlap, however late their messages come.
        """
        this = device.processes[process]
        this.in_run_at = max(this.in_run_at, alive_at)
        if not device.mixed and any(
            this.in_run_at > other.first_heard and other.in_run_at > this.first_heard
            for other in device.processes.values()
            if other is not this
        ):
            device.mixed = device.has_twin = True
            self._note("mixed", device.name, "two devices took part under this name; rename one")

    def part(self, device: Device, gone: Gone, now: float) -> None:
        """Take in a will. It may come late, and then says nothing of a newer connection."""
        process = _process(device, gone.process, now)
        process.ended_connection = max(process.ended_connection, gone.connection)
        if process.connection <= gone.connection:
            process.last_heard = -math.inf
        status = device.status
        if status and status.process == gone.process and status.connection <= gone.connection:
            device.gone = True

    def _suspect_twin(self, device: Device, other: _Process) -> None:
        # After a restart two processes are heard side by side too, but only for a moment.
        if not device.has_twin and device.heard_at - other.first_heard > ABSENT_SECONDS:
            device.has_twin = True
            self._note("twin", device.name, "two devices use this name; the second is ignored")


def _process(device: Device, process: str, now: float) -> _Process:
    known = device.processes.pop(process, None) or _Process(first_heard=now)
    device.processes[process] = known
    if len(device.processes) > _REMEMBERED_PROCESSES:
        del device.processes[next(iter(device.processes))]
    return known

"""In which slot to take the next picture: the camera daemon's decisions, with no camera."""

from bisect import bisect_right

from slotwatch_protocol import CameraCommand, Failure, Moment

#: A picture asked for later than this part of its slot would be exposed in the next.
_LAST_CHANCE = 0.9
_CAMERA_BUSY = "the node was still waiting for an earlier picture when the slot ended"


class CaptureQueue:
    """Goes through the slots in which a camera is on, each once, however commands overlap."""

    def __init__(self) -> None:
        self._stage: tuple[str, str] | None = None
        self._on: list[int] = []
        self._came_late: set[int] = set()
        self._awaited: set[int] = set()
        self._done_slot = -1

    def follow(self, command: CameraCommand, now: Moment) -> None:
        """Take up `command` in place of the last."""
        if self._stage != (command.run, command.stage):
            self._stage, self._on, self._done_slot = (command.run, command.stage), [], -1
            self._awaited.clear()
        self._awaited = {slot for slot in self._awaited if slot > self._done_slot}
        held = set(self._on) - self._came_late
        self._on = sorted({slot for slot in command.on if slot <= command.last_slot})
        self._came_late = {s for s in self._on if s not in held and _is_past(command, s, now)}

    @property
    def next_slot(self) -> int | None:
        """The next slot in which the camera is on, if the command has one."""
        index = bisect_right(self._on, self._done_slot)
        return self._on[index] if index < len(self._on) else None

    def note_waiting(self, slot: int) -> None:
        """Note that the node is at work in `slot`, though its camera holds it up."""
        self._awaited.add(slot)

    def claim(self, command: CameraCommand, slot: int, now: Moment) -> Failure | None:
        """Tick off `slot`. Return None if its picture may be taken, else why not."""
        self._done_slot = slot
        if slot in self._came_late:
            return Failure(slot=slot, cause="command late")
        if _is_past(command, slot, now):
            if slot in self._awaited:
                return Failure(slot=slot, cause="capture failed", detail=_CAMERA_BUSY)
            return Failure.overslept(slot)
        return None


def is_stop(command: CameraCommand) -> bool:
    """Say whether `command` leaves a node nothing to do, now or later."""
    return not (command.measure or command.on or command.last_slot)


def _is_past(command: CameraCommand, slot: int, now: Moment) -> bool:
    return now.time > command.grid.boundary(slot) + _LAST_CHANCE * command.grid.slot_seconds

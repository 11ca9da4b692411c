"""Noticing results that were lost with a device's outbox or with its process."""

from slotwatch_protocol import Status

from ._journal import Journal
from ._state import OutboxMark


def outbox_mark(status: Status) -> OutboxMark:
    """Return where the results of the device that sent `status` wait."""
    return OutboxMark(status.process, status.outbox, status.durable)


def check_outbox(journal: Journal, device: str, status: Status) -> None:
    """Compare a device's outbox with the one that it last had, and note any loss."""
    before, mark = journal.state.outboxes.get(device), outbox_mark(status)
    if before is None and (journal.slot is None or device in journal.state.absences.withdrawn):
        return
    if before and before.process != mark.process and not before.durable:
        journal.note("lost", device, "it stopped while its disk was full")
    elif before and before.outbox not in ("", mark.outbox):
        journal.note("lost", device, "its outbox was replaced")
    if _has_sent_all(journal, device, status):
        journal.set_outbox(device, None)
    elif before != mark:
        journal.set_outbox(device, mark)


def _has_sent_all(journal: Journal, camera: str, status: Status) -> bool:
    """Say whether a camera in maintenance has handed in all that it will ever make."""
    state = journal.state
    if journal.slot is None or state.handover or camera not in state.absences.withdrawn:
        return False
    if (status.run, status.revision, status.pending) != (journal.run, state.revision, 0):
        return False
    # The result of a slot just past may not have been in its outbox yet.
    return not journal.timetable.activations(camera, journal.slot - 2, journal.slot + 2)

"""Which statuses are answered with the time. A device joins a run only by such an answer."""

import math

from slotwatch_protocol import Moment, Status, Time

from ._clock_checks import ClockChecks
from ._fitness import owes_another_run
from ._journal import Journal
from ._link_monitor import PRESENCE_SECONDS, LinkMonitor
from ._roster import Device

#: How often a device is told the time, and how often if its statuses do not arrive on time.
_RESYNC_SECONDS, _URGENT_RESYNC_SECONDS = 10.0, 1.5
#: A device whose error bound is wider than this is answered every time.
_NARROW_SLOTS = 0.05


class TimeService:
    """Admits devices to the run, and keeps their clocks right."""

    def __init__(self, journal: Journal, link_monitor: LinkMonitor, clocks: ClockChecks) -> None:
        self._journal, self._link_monitor, self._clocks = journal, link_monitor, clocks
        self._answered_at: dict[str, float] = {}

    def answer(self, device: Device, status: Status) -> Time | None:
        """Return the time for the sender of `status`, if it needs it and may have it."""
        journal = self._journal
        if status.run == journal.run and status.clock is not None:
            wanted = self._needs_time(device, status.clock)
        else:
            wanted = self._may_join(device, status)
        if not wanted:
            return None
        self._answered_at[device.name] = journal.now
        clock = Moment(time=journal.time, error=0)
        return Time(process=status.process, echo=status.sent_at, run=journal.run, clock=clock)

    def _needs_time(self, device: Device, clock: Moment) -> bool:
        seconds = self._journal.now - self._answered_at.get(device.name, -math.inf)
        most = _RESYNC_SECONDS if self._clocks.is_on_time(clock) else _URGENT_RESYNC_SECONDS
        return seconds > most or clock.error >= _NARROW_SLOTS * self._journal.spec.slot_seconds

    def _may_join(self, device: Device, status: Status) -> bool:
        journal = self._journal
        if device.contested(journal.now):
            return False
        if journal.spec.purpose != "verdict":
            return status.idle and not owes_another_run(status)
        if status.idle:
            return True
        # It is busy with another run, whose controller may yet return.
        if self._link_monitor.listened_seconds(journal.now) <= 2 * PRESENCE_SECONDS:
            return False
        return journal.state.revision > 0 or any(r.run == status.run for r in journal.store.runs())

"""What the switches' own reports cannot say: that some are missing, or a switch cuts nothing."""

import math

from slotwatch_protocol import Status

from .._store import Switching
from ._journal import Journal
from ._roster import Device, Roster


def boot_lead_seconds(device: Device) -> float:
    """Return how long before its slot a sensor is switched on; 0 if it has no switch."""
    camera = device.status and device.status.camera
    return camera.lead_seconds if camera and camera.power else 0.0


class SwitchMonitor:
    """Keeps the store from showing less time on power than there may have been.

    A node that is out of reach goes on switching, and one that dies may leave its camera on. So
    a sensor is unheard from its last heartbeat until its outbox has been emptied again.
    """

    def __init__(self, journal: Journal, roster: Roster) -> None:
        store, run, grid = journal.store, journal.run, journal.state.grid
        self._journal, self._roster = journal, roster
        self._unheard = store.unheard(run)
        self._switched = set(self._unheard) | {
            sensor
            for sensor in (journal.spec.covers if store.has_switchings(run) else ())
            if any(s.on is not None for s in store.switchings(run, sensor, math.inf, math.inf))
        }
        self._miswired = {note.device for note in store.notes_of_kind(run, "miswired")}
        #: Until about when an earlier controller heard the devices.
        self._resumed_from = grid.boundary(store.last_reported_slot(run)) if grid else 0.0

    def hear(self, sensor: str, status: Status) -> None:
        """Take in a status of this run."""
        journal, power = self._journal, status.camera and status.camera.power
        if power and sensor not in self._switched:
            self._switched.add(sensor)
            # Nobody knows how its switch stood before the first switching that its node reports.
            journal.store.add_switching(journal.run, sensor, Switching(-math.inf, on=True))
        elif not power and sensor in self._switched:
            self._switched.remove(sensor)
            journal.store.add_switching(journal.run, sensor, Switching(journal.time, on=None))
        if power and power.needed_no_boot and sensor not in self._miswired:
            self._miswired.add(sensor)
            journal.note("miswired", sensor, "it gave a picture as soon as it was switched on")

    def review(self) -> None:
        """Bring up to date which sensors are unheard."""
        journal = self._journal
        if journal.state.phase not in ("playing", "closing"):
            return
        unheard = {
            sensor: since
            for sensor in self._switched
            if (since := self._unheard_since(self._roster.devices[sensor])) is not None
        }
        if unheard != self._unheard:
            self._unheard = unheard
            journal.store.set_unheard(journal.run, unheard)

    def _unheard_since(self, device: Device) -> float | None:
        journal, status, since = self._journal, device.status, self._unheard.get(device.name)
        if status and status.run == journal.run:
            if not status.pending and (status.idle or device.present(journal.now)):
                return None
            if since is None and not device.present(journal.now):
                return device.in_run_at - journal.state.time_base.origin
        elif since is None and device.name not in journal.state.absences.withdrawn:
            heard = device.in_run_at - journal.state.time_base.origin
            return heard if math.isfinite(heard) else self._resumed_from
        return since

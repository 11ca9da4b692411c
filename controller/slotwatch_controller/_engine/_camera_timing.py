"""What the cameras say of their own timing: whom to wait for, and whose pictures have a date."""

from collections.abc import Iterable

from slotwatch_protocol import MOST_WARM_UP_SECONDS, CameraState, Status

from ._journal import Journal
from ._roster import Device

#: A measurement takes two more pictures after the first.
_MOST_MEASURING_SECONDS = MOST_WARM_UP_SECONDS + 40
#: The longest that the other cameras are kept waiting for one that a run can begin without.
BRIEF_WAIT_SECONDS = 15.0


def camera_states(devices: Iterable[Device]) -> dict[str, CameraState]:
    """Return what each camera says. The first release's daemons say nothing, and are left out."""
    return {d.name: d.status.camera for d in devices if d.status and d.status.camera}


def awaited_cameras(journal: Journal, devices: Iterable[Device], *, on_duty: bool) -> list[str]:
    """Return the cameras whose warm-ups are still being measured, and are worth waiting for."""
    since, states = journal.state.measuring_since, camera_states(devices)
    states = {name: state for name, state in states.items() if name not in journal.spec.relays}
    measuring = [name for name, state in states.items() if state.measured_for != journal.run]
    if since is None or not measuring or journal.time < since + BRIEF_WAIT_SECONDS:
        return measuring
    if journal.time > since + _MOST_MEASURING_SECONDS:
        return []
    if journal.spec.events != "none":
        return measuring
    scheduled = journal.timetable.sensors & states.keys()
    if on_duty and not scheduled <= set(measuring):
        return []
    return [name for name in measuring if name in scheduled]


class PictureAges:
    """Keeps in the store, for each camera, whether the age of its pictures was measured."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._known = journal.store.ages_known(journal.run)
        self._changed = False

    def hear(self, camera: str, status: Status) -> None:
        """Take in a status of this run. Once slots are played, nothing lifts a doubt."""
        state, before = self._journal.state, self._known.get(camera)
        if status.camera:
            known = status.camera.age_is_known
        else:  # the first release's daemon passes a preflight only if its pictures are not stale
            known = state.calibrated and camera not in state.untaught
        settled = before is False and state.phase in ("playing", "closing")
        if known is not None and known != before and not settled:
            self._known[camera], self._changed = known, True

    def save(self) -> None:
        """Write down what has changed."""
        if self._changed:
            self._journal.store.set_ages_known(self._journal.run, self._known)
            self._changed = False

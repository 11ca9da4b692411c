"""Which devices can be relied on while a run plays."""

from collections.abc import Iterable

from slotwatch_protocol import Failure, Observation, Result

from .._journal import Journal
from .._roster import ABSENT_SECONDS, Device, Roster
from .._state import Standing
from .._switch_monitor import boot_lead_seconds

#: One bad capture may be chance.
_BAD_CAPTURES = 2
#: A node needs about this long to be sure that its camera has hung, and to cut the power.
_NOTICING_SECONDS = 4.0
_SILENT_SLOTS = 3
_LEAST_SILENT_SECONDS = 3.0
#: So that a silence is noticed within its limit, and not on the tick after.
_TICK_ALLOWANCE_SECONDS = 0.2
_PROBATION_SLOTS = 10
_LEAST_PROBATION_SECONDS = 30.0

_FAULTS = {
    "repeated": "it repeats its last frame",
    "black": "its pictures are black",
    "white": "its pictures are white",
}


class DeviceHealth:
    """Notices daemons that fall silent and cameras that fail, and when each has recovered."""

    def __init__(self, journal: Journal, roster: Roster) -> None:
        self._journal, self._roster = journal, roster
        spec, standings = journal.spec, journal.state.standings
        self._silent_seconds = (
            max(_LEAST_SILENT_SECONDS, _SILENT_SLOTS * spec.slot_seconds) - _TICK_ALLOWANCE_SECONDS
        )
        self._probation_seconds = min(
            max(_LEAST_PROBATION_SECONDS, _PROBATION_SLOTS * spec.slot_seconds),
            spec.horizon_seconds / 2,
        )
        self._bad_captures = {
            name: _BAD_CAPTURES for name in standings if standings[name] == "sick"
        }
        self._faults: dict[str, str] = {}
        self._hung_from: dict[str, int] = {}  # the first of the slots running with no new picture
        self._last_slots: dict[str, int] = {}
        self._back_since: dict[str, float] = {}
        self._unpowered: set[str] = set()  # the sensors that were not on in their last slots
        self._switch_failing_since: dict[str, float] = {}  # by relay

    def count(self, camera: str, results: Iterable[Result]) -> None:
        """Take in a device's results of this stage. Any not newer than the last is passed over."""
        for result in results:
            if not isinstance(result, Observation | Failure):
                continue
            if result.slot <= self._last_slots.get(camera, -1):
                continue
            self._last_slots[camera] = result.slot
            if isinstance(result, Failure) and result.cause == "command late":
                self._unpowered.add(camera)
                continue
            self._unpowered.discard(camera)
            if camera in self._journal.spec.relays:
                continue
            if isinstance(result, Failure) or result.quality == "repeated":
                self._hung_from.setdefault(camera, result.slot)
            else:
                self._hung_from.pop(camera, None)
            if (fault := self._fault(camera, result)) is None:
                self._bad_captures.pop(camera, None)
            else:
                self._bad_captures[camera] = self._bad_captures.get(camera, 0) + 1
                self._faults[camera] = fault

    def excuse(self, maintenance: frozenset[str]) -> None:
        """Have these cameras in maintenance, and note each that is taken out or put back."""
        journal, before = self._journal, self._journal.state.maintenance
        if maintenance == before or journal.state.phase in ("closing", "ended"):
            return
        journal.set_maintenance(maintenance)
        for camera in sorted(maintenance - before):
            journal.note("maintenance", camera, "it is taken out")
        for camera in sorted(before - maintenance):
            self._bad_captures.pop(camera, None)
            untaught = camera in journal.state.untaught
            but = ", but missed the preflight, so this run does without it" if untaught else ""
            journal.note("maintenance", camera, f"it is put back{but}")

    def review(self, listened_seconds: float) -> None:
        """Bring the standings up to date. Silence counts for `listened_seconds` at the most."""
        before = self._journal.state.standings
        after = {}
        for device in self._roster:
            self._follow_switch(device)
            standing = self._standing(device, before.get(device.name), listened_seconds)
            if standing != before.get(device.name):
                self._announce(device.name, standing)
            if standing:
                after[device.name] = standing
        if after != before:
            self._journal.set_standings(after)

    def _fault(self, camera: str, result: Observation | Failure) -> str | None:
        """Return why a capture was of no use, if it was not."""
        if isinstance(result, Failure):
            return result.detail
        if result.quality != "fresh":
            return result.detail or _FAULTS[result.quality]
        spec = self._journal.spec
        states = {result.leds.get(target, "unknown") for target in spec.covers.get(camera, ())}
        if spec.events == "none" or states != {"unknown"}:
            return None
        return ": ".join(filter(None, ("it can read none of its LEDs", result.detail)))

    def _follow_switch(self, device: Device) -> None:
        """Note since when a relay's switch has failed: its node is heard, but gives no route."""
        state = device.status and device.status.camera
        fails = state and state.absent and state.power and state.power.problem
        if fails and device.name in self._unpowered:  # failing only to switch off costs no route
            self._switch_failing_since.setdefault(device.name, self._journal.now)
        else:
            self._switch_failing_since.pop(device.name, None)

    def _standing(self, device: Device, was: Standing | None, listened: float) -> Standing | None:
        now = self._journal.now
        if device.name in self._journal.state.excused:
            return "maintenance"
        # One that is heard, but has not joined the run, takes no picture either.
        taking_part = device.present(now) and now - device.in_run_at < ABSENT_SECONDS
        worked_at = min(device.in_run_at, self._switch_failing_since.get(device.name, now))
        taking_part &= device.name not in self._switch_failing_since
        silent = min(now - worked_at, listened) > self._silent_seconds
        if silent or (was in ("silent", "maintenance") and not taking_part):
            return "silent"
        if self._bad_captures.get(device.name, 0) >= _BAD_CAPTURES and (
            was == "sick" or not self._is_being_cycled(device)
        ):
            return "sick"
        if was in (None, "maintenance"):
            return None
        if was != "returning" or not taking_part:
            self._back_since[device.name] = now
        stayed_up = now - self._back_since.setdefault(device.name, now) > self._probation_seconds
        return None if stayed_up else "returning"

    def _is_being_cycled(self, device: Device) -> bool:
        """Say whether a camera has hung so lately that cutting its power may yet mend it."""
        power = device.status and device.status.camera and device.status.camera.power
        if not power or power.problem or device.name not in self._hung_from:
            return False
        slots = self._last_slots[device.name] - self._hung_from[device.name]
        seconds = slots * self._journal.spec.slot_seconds
        return seconds < _NOTICING_SECONDS + boot_lead_seconds(device)

    def _announce(self, device: str, standing: Standing | None) -> None:
        if standing == "silent" and device in self._switch_failing_since:
            self._journal.note("offline", device, "its switch fails, so it carries no pictures")
        elif standing == "silent":
            self._journal.note("offline", device, "it has fallen silent")
        elif standing == "sick":
            self._journal.note("sick", device, self._faults.get(device) or "its captures fail")
        elif standing == "returning":
            self._journal.note("back", device, "it works again")

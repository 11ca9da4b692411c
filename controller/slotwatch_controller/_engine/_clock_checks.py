"""Holding the controller's clock and each device's against one another.

No clock counts the time for which its virtual machine is paused, so only another machine can tell.
A clock that has lost time is behind the others. If that is the controller's, run time is moved
forward. If it is a device's, the device corrects it at its next round trip, and the results that it
dated meanwhile are put in doubt by the size of that step.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from pydantic import TypeAdapter

from slotwatch_protocol import MAX_DRIFT, Edge, Failure, Moment, Observation, Result, Status

from .._store import Doubt
from ._journal import Journal

#: A status that arrives this soon after the time that it states shows its clock to be right.
_ON_TIME_SLOTS = 0.1
_LEAST_ON_TIME_SECONDS = 0.02
_ROUNDING_SECONDS = 0.001
#: A daemon with no steady clock may be ahead by this much because a time service slewed it.
_SLEW_SECONDS = 0.5
_LONGEST_SAVE_SECONDS = 10.0
_DEVICES_SAVED_A_SECOND = 100


@dataclass
class _DeviceClock:
    """What a device last said of its clock. Times are run times, as the device stated them."""

    boot: str
    steady: bool
    reading: float  # of its own clock, at `stated`
    stated: Moment
    #: Its results up to this time are rightly dated.
    on_time_until: float
    #: Later ones, up to `bounded_until`, are at most `bound_seconds` out: so soon did they arrive.
    bounded_until: float = -1.0
    bound_seconds: float = 0.0

    def is_read_by(self, status: Status) -> bool:
        return (self.boot, self.steady) == (status.boot, status.steady_at is not None)

    def foretell(self, status: Status) -> Moment:
        """Return the run time that `status` would state, had the clock not been corrected."""
        seconds = _reading(status) - self.reading
        error = self.stated.error + MAX_DRIFT * abs(seconds)
        return Moment(time=self.stated.time + seconds, error=error)


_CLOCKS = TypeAdapter(dict[str, _DeviceClock])


class ClockChecks:
    """Finds clocks that have lost or gained time, from the statuses and results that arrive."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._clocks = _CLOCKS.validate_json(journal.store.clocks(journal.run) or "{}")
        slot_seconds, devices = journal.spec.slot_seconds, len(journal.spec.roles)
        self._on_time_seconds = max(_LEAST_ON_TIME_SECONDS, _ON_TIME_SLOTS * slot_seconds)
        self._save_seconds = min(
            max(1.0, slot_seconds, devices / _DEVICES_SAVED_A_SECOND), _LONGEST_SAVE_SECONDS
        )
        self._save_at = -math.inf
        self._seen_on_time: set[str] = set()  # since this controller took the run up

    def check_controller(self, device: str, status: Status) -> None:
        """Move run time forward if `status` was sent later than the controller thinks it is now."""
        journal, known = self._journal, self._clocks.get(device)
        stated = status.clock if status.run == journal.run else None
        if stated is None and known and known.is_read_by(status):
            stated = known.foretell(status)  # its daemon has restarted, but its clock ran on
        margin = _SLEW_SECONDS if status.steady_at is None else _ROUNDING_SECONDS
        if stated is None or stated.earliest <= journal.time + margin:
            return
        seconds = stated.time - journal.time
        if seconds > self._on_time_seconds:
            text = f"by its clock, the controller's stood still for {seconds:.1f} s"
            journal.note("clock", device, text)
        journal.skip_time(seconds)
        # A device that was paused with the controller has seemed to be on time since.
        agreed_until = known.on_time_until if known else 0.0
        for clock in self._clocks.values():
            clock.on_time_until = min(clock.on_time_until, agreed_until)
            clock.bound_seconds += seconds
        self._save_at = -math.inf

    def check_device(self, device: str, status: Status) -> None:
        """Take in a device's newest status, and doubt what it dated with a clock that was wrong."""
        known = self._clocks.get(device)
        if known and not known.is_read_by(status):
            self._doubt_all_unchecked(device, self._clocks.pop(device))
            known = None
        if status.run != self._journal.run or (stated := status.clock) is None:
            return
        if known:
            self._doubt_if_stepped(device, known, status, stated)
            known.reading, known.stated = _reading(status), stated
        else:
            steady = status.steady_at is not None
            known = _DeviceClock(status.boot, steady, _reading(status), stated, stated.time)
            self._clocks[device] = known
        if self.is_on_time(stated):
            known.on_time_until = stated.time
            self._seen_on_time.add(device)
        if stated.time >= known.bounded_until:
            known.bound_seconds = min(known.bound_seconds, self._seconds_out(stated))

    def count(self, device: str, results: Iterable[Result]) -> None:
        """Take in results of this run. None can have been made later than it arrived."""
        if (known := self._clocks.get(device)) is None:
            return
        for result in results:
            if (stated := self._time_of(result)) and stated.time > known.on_time_until:
                known.bounded_until = max(known.bounded_until, stated.time)
                known.bound_seconds = max(known.bound_seconds, self._seconds_out(stated))

    def is_on_time(self, stated: Moment) -> bool:
        """Say whether a time that has just arrived is as near to the present as it should be."""
        time = self._journal.time
        return stated.earliest - _ROUNDING_SECONDS <= time <= stated.latest + self._on_time_seconds

    def is_checked(self, device: str) -> bool:
        """Say whether a device has been seen on time since the last result that it sent."""
        known = self._clocks.get(device)
        if known is None:
            return True
        return device in self._seen_on_time and known.bounded_until <= known.on_time_until

    def save(self) -> None:
        """Write down now and then what is known, for a controller that resumes the run."""
        if self._clocks and self._journal.now >= self._save_at:
            self._save_at = self._journal.now + self._save_seconds
            text = _CLOCKS.dump_json(self._clocks).decode()
            self._journal.store.save_clocks(self._journal.run, text)

    def finish(self) -> None:
        """Doubt the results whose dates are still unchecked, since the run is ending."""
        for device, known in self._clocks.items():
            self._doubt(device, known.on_time_until, known.bounded_until, known.bound_seconds)

    def _time_of(self, result: Result) -> Moment | None:
        """Return the time at which `result` claims something that a verdict may rest on."""
        journal = self._journal
        if isinstance(result, Observation | Edge):
            return result.at if isinstance(result, Edge) else result.end
        if isinstance(result, Failure) and result.was_on and journal.spec.links is not None:
            grid = journal.store.grid(journal.run)  # it vouches for a route in mid-slot
            return Moment(time=grid.middle(result.slot), error=0) if grid else None
        return None

    def _doubt_if_stepped(
        self, device: str, known: _DeviceClock, status: Status, stated: Moment
    ) -> None:
        foretold = known.foretell(status)
        step = abs(stated.time - foretold.time)
        if step > stated.error + foretold.error + _ROUNDING_SECONDS:
            self._doubt(device, known.on_time_until, foretold.time, step + stated.error)
            if step > 2 * self._on_time_seconds:
                how = "behind" if stated.time > foretold.time else "ahead"
                self._journal.note("clock", device, f"its clock was {step:.1f} s {how}")
            self._save_at = -math.inf

    def _doubt_all_unchecked(self, device: str, known: _DeviceClock) -> None:
        """Doubt what was dated by a clock that has gone, in a reboot, and cannot be checked now."""
        self._doubt(device, known.on_time_until, known.bounded_until, known.bound_seconds)
        first, now = max(known.on_time_until, known.bounded_until), self._journal.time
        self._doubt(device, first, now, now - first)
        self._save_at = -math.inf

    def _doubt(self, device: str, after: float, until: float, seconds: float) -> None:
        if until > after and seconds > 0:
            doubt = Doubt(device, math.nextafter(after, math.inf), until, seconds)
            self._journal.store.add_doubt(self._journal.run, doubt)

    def _seconds_out(self, stated: Moment) -> float:
        time = self._journal.time
        return max(time - stated.latest, stated.earliest - time, 0.0)


def _reading(status: Status) -> float:
    return status.sent_at if status.steady_at is None else status.steady_at

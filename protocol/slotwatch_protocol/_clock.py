"""A device's knowledge of run time, from round trips to the controller."""

import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

from ._time import Moment

#: How fast two clocks may part. Each of two cheap crystals can be 200 ppm off, in opposite ways.
MAX_DRIFT = 500e-6


class RunClock:
    """Bounds on run time minus a local monotonic clock.

    A round trip bounds that offset whatever the delays on its two legs, because the far clock was
    read at some time between `sent` and `received`. Bounds widen with age, by `MAX_DRIFT`, and
    each new round trip cuts them down.
    """

    def __init__(self, sent: float, reading: Moment, received: float) -> None:
        self._low, self._high = _bounds(sent, reading, received)
        self._measured_at = received

    def measure(self, sent: float, reading: Moment, received: float) -> None:
        """Take in another round trip."""
        low, high = _bounds(sent, reading, received)
        slack = self._slack(received)
        known_low, known_high = self._low - slack, self._high + slack
        # Bounds that do not meet mean that a clock stood still, as in a suspend: start afresh.
        if known_low <= high and low <= known_high:
            low, high = max(low, known_low), min(high, known_high)
        self._low, self._high, self._measured_at = low, high, received

    def at(self, local: float) -> Moment:
        """Return the run time at which the local clock read `local`."""
        error = (self._high - self._low) / 2 + self._slack(local)
        return Moment(time=local + self._offset, error=error)

    def local(self, time: float) -> float:
        """Return what the local clock reads at the run time `time`."""
        return time - self._offset

    @property
    def _offset(self) -> float:
        return (self._low + self._high) / 2

    def _slack(self, local: float) -> float:
        return MAX_DRIFT * abs(local - self._measured_at)


def _bounds(sent: float, reading: Moment, received: float) -> tuple[float, float]:
    drift = MAX_DRIFT * (received - sent)
    return reading.earliest - received - drift, reading.latest - sent + drift


def new_id() -> str:
    """Return an id that no other process has."""
    return uuid.uuid4().hex[:12]


@cache
def boot_id() -> str:
    """Name this machine's present boot: monotonic readings compare only within one.

    Where the system has no such id, each process counts as a boot of its own.
    """
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return new_id()

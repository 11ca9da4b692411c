"""A device's knowledge of run time, from round trips to the controller."""

import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

from ._steady import SteadyClock
from ._time import Moment

#: How fast two clocks may part. Each of two cheap crystals can be 200 ppm off, in opposite ways.
MAX_DRIFT = 500e-6


class RunClock:
    """Bounds on run time minus a local clock. Local times are readings of `time.monotonic()`.

    A round trip bounds that offset whatever the delays on its two legs, because the far clock was
    read at some time between `sent` and `received`. Bounds widen with age, by `MAX_DRIFT`, and
    each new round trip cuts them down. Given `steady`, they also hold across a sleep or a slew.
    """

    def __init__(
        self, sent: float, reading: Moment, received: float, *, steady: SteadyClock | None = None
    ) -> None:
        self._steady = steady
        self._low, self._high, self._measured_at = self._bounds(sent, reading, received)

    def measure(self, sent: float, reading: Moment, received: float) -> None:
        """Take in another round trip."""
        low, high, measured_at = self._bounds(sent, reading, received)
        slack = self._slack(measured_at)
        known_low, known_high = self._low - slack, self._high + slack
        # Bounds that do not meet mean that a clock stood still, as in a pause: start afresh.
        if known_low <= high and low <= known_high:
            low, high = max(low, known_low), min(high, known_high)
        self._low, self._high, self._measured_at = low, high, measured_at

    def at(self, local: float) -> Moment:
        """Return the run time at which the local clock read `local`."""
        first, last = self._when(local)
        error = (self._high - self._low + last - first) / 2 + self._slack(last)
        return Moment(time=(first + last) / 2 + self._offset, error=error)

    def local(self, time: float) -> float:
        """Return what the local clock reads at the run time `time`."""
        return time - self._offset - (self._steady.lead_seconds() if self._steady else 0.0)

    @property
    def _offset(self) -> float:
        return (self._low + self._high) / 2

    def _when(self, local: float) -> tuple[float, float]:
        return self._steady.when(local) if self._steady else (local, local)

    def _slack(self, steady: float) -> float:
        return MAX_DRIFT * abs(steady - self._measured_at)

    def _bounds(self, sent: float, reading: Moment, received: float) -> tuple[float, float, float]:
        """Return the least and the most that the offset can be, and when that held."""
        first, last = self._when(sent)[0], self._when(received)[1]
        drift = MAX_DRIFT * (last - first)
        return reading.earliest - last - drift, reading.latest - first + drift, last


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

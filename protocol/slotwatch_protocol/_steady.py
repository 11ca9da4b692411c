"""A machine's best measure of real time, and how its monotonic clock stands to that."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass

#: Changes in the lead that are smaller than this are counted as error, and not remembered.
_GRAIN_SECONDS = 0.0002
_REMEMBERED_LEADS = 1024
_READINGS = 3


@dataclass
class _Lead:
    """The steady clock less the monotonic one, as seen from `first` to `last` on the latter."""

    seconds: float
    first: float
    last: float


class SteadyClock:
    """Seconds since the boot, which go on while the machine sleeps and are never slewed.

    `time.monotonic()` has neither property: it stands still in a sleep, and a time service may
    run it 5% fast or slow. No clock counts the time for which a virtual machine is paused.
    """

    def __init__(self) -> None:
        self._slept_seconds = -math.inf
        self._leads: deque[_Lead] = deque(maxlen=_REMEMBERED_LEADS)
        self._lock = threading.Lock()
        for _ in range(_READINGS):
            self.now()

    def now(self) -> float:
        """Return the present reading. Readings compare between the processes of one boot."""
        if not hasattr(time, "CLOCK_BOOTTIME"):  # macOS, whose raw clock counts sleep
            return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)
        # A delay between these two readings makes the difference too small, never too large.
        slept = time.clock_gettime(time.CLOCK_BOOTTIME) - time.clock_gettime(time.CLOCK_MONOTONIC)
        self._slept_seconds = max(self._slept_seconds, slept)
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW) + self._slept_seconds

    def lead_seconds(self) -> float:
        """Return how far this clock is ahead of `time.monotonic()` now, and remember that."""
        with self._lock:
            for _ in range(_READINGS):
                before, steady, after = time.monotonic(), self.now(), time.monotonic()
                if after - before < _GRAIN_SECONDS:
                    break
            lead = steady - (before + after) / 2
            if self._leads and abs(lead - self._leads[-1].seconds) < _GRAIN_SECONDS:
                self._leads[-1].last = after
            else:
                self._leads.append(_Lead(lead, before, after))
            return self._leads[-1].seconds

    def when(self, monotonic: float) -> tuple[float, float]:
        """Return the least and the most that this clock read at a recent `time.monotonic()`.

        They lie apart if the machine slept about then, since it may have been before or after.
        """
        later = earlier = self.lead_seconds()
        with self._lock:
            for lead in reversed(self._leads):
                later, earlier = lead.seconds if monotonic <= lead.last else earlier, lead.seconds
                if monotonic >= lead.first:
                    break
        low, high = sorted((earlier, later))
        return monotonic + low - _GRAIN_SECONDS, monotonic + high + _GRAIN_SECONDS

"""When a stream's frames were exposed, judged from their timestamps and arrivals."""

import math
from collections import deque

#: A first timestamp this close to the monotonic clock is taken as a reading of it.
_SAME_CLOCK_SECONDS = 30.0
#: How fast another machine's clock may fall behind ours.
_DRIFT = 2e-4
#: A stream that gains this much on our clock is still sending its backlog.
_GAIN_SECONDS = 0.1
#: It is live once it has gone this long without such a gain.
_STEADY_SECONDS = 0.5


class FrameClock:
    """Places one stream's frames on `time.monotonic()`.

    Timestamps from a foreign clock are placed by the frame that arrived soonest. That exposes any
    queueing, but not the delay that all frames share, so such times are not `exact`.
    """

    def __init__(self, *, local: bool) -> None:
        self.exact = local
        self._stamps: deque[float] = deque(maxlen=3)
        self._offset = self._steady_offset = math.inf
        self._steady_since = self._last_arrival = 0.0

    def exposure_start(self, stamp: float, arrived: float) -> float:
        """Return the earliest that this frame's exposure began; minus infinity if unsettled."""
        if not self._stamps and abs(arrived - stamp) > _SAME_CLOCK_SECONDS:
            self.exact = False
        self._stamps.append(stamp)
        taken = min(stamp, arrived) if self.exact else self._place(stamp, arrived)
        if len(self._stamps) < 3:
            return -math.inf
        first, second, third = self._stamps
        if not first < second < third:
            return -math.inf
        # A stamp may mark the end of read-out, and exposure and read-out can each last a frame.
        # The interval is measured because cameras slow down in the dark.
        return taken - 2 * max(second - first, third - second)

    def _place(self, stamp: float, arrived: float) -> float:
        drift = _DRIFT * (arrived - self._last_arrival)
        self._last_arrival = arrived
        self._offset = min(self._offset + drift, arrived - stamp)
        if self._offset < self._steady_offset - _GAIN_SECONDS:
            self._steady_offset, self._steady_since = self._offset, arrived
        if arrived - self._steady_since < _STEADY_SECONDS:
            return -math.inf
        return stamp + self._offset

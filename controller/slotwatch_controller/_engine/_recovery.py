"""Finding run time again after a reboot, from the devices that stayed up."""

import math

from slotwatch_protocol import RollCall, RunClock, Status

from ._link_monitor import Host
from ._state import TimeBase

#: After the first answer, others are awaited for this long, since each narrows the error.
_COLLECTING_SECONDS = 2.0
_CALL_SECONDS = 0.5


class TimeRecovery:
    """Measures the devices' run time by round trips, as they once measured the controller's."""

    def __init__(self, run: str, host: Host) -> None:
        self._run, self._host = run, host
        self._calls: dict[str, float] = {}  # when each token went out
        self._called_at: dict[str, float] = {}
        self._clock: RunClock | None = None
        self._done_at = math.inf

    def hear(self, device: str, status: Status, now: float) -> RollCall | None:
        """Take in a status, and return a call to send to that device at once."""
        if status.run != self._run or status.clock is None:
            return None
        if (sent := self._calls.pop(status.token or "", None)) is not None:
            if self._clock:
                self._clock.measure(sent, status.clock, now)
            else:
                self._clock = RunClock(sent, status.clock, now)
                self._done_at = now + _COLLECTING_SECONDS
        if now - self._called_at.get(device, -math.inf) < _CALL_SECONDS:
            return None
        token = f"{self._host.process}-{len(self._called_at)}-{round(now * 1e6)}"
        self._called_at[device] = now
        self._calls.setdefault(token, now)
        return RollCall(token=token)

    def time_base(self, now: float) -> TimeBase | None:
        """Return run time as it was recovered, once it is.

        From here on it is exact by definition, so that error does not pile up reboot by reboot. A
        device that turns out to disagree with it is treated as any whose clock has stepped.
        """
        if self._clock is None or now < self._done_at:
            return None
        return TimeBase(self._host.boot, origin=now - self._clock.at(now).time)

"""Makes one process's wall clock jump, since the machine's own is not ours to set.

The jump is a number of hours in a small file that the process maps. So it takes effect at once,
and outlasts a restart as a machine's clock would. Python's `time` and `datetime` show it; native
code that asks the kernel does not.
"""

import datetime
import mmap
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

_VARIABLE = "SLOTWATCH_SIM_CLOCK"
_HOUR_SECONDS = 3600


class WallClock:
    """The parent's handle on the wall clock of a process that is given `environment`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._hours = 0
        path.write_bytes(bytes(8))
        self.environment = {_VARIABLE: str(path)}

    def jump(self) -> None:
        """Put the clock forward by an hour."""
        self._hours += 1
        with self._path.open("r+b") as file:
            file.write(self._hours.to_bytes(8))


def follow_wall_clock() -> None:
    """Have this process read the clock that its parent gave it, if any. Call before importing."""
    if path := os.environ.pop(_VARIABLE, None):
        with Path(path).open("rb") as file:
            hours = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        _shift_time(lambda: int.from_bytes(hours[:]) * _HOUR_SECONDS)
        vars(datetime)["datetime"] = _ShiftedDatetime


def _shift_time(jump_seconds: Callable[[], int]) -> None:
    real = vars(time).copy()

    def shift(clock: int) -> int:
        return jump_seconds() if clock == time.CLOCK_REALTIME else 0

    def now_by_default(name: str) -> Callable[..., Any]:
        return lambda seconds=None: real[name](time.time() if seconds is None else seconds)

    shifted: dict[str, Callable[..., Any]] = {
        "time": lambda: real["time"]() + jump_seconds(),
        "time_ns": lambda: real["time_ns"]() + jump_seconds() * 10**9,
        "clock_gettime": lambda clock: real["clock_gettime"](clock) + shift(clock),
        "clock_gettime_ns": lambda clock: real["clock_gettime_ns"](clock) + shift(clock) * 10**9,
        "strftime": lambda form, when=None: real["strftime"](form, when or time.localtime()),
        **{name: now_by_default(name) for name in ("gmtime", "localtime", "ctime")},
    }
    # Like the built-ins that they replace, these must not become methods when a class holds one.
    vars(time).update({name: staticmethod(function) for name, function in shifted.items()})


class _ShiftedDatetime(datetime.datetime):
    __slots__ = ()

    @classmethod
    def now(cls, tz: datetime.tzinfo | None = None) -> "_ShiftedDatetime":
        return cls.fromtimestamp(time.time(), tz)

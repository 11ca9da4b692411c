"""Runs a program so that it cannot outlive its parent: `MODULE:FUNCTION SIGNAL ARGUMENT...`.

Standard input is a pipe that only the parent holds, and the kernel closes it however the parent
ends, by SIGKILL too. The program is then sent SIGNAL, and killed if that does not end it.
"""

import ctypes
import os
import pkgutil
import signal
import sys
import threading
import time

from ._wall_clock import follow_wall_clock

_GRACE_SECONDS = 5.0
_PR_SET_PDEATHSIG = 1


def _thaw_when_orphaned() -> None:
    """Have the kernel wake us when the parent ends: under SIGSTOP, no thread reads the pipe."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGCONT))


def end_with_input(stop: signal.Signals) -> None:
    """Send this process `stop` when its standard input closes, and kill it if it lingers."""
    threading.Thread(target=_follow_parent, args=[stop], daemon=True).start()


def _follow_parent(stop: signal.Signals) -> None:
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), stop)
    time.sleep(_GRACE_SECONDS)
    os.kill(os.getpid(), signal.SIGKILL)


def _main() -> None:
    _, program, stop, *arguments = sys.argv
    sys.argv = ["slotwatch", *arguments]
    # Outside the terminal's foreground group, `stty tostop` would halt us at our first output.
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's `&` leaves it ignored
    _thaw_when_orphaned()
    follow_wall_clock()
    try:
        end_with_input(signal.Signals[stop])
        sys.exit(pkgutil.resolve_name(program)())
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    _main()

"""What the fixture needs of a rig, simulated or real, and the queue for one that is held."""

import getpass
import os
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from threading import Event
from typing import Any, Protocol

from .._errors import RigError
from .._model import RunOptions
from .._reports.terminal import printable

POLL_SECONDS = 0.25


@dataclass(frozen=True)
class Request:
    """One run, as a test asks for it."""

    options: RunOptions
    faults: Sequence[str]
    #: Set when the test no longer wants the run.
    cancelled: Event


class Backend(Protocol):
    """A way to play runs on one rig."""

    simulated: bool

    def held(self) -> AbstractContextManager[None]:
        """Queue for the rig, and keep it for as long as a `with` block lasts."""

    def play(self, request: Request) -> dict[str, Any]:
        """Play one run, and return its report as `--json` prints it."""


@dataclass(frozen=True)
class Queue:
    """Waits for a rig for a bounded time, and says who has it."""

    most_seconds: float
    say: Callable[[str], None]

    def wait(self, obstacle: Callable[[], str | None], cancelled: Event | None = None) -> None:
        """Ask `obstacle` what is in the way, again and again, until nothing is."""
        deadline, said = time.monotonic() + self.most_seconds, None
        while reason := obstacle():
            reason = printable(reason)
            if time.monotonic() >= deadline:
                raise RigError(
                    f"still not free after {self.most_seconds:g} s: {reason}; "
                    "try later, or raise --slotwatch-queue-seconds"
                )
            if reason != said:
                self.say(f"waiting for the rig: {reason}")
                said = reason
            if (cancelled or Event()).wait(POLL_SECONDS):
                raise RigError("the run was cancelled in the queue")


def holder_name() -> str:
    """Return the name by which those who queue know this pytest."""
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = str(os.getuid())
    return f"{user}@{socket.gethostname()} (pytest {os.getpid()})"

"""One process of the simulated rig, from the parent's side."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

# -P keeps the user's working folder from shadowing a module.
_LAUNCHER = (sys.executable, "-P", "-m", "slotwatch_sim._child")

_TAIL_LINES = 15


@cache
def program_of(command: str) -> str:
    """Return the "module:function" behind one of slotwatch's commands."""
    return distribution("slotwatch").entry_points.select(group="console_scripts")[command].value


@dataclass(eq=False)
class Process:
    """A program that runs on our interpreter and ends when we do. It can be started again."""

    label: str  # as messages name it: "camera cam1"
    program: str  # "module:function"
    arguments: Sequence[str]
    log: Path | None = None  # with none, it writes to our own output
    environment: Mapping[str, str] = field(default_factory=dict)
    stop_signal: signal.Signals = signal.SIGTERM
    restart_arguments: Sequence[str] | None = None  # where they differ from the first
    core: int | None = None  # the only one on which it runs
    _child: subprocess.Popen[bytes] | None = field(default=None, init=False, repr=False)

    def start(self) -> None:
        """Start it in a process group of its own, so that Ctrl-C reaches only the parent."""
        with self.log.open("ab") if self.log else nullcontext() as output:
            self._child = subprocess.Popen(
                [*_LAUNCHER, self.program, self.stop_signal.name, *self.arguments],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env={**os.environ, **self.environment},
                process_group=0,
            )
        if sys.platform == "linux" and self.core is not None:
            with suppress(OSError):  # it only saves time
                os.sched_setaffinity(self._child.pid, {self.core})

    def restart(self) -> None:
        """Start it again, once it has been reaped."""
        self.arguments = self.restart_arguments or self.arguments
        self.start()

    @property
    def status(self) -> int | None:
        """Its exit status, negative for a signal; None until it ends, and once it is reaped."""
        return self._child.poll() if self._child else None

    def send(self, number: signal.Signals) -> None:
        """Send it a signal, if it runs."""
        if self._child:
            self._child.send_signal(number)

    def reap(self, *, deadline: float) -> None:
        """Wait for it to end, and kill it at `deadline` on the monotonic clock."""
        if self._child is None:
            return
        try:
            self._child.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        if self._child.stdin:
            self._child.stdin.close()
        self._child = None

    def describe_end(self) -> str:
        """Say how it ended, with the last lines of its log."""
        status = self.status or 0
        how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        text = self.log.read_text(encoding="utf-8", errors="replace") if self.log else ""
        tail = "".join(f"\n  {line}" for line in text.splitlines()[-_TAIL_LINES:])
        return f"{self.label} {how}" + (f"; its log ends:{tail}" if tail else "")


def stop(processes: Iterable[Process], *, grace_seconds: float = 3.0) -> None:
    """Ask all of `processes` to end, and kill those that have not done so in time."""
    processes = list(processes)
    for process in processes:
        process.send(process.stop_signal)
        process.send(signal.SIGCONT)  # it may be frozen
    deadline = time.monotonic() + grace_seconds
    for process in processes:
        process.reap(deadline=deadline)

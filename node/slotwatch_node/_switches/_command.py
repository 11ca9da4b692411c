"""Switches at `command:` addresses: one program for on and one for off, as for a USB hub."""

import os
import shlex
import signal
import subprocess
from contextlib import suppress

from .._errors import SwitchError
from .._switch import TIMEOUT_SECONDS, checked_timeout


class CommandSwitch:
    """Runs a program, with no shell. Status 0 confirms that it has switched.

    What it prints is thrown away, since that may repeat a secret among its arguments.
    """

    def __init__(self, on: str, off: str, *, timeout_seconds: float = TIMEOUT_SECONDS) -> None:
        self._words = {True: _split(on), False: _split(off)}
        self._timeout_seconds = checked_timeout(timeout_seconds)

    def turn(self, *, on: bool) -> None:
        """Run the one program or the other."""
        words = self._words[on]
        try:
            if not (status := self._run(words)):
                return
            cause = f"ended with status {status}; run it as the node's user to see why"
        except subprocess.TimeoutExpired:
            cause = f"did not finish in {self._timeout_seconds:g} s"
        except OSError as error:
            cause = f"could not be run ({error.strerror})"
        # A whole command line in one pair of quotes is one word, arguments and all.
        raise SwitchError(f"the command '{words[0].split()[0]}' {cause}")

    def close(self) -> None:
        """Do nothing: each program has ended."""

    def _run(self, words: list[str]) -> int:
        nothing = subprocess.DEVNULL
        with subprocess.Popen(
            words, stdin=nothing, stdout=nothing, stderr=nothing, start_new_session=True
        ) as process:
            try:
                return process.wait(self._timeout_seconds)
            except subprocess.TimeoutExpired:
                # The whole group, because a child left behind might yet switch.
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                raise


def _split(address: str) -> list[str]:
    try:
        words = shlex.split(address.partition(":")[2])
    except ValueError as error:
        raise SwitchError(f"a command is malformed ({error}); check its quotes") from None
    if not words or not words[0].strip():
        raise SwitchError("a command is empty; write it as command:PROGRAM ARGUMENTS")
    if "=" in words[0]:
        raise SwitchError("no shell runs a command; to set a variable, begin it with `env`")
    return words

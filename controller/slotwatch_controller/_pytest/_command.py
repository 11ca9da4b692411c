"""Plays a run through the command line, so that the tests' own work cannot delay a slot."""

import json
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from .._errors import InputError, RigError
from ._backend import POLL_SECONDS, Request

# -P keeps the user's working folder from shadowing a module.
_SLOTWATCH = (sys.executable, "-P", "-c", "from slotwatch_controller._cli import main; main()")
#: How long an interrupted controller has to switch the devices off and store the run.
_ABORT_SECONDS = 20.0


def play_command(words: Sequence[str], request: Request) -> dict[str, Any]:
    """Run `slotwatch` with `words` and the request's options, and return its report."""
    __tracebackhide__ = True
    with subprocess.Popen(
        [*_SLOTWATCH, *words, *request.options.flags(), "--json"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    ) as process:
        # A program may take the end of its input for our death, and `communicate` would close it.
        input_pipe, process.stdin = process.stdin, None
        assert input_pipe is not None
        with input_pipe:
            output, complaints = _outputs(process, request)
    complaint = complaints.strip().removeprefix("error: ")
    if process.returncode == InputError.exit_status:
        raise InputError(complaint)
    with suppress(ValueError):
        report: dict[str, Any] = json.loads(output)
        # The command may disown a pass after printing it, as when a fault came too late.
        if report["verdict"] != "pass" or process.returncode == 0:
            return report
    raise RigError(complaint or f"the controller ended with status {process.returncode}")


def _outputs(process: subprocess.Popen[str], request: Request) -> tuple[str, str]:
    """Wait for `process`. However the wait is cut short, its run is aborted in good order."""
    try:
        while not request.cancelled.is_set():
            with suppress(subprocess.TimeoutExpired):
                return process.communicate(timeout=POLL_SECONDS)
        raise RigError("the run was cancelled")
    finally:
        if process.poll() is None:
            process.send_signal(signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=_ABORT_SECONDS)
            process.kill()

"""Cameras at `command:` addresses: a program that prints one picture."""

import os
import selectors
import shlex
import signal
import subprocess
import time
from contextlib import suppress

from slotwatch_protocol import without_secrets_of

from .._camera import Frame
from .._errors import CameraError, CameraSetupError
from ._limits import TIMEOUT_SECONDS

_MOST_BYTES = 64 * 2**20
_COMPLAINT_BYTES = 4096


class CommandCamera:
    """Runs the program for each frame. Its words are split as a shell would, but no shell runs."""

    def __init__(self, address: str, *, timeout_seconds: float = TIMEOUT_SECONDS) -> None:
        self._address = address
        self._timeout_seconds = timeout_seconds
        try:
            self._words = shlex.split(address.partition(":")[2])
        except ValueError as error:
            raise CameraError(f"the command is malformed ({error}); check its quotes") from None
        if not self._words:
            raise CameraError("the command is empty; write it as command:PROGRAM ARGUMENTS")

    def capture(self, not_before: float, *, deadline: float | None = None) -> Frame:
        """Run the program, no earlier than `not_before`."""
        time.sleep(max(0.0, not_before - time.monotonic()))
        seconds = self._timeout_seconds if deadline is None else deadline - time.monotonic()
        kind = CameraError
        try:
            return Frame(self._run(time.monotonic() + seconds))
        except subprocess.TimeoutExpired:
            cause = f"did not finish in {seconds:.3g} s"
        except OSError as error:
            if isinstance(error, FileNotFoundError | PermissionError):
                kind = CameraSetupError
            cause = f"could not be run ({error.strerror})"
        except CameraError as error:
            cause = str(error)
        message = f"the command '{self._words[0]}' {cause}; check that it prints one picture"
        raise kind(without_secrets_of(self._address, message))

    def release(self) -> None:
        """Do nothing: no process outlives its capture."""

    def _run(self, deadline: float) -> bytes:
        with subprocess.Popen(
            self._words,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        ) as process:
            try:
                picture, complaint = _read(process, deadline)
                status = process.wait(max(0.0, deadline - time.monotonic()))
            finally:
                # The whole group, because a child left behind would keep the camera open.
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
        if status == 0 and picture:
            return picture
        cause = f"ended with status {status}" if status else "printed nothing"
        lines = complaint.decode(errors="replace").strip().splitlines()
        raise CameraError(f"{cause} ({lines[-1]})" if lines else cause)


def _read(process: subprocess.Popen[bytes], deadline: float) -> tuple[bytes, bytes]:
    """Return the standard output, and the end of the standard error."""
    picture, complaint = bytearray(), bytearray()
    with selectors.DefaultSelector() as selector:
        for pipe, kept in ((process.stdout, picture), (process.stderr, complaint)):
            assert pipe is not None
            selector.register(pipe, selectors.EVENT_READ, kept)
        while selector.get_map():
            if (seconds_left := deadline - time.monotonic()) <= 0:
                raise subprocess.TimeoutExpired(process.args, 0)
            for key, _ in selector.select(seconds_left):
                if chunk := os.read(key.fd, 2**16):
                    key.data.extend(chunk)
                else:
                    selector.unregister(key.fileobj)
            del complaint[:-_COMPLAINT_BYTES]
            if len(picture) > _MOST_BYTES:
                raise CameraError(f"printed over {_MOST_BYTES >> 20} MiB")
    return bytes(picture), bytes(complaint)

"""The `picamera2:N` driver, for cameras on a Raspberry Pi's ribbon connector."""

import os
import time
import traceback
from concurrent import futures
from contextlib import suppress
from typing import Any

from .._camera import Frame
from .._errors import CameraError, CameraSetupError
from ._limits import TIMEOUT_SECONDS, has_settled

#: Left alone, the sensor slows down without limit in the dark, and a frame outlasts a slot.
_FRAME_MICROSECONDS = (100, 100_000)


class PiCamera:
    """A libcamera camera, at half of the sensor's width and height."""

    def __init__(self, address: str) -> None:
        number = address.partition(":")[2]
        if not number.isdecimal():
            raise CameraError("the address needs a camera's number; write it as picamera2:0")
        self._number = int(number)
        self._camera: Any = None

    def capture(self, not_before: float, *, deadline: float | None = None) -> Frame:
        """Return the first settled frame whose exposure began after `not_before`."""
        began = time.monotonic()
        deadline = max(not_before, began) + TIMEOUT_SECONDS if deadline is None else deadline
        kind = CameraError
        try:
            if self._camera is None:
                self._start(deadline)
            return self._frame(not_before, deadline)
        except ImportError as error:
            kind = CameraSetupError
            cause = f"{error}; run 'apt install python3-picamera2', and keep the system's numpy"
        except futures.TimeoutError:
            cause = f"it sent no frame in {deadline - began:.3g} s; check its ribbon cable"
        except Exception as error:
            cause = str(error) or type(error).__name__
        # An unplugged camera fails again as it is closed; the first cause is the one to tell.
        with suppress(Exception):
            self.release()
        raise kind(f"no picture from picamera2:{self._number}: {cause}")

    def release(self) -> None:
        """Stop the sensor and close the camera."""
        camera, self._camera = self._camera, None
        if camera is not None:
            try:
                # Closing would queue for ever behind a capture that timed out.
                camera.cancel_all_and_flush()
                camera.close()
            finally:
                _close_pipe(camera)

    def _start(self, deadline: float) -> None:
        camera = self._camera = _open(self._number)
        width, height = camera.sensor_resolution
        configuration = camera.create_still_configuration(
            {"size": (width // 4 * 2, height // 4 * 2)},
            buffer_count=3,
            queue=False,
            controls={"FrameDurationLimits": _FRAME_MICROSECONDS},
        )
        camera.configure(configuration)
        camera.start()
        camera.drop_frames(1, wait=_seconds_until(deadline))
        dropped, first_arrived = 1, time.monotonic()
        while not has_settled(dropped, time.monotonic() - first_arrived):
            camera.drop_frames(1, wait=_seconds_until(deadline))
            dropped += 1

    def _frame(self, not_before: float, deadline: float) -> Frame:
        flush_ns = int(not_before * 1e9) + 1
        request = self._camera.capture_request(flush=flush_ns, wait=_seconds_until(deadline))
        try:
            arrived = time.monotonic()
            metadata = request.get_metadata()
            # The stamp marks the first row's read-out. The last row is exposed later, but has
            # been by the time that the frame arrives.
            began = metadata["SensorTimestamp"] / 1e9 - metadata["ExposureTime"] / 1e6
            if began > arrived:
                raise CameraError("its timestamps lie in the future; restart the board")
            return Frame(request.make_image("main").convert("RGB"), (began, arrived))
        finally:
            request.release()


def _open(number: int) -> Any:
    from picamera2 import Picamera2

    try:
        return Picamera2(number)
    except Exception as error:
        # The half-made object holds a pipe, perhaps the camera too, and only the traceback has it.
        for frame, _ in traceback.walk_tb(error.__traceback__):
            camera: Any = frame.f_locals.get("self")
            if hasattr(camera, "notifyme_w"):
                with suppress(Exception):
                    camera.close()
                _close_pipe(camera)
                break
        raise


def _close_pipe(camera: Any) -> None:
    """Close picamera2's pipe, which it leaves open unless it both opened and closed cleanly."""
    pipe = getattr(camera, "notifymeread", None)
    if pipe is not None and not pipe.closed:
        # Its finaliser might otherwise close a descriptor that is another's by then.
        camera.is_open = False
        pipe.close()
        os.close(camera.notifyme_w)


def _seconds_until(deadline: float) -> float:
    # picamera2 takes a wait of zero as "return a job instead".
    return max(deadline - time.monotonic(), 1e-3)

"""The `picamera2:N` driver, for cameras on a Raspberry Pi's ribbon connector."""

import time
from concurrent import futures
from contextlib import suppress
from typing import Any

from .._camera import Frame
from .._errors import CameraError

#: The longest that a capture waits, with the time to let the exposure settle.
TIMEOUT_SECONDS = 10.0
_SETTLING_FRAMES = 25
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

    def capture(self, not_before: float) -> Frame:
        """Return the first settled frame whose exposure began after `not_before`."""
        deadline = max(not_before, time.monotonic()) + TIMEOUT_SECONDS
        try:
            if self._camera is None:
                self._start(deadline)
            return self._frame(not_before, deadline)
        except ImportError as error:
            cause = f"{error}; run 'apt install python3-picamera2', and keep the system's numpy"
        except futures.TimeoutError:
            cause = f"it sent no frame in {TIMEOUT_SECONDS:g} s; check its ribbon cable"
        except Exception as error:
            cause = str(error) or type(error).__name__
        # An unplugged camera fails again as it is closed; the first cause is the one to tell.
        with suppress(Exception):
            self.release()
        raise CameraError(f"no picture from picamera2:{self._number}: {cause}")

    def release(self) -> None:
        """Stop the sensor and close the camera."""
        camera, self._camera = self._camera, None
        if camera is not None:
            # Closing would queue for ever behind a capture that timed out.
            camera.cancel_all_and_flush()
            camera.close()

    def _start(self, deadline: float) -> None:
        from picamera2 import Picamera2

        camera = self._camera = Picamera2(self._number)
        width, height = camera.sensor_resolution
        configuration = camera.create_still_configuration(
            {"size": (width // 4 * 2, height // 4 * 2)},
            buffer_count=3,
            queue=False,
            controls={"FrameDurationLimits": _FRAME_MICROSECONDS},
        )
        camera.configure(configuration)
        camera.start()
        camera.drop_frames(_SETTLING_FRAMES, wait=_seconds_until(deadline))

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


def _seconds_until(deadline: float) -> float:
    # picamera2 takes a wait of zero as "return a job instead".
    return max(deadline - time.monotonic(), 1e-3)

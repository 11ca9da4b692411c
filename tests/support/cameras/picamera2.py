"""A stand-in for picamera2, which keeps to the behaviour of that library's version 0.3.38."""

import os
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from PIL import Image

FRAME_SECONDS = 0.004


class Stage:
    address = "picamera2:0"

    def __init__(self):
        self.plugged, self.silent, self.powered = True, False, False
        self.settling_seconds = 0
        self.show(Image.new("RGB", (320, 240), "grey"))

    def show(self, image):
        self.image = image.convert("RGB")

    def unplug(self):
        self.plugged = False

    def replug(self):
        self.plugged = True


class Picamera2:
    sensor_resolution = (640, 480)

    def __init__(self, stage, camera_num):
        read_end, self.notifyme_w = os.pipe()
        self.notifymeread = os.fdopen(read_end, "rb")
        self.is_open = False
        if camera_num or not stage.plugged:
            raise RuntimeError(f"No camera number {camera_num} found")
        if stage.powered:
            raise RuntimeError("Camera __init__ sequence did not complete.")
        self._stage, self._frames, self._job_pending = stage, 0, False
        stage.powered = self.is_open = True

    def create_still_configuration(self, main, *, buffer_count, queue, controls):
        return {"main": main}

    def configure(self, camera_config):
        assert all(side % 2 == 0 for side in camera_config["main"]["size"])

    def start(self):
        self._frames, self._settled = 0, time.monotonic() + self._stage.settling_seconds

    def drop_frames(self, num_frames, wait):
        for _ in range(num_frames):
            self._expose(wait)

    def capture_request(self, *, wait, flush):
        while (began_ns := self._expose(wait)) < flush:
            pass
        image = self._stage.image
        if self._frames <= 20 or time.monotonic() < self._settled:
            image = Image.new("RGB", image.size, "white")
        metadata = {"SensorTimestamp": began_ns + 2_000_000, "ExposureTime": 2000}
        return SimpleNamespace(
            get_metadata=lambda: metadata, make_image=lambda name: image, release=lambda: None
        )

    def cancel_all_and_flush(self):
        self._job_pending = False

    def close(self):
        if not self.is_open:
            return
        assert not self._job_pending, "the library would wait for ever"
        self._stage.powered = False
        if not self._stage.plugged:
            raise RuntimeError("Failed to release camera")
        self.is_open = False
        self.notifymeread.close()
        os.close(self.notifyme_w)

    def _expose(self, wait):
        assert not isinstance(wait, bool)
        assert wait > 0
        if self._stage.silent or not self._stage.plugged:
            self._job_pending = True
            raise TimeoutError
        began_ns = time.monotonic_ns()
        time.sleep(FRAME_SECONDS)
        self._frames += 1
        return began_ns


@contextmanager
def staged(tmp_path):
    stage = Stage()
    library = SimpleNamespace(Picamera2=lambda camera_num: Picamera2(stage, camera_num))
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "picamera2", library)
        yield stage

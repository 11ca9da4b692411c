"""A stand-in for a V4L2 device as FFmpeg presents it. Its packets and their decoder are real."""

import errno
import io
import time
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import av
from PIL import Image


def jpeg(image):
    file = io.BytesIO()
    image.convert("RGB").save(file, "JPEG", quality=95)
    return file.getvalue()


class Stage:
    def __init__(self, folder):
        self._link = folder / "by-id"
        self.address = f"v4l2:{self._link}"
        self.powered, self._plugs = False, 0
        self.show(Image.new("RGB", (320, 240), "grey"))
        self.replug()

    def show(self, image):
        self.data = jpeg(image)

    def unplug(self):
        self._link.resolve().unlink()
        self._link.unlink()

    def replug(self):
        self._plugs += 1
        device = self._link.with_name(f"video{self._plugs}")
        device.touch()
        self._link.symlink_to(device)


class Device:
    def __init__(self, stage, path):
        path.stat()
        if stage.powered:
            raise OSError(errno.EBUSY, "Device or resource busy")
        stage.powered = True
        self._stage, self._path = stage, path
        decoder = av.CodecContext.create("mjpeg", "r")
        stream = SimpleNamespace(codec_context=decoder, time_base=Fraction(1, 10**6))
        self.streams = SimpleNamespace(video=[stream])

    def demux(self, stream):
        unsettled = [jpeg(Image.new("RGB", (320, 240), "white"))] * 20
        while self._path.exists():
            data = unsettled.pop() if unsettled else self._stage.data
            time.sleep(0.005)
            packet = av.Packet(data)
            packet.pts = time.monotonic_ns() // 1000
            yield SimpleNamespace(
                size=len(data),
                is_corrupt=False,
                decode=lambda packet=packet: stream.codec_context.decode(packet),
            )
        raise OSError(errno.ENODEV, "No such device")

    def close(self):
        self._stage.powered = False


@contextmanager
def staged(tmp_path):
    stage = Stage(tmp_path)
    with patch("av.open", lambda path, mode, format: Device(stage, Path(path))):
        yield stage

"""A stand-in for a V4L2 device as FFmpeg presents it. Its packets and their decoder are real."""

import errno
import io
import struct
import time
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import av
from PIL import Image

#: What the device offers. FFmpeg, left to choose, takes the first.
FORMATS = {"yuyv422": b"YUYV", "mjpeg": b"MJPG"}
SIZES, RATES = ("320x240", "1280x720"), (30, 15, 5)
#: From linux/videodev2.h, for 64 bits.
VIDIOC_G_FMT, VIDIOC_G_PARM = 0xC0D05604, 0xC0CC5615


def jpeg(image):
    file = io.BytesIO()
    image.convert("RGB").save(file, "JPEG", quality=95)
    return file.getvalue()


class Stage:
    def __init__(self, folder):
        self._link = folder / "by-id"
        self.address = f"v4l2:{self._link}"
        self.powered, self._plugs = False, 0
        self.format, self.size, self.fps = "mjpeg", "320x240", 15
        self.frame_seconds, self.settling_frames, self.settling_seconds = 0.005, 20, 0
        self.bus_is_full = False
        self.show(Image.new("RGB", (320, 240), "grey"))
        self.replug()

    def show(self, image):
        self.data = jpeg(image)

    def ioctl(self, _descriptor, request, buffer):
        if request == VIDIOC_G_FMT:
            width, height = map(int, self.size.split("x"))
            struct.pack_into("II4s", buffer, 8, width, height, FORMATS[self.format])
        elif request == VIDIOC_G_PARM:
            struct.pack_into("II", buffer, 12, 1, self.fps)
        else:
            raise OSError(errno.ENOTTY, "Inappropriate ioctl for device")

    def configure(self, input_format="yuyv422", video_size=None, framerate=RATES[0]):
        """Take FFmpeg's options, and silently substitute for what is not on offer."""
        self.format = input_format if input_format in FORMATS else "yuyv422"
        if video_size:
            self.size = video_size if video_size in SIZES else SIZES[0]
        self.fps = min(RATES, key=lambda rate: abs(rate - float(framerate)))
        if self.bus_is_full and self.format != "mjpeg":
            raise OSError(errno.ENOSPC, "No space left on device")

    def unplug(self):
        self._link.resolve().unlink()
        self._link.unlink()

    def replug(self):
        self._plugs += 1
        device = self._link.with_name(f"video{self._plugs}")
        device.touch()
        self._link.symlink_to(device)


class Device:
    def __init__(self, stage, path, options):
        path.stat()
        if stage.powered:
            raise OSError(errno.EBUSY, "Device or resource busy")
        stage.configure(**options)
        stage.powered = True
        self._stage, self._path = stage, path
        decoder = av.CodecContext.create("mjpeg", "r")
        stream = SimpleNamespace(codec_context=decoder, time_base=Fraction(1, 10**6))
        self.streams = SimpleNamespace(video=[stream])

    def demux(self, stream):
        stage, white = self._stage, jpeg(Image.new("RGB", (320, 240), "white"))
        settled, stage.frames = time.monotonic() + stage.settling_seconds, 0
        while self._path.exists():
            stage.frames += 1
            unsettled = stage.frames <= stage.settling_frames or time.monotonic() < settled
            data = white if unsettled else stage.data
            time.sleep(stage.frame_seconds)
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

    def open_device(path, mode, format, options=None):
        return Device(stage, Path(path), options or {})

    with patch("av.open", open_device), patch("fcntl.ioctl", stage.ioctl):
        yield stage

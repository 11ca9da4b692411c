"""A V4L2 device's pixel format, picture size and frame rate: as asked for, and as they are."""

import fcntl
import math
import os
import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .._errors import CameraError

#: FFmpeg's name for each of the kernel's formats.
_FORMATS = {
    "MJPG": "mjpeg",
    "JPEG": "mjpeg",
    "H264": "h264",
    "HEVC": "hevc",
    "YUYV": "yuyv422",
    "UYVY": "uyvy422",
    "NV12": "nv12",
    "YU12": "yuv420p",
    "YV12": "yuv420p",
    "422P": "yuv422p",
    "RGB3": "rgb24",
    "BGR3": "bgr24",
    "GREY": "gray",
}
_SPELLINGS = (
    {code.lower(): name for code, name in _FORMATS.items()}
    | {name: name for name in _FORMATS.values()}
    | {"yuy2": "yuyv422"}
)

_VIDEO_CAPTURE = 1
# `v4l2_format`: a type, then a union aligned as a pointer is, with width, height and format first.
_FORMAT = struct.Struct("I0PII4s188x")
# `v4l2_streamparm`: a type, two words of flags, then the seconds between frames as a fraction.
_PARAMETERS = struct.Struct("I8xII184x")
_VIDIOC_G_FMT, _VIDIOC_G_PARM = 4, 21
#: 29.97 frames a second will do for 30.
_FPS_TOLERANCE = 0.02


class Mode(NamedTuple):
    """Each part is None if it is not asked for, or not known."""

    format: str | None = None
    size: str | None = None
    fps: float | None = None

    @classmethod
    def from_options(cls, format: str | None, size: object, fps: float | None) -> "Mode":
        """Read a camera's options, or raise `CameraError`."""
        if format is not None and not (format := _SPELLINGS.get(str(format).strip().lower())):
            raise CameraError(f"`format` must be one of {', '.join(sorted({*_FORMATS.values()}))}")
        if fps is not None and (type(fps) not in (int, float) or not 0 < fps < math.inf):
            raise CameraError("`fps` must be a number of frames a second above 0")
        if size is None:
            return cls(format, None, fps)
        text = "x".join(map(str, size)) if isinstance(size, list | tuple) else str(size)
        if not (match := re.fullmatch(r"\s*([1-9][0-9]*)\s*[xX×]\s*([1-9][0-9]*)\s*", text)):
            raise CameraError('`size` must be a width and a height such as "1280x720"')
        return cls(format, f"{match[1]}x{match[2]}", fps)

    @classmethod
    def of_device(cls, device: Path) -> "Mode":
        """Return as much as the device will tell of how it is set."""
        mode = cls()
        with suppress(OSError):  # opening it for its pictures will say what is wrong
            _, width, height, code = _ask(device, _VIDIOC_G_FMT, _FORMAT, 0, 0, b"")
            name = code.decode("ascii", "replace")
            mode = cls(_FORMATS.get(name, name), f"{width}x{height}")
            _, seconds, frames = _ask(device, _VIDIOC_G_PARM, _PARAMETERS, 0, 0)
            mode = mode._replace(fps=frames / seconds if frames and seconds else None)
        return mode

    def ffmpeg_options(self, present: "Mode") -> dict[str, str]:
        """Return what has FFmpeg ask for this mode, and keep the rest of the `present` one."""
        # Left alone, FFmpeg prefers raw formats, and setting any format resets a webcam's rate.
        format = self.format or _SPELLINGS.get(present.format or "")
        fps = self.fps or present.fps
        options = {"input_format": format, "video_size": self.size, "framerate": fps and f"{fps:g}"}
        return {key: value for key, value in options.items() if value}

    def is_met_by(self, given: "Mode") -> bool:
        """Say whether `given` has all that this mode asks for."""
        return (
            self.format in (None, given.format)
            and self.size in (None, given.size)
            and (not self.fps or math.isclose(self.fps, given.fps or 0, rel_tol=_FPS_TOLERANCE))
        )

    def __str__(self) -> str:
        parts = self.format, self.size, f"{self.fps:.4g} fps" if self.fps else None
        return " ".join(filter(None, parts)) or "no account of its mode"


def _ask(device: Path, number: int, layout: struct.Struct, *blanks: object) -> tuple[Any, ...]:
    request = 3 << 30 | layout.size << 16 | ord("V") << 8 | number  # the kernel's _IOWR
    buffer = bytearray(layout.pack(_VIDEO_CAPTURE, *blanks))
    descriptor = os.open(device, os.O_RDWR | os.O_NONBLOCK)
    try:
        fcntl.ioctl(descriptor, request, buffer)
    finally:
        os.close(descriptor)
    return layout.unpack(buffer)

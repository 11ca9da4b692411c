"""The `v4l2:PATH` driver, for USB webcams and other Video4Linux devices."""

import fcntl
import struct
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from .._errors import CameraError
from ._video import VideoCamera

if TYPE_CHECKING:
    from av.container import InputContainer

_VIDIOC_STREAMOFF = 0x40045613
_VIDEO_CAPTURE = struct.pack("i", 1)


class V4l2Camera(VideoCamera):
    """A Video4Linux camera, at the picture size that the device is set to."""

    settling_frames = 25
    local = True

    def __init__(self, address: str) -> None:
        super().__init__(address)
        path = address.partition(":")[2]
        if not path:
            raise CameraError("the address names no device; write it as v4l2:/dev/video0")
        self._path = self._device = Path(path)

    def open(self) -> "InputContainer":
        """Open whichever device the path leads to now: numbers change with each plugging."""
        import av

        self._device = self._path.resolve()
        try:
            return av.open(str(self._device), "r", format="v4l2")
        except FileNotFoundError:
            raise CameraError("no such device; plug it in, or see /dev/v4l/by-id/") from None
        except PermissionError:
            raise CameraError("permission denied; add this user to the group 'video'") from None

    def interrupt(self) -> None:
        """Stop the device's stream, which ends a read that FFmpeg's own timeout cannot."""
        # PyAV does not tell which descriptor it holds.
        for link in Path("/proc/self/fd").glob("*"):
            with suppress(OSError):
                if link.readlink() == self._device:
                    fcntl.ioctl(int(link.name), _VIDIOC_STREAMOFF, _VIDEO_CAPTURE)

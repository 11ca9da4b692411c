"""The `v4l2:PATH` driver, for USB webcams and other Video4Linux devices."""

import errno
import fcntl
import struct
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import CameraAbsentError, CameraError, CameraSetupError
from ._v4l2_mode import Mode
from ._video import VideoCamera

if TYPE_CHECKING:
    from av.container import InputContainer

_VIDIOC_STREAMOFF = 0x40045613
_VIDEO_CAPTURE = struct.pack("i", 1)
_SEE_MODES = "choose its camera_options from 'v4l2-ctl --list-formats-ext'"
_CAUSES = {
    errno.ENOENT: "no such device; plug it in, or see /dev/v4l/by-id/",
    errno.EACCES: "permission denied; add this user to the group 'video'",
    errno.EBUSY: "the device is busy; stop the other program that is using it",
    errno.ENOSPC: (
        'its USB bus has too little bandwidth left (no disk is full); set format = "mjpeg", or a '
        "lower size or fps, in its camera_options, or move it to another USB controller"
    ),
}


class V4l2Camera(VideoCamera):
    """A Video4Linux camera. Its format, size and rate stay as they are set, unless given."""

    local = True

    def __init__(
        self,
        address: str,
        *,
        format: str | None = None,
        size: str | list[int] | None = None,
        fps: float | None = None,
    ) -> None:
        super().__init__(address)
        path = address.partition(":")[2]
        if not path:
            raise CameraError("the address names no device; write it as v4l2:/dev/video0")
        self._path = self._device = Path(path)
        self._wanted = Mode.from_options(format, size, fps)

    def open(self, deadline: float) -> "InputContainer":
        """Open whichever device the path leads to now: numbers change with each plugging."""
        import av

        self._device = self._path.resolve()
        options = self._wanted.ffmpeg_options(Mode.of_device(self._device))
        keywords: dict[str, Any] = {"options": options} if options else {}
        try:
            container: InputContainer = av.open(str(self._device), "r", format="v4l2", **keywords)
        except (OSError, av.FFmpegError) as error:
            if error.errno == errno.EINVAL and self._wanted != Mode():
                raise CameraSetupError(f"it does not offer {self._wanted}; {_SEE_MODES}") from None
            if error.errno in _CAUSES:
                kinds = {errno.EBUSY: CameraError, errno.ENOENT: CameraAbsentError}
                raise kinds.get(error.errno, CameraSetupError)(_CAUSES[error.errno]) from None
            raise
        # Asked for what it lacks, a device gives the nearest thing, and reports no error.
        if not self._wanted.is_met_by(given := Mode.of_device(self._device)):
            container.close()
            raise CameraSetupError(f"asked for {self._wanted}, it gives {given}; {_SEE_MODES}")
        return container

    def interrupt(self) -> None:
        """Stop the device's stream, which ends a read that FFmpeg's own timeout cannot."""
        # PyAV does not tell which descriptor it holds.
        for link in Path("/proc/self/fd").glob("*"):
            with suppress(OSError):
                if link.readlink() == self._device:
                    fcntl.ioctl(int(link.name), _VIDIOC_STREAMOFF, _VIDEO_CAPTURE)

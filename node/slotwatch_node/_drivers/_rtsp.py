"""The `rtsp://` driver, for network cameras."""

from typing import TYPE_CHECKING

from ._video import VideoCamera

if TYPE_CHECKING:
    from av.container import InputContainer

_SILENCE_SECONDS = 5.0
_OPTIONS = {
    "rtsp_transport": "tcp",  # UDP loses parts of pictures.
    "allowed_media_types": "video",
    "timeout": str(int(_SILENCE_SECONDS * 1e6)),
    # By default FFmpeg studies the stream for seconds, which only delays the first picture.
    "analyzeduration": "100000",
    "fpsprobesize": "0",
}


class RtspCamera(VideoCamera):
    """An RTSP stream. Its frames carry no exposure, since the camera's own delay is unknown."""

    def open(self) -> "InputContainer":
        """Connect, log in and play."""
        import av

        # FFmpeg knows its schemes in lower case only.
        address = "rtsp:" + self._address.partition(":")[2]
        return av.open(address, "r", format="rtsp", options=_OPTIONS, timeout=_SILENCE_SECONDS)

    def interrupt(self) -> None:
        """Do nothing: a read from a silent server times out, and the reader then hangs up."""

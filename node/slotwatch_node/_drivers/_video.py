"""Fresh frames from a video stream that FFmpeg reads: what V4L2 and RTSP cameras share."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from slotwatch_protocol import without_secrets_of

from .._camera import Frame
from .._errors import CameraError, CameraSetupError
from ._frame_clock import FrameClock
from ._frozen_video import FrozenVideo
from ._limits import TIMEOUT_SECONDS, has_settled

if TYPE_CHECKING:
    from av.container import InputContainer
    from av.video.frame import VideoFrame

_STOP_SECONDS = 1.0


class VideoCamera(ABC):
    """A camera that streams from its first capture until it is released."""

    #: Whether the camera is this machine's own. Then opening it starts the sensor, which must find
    #: its exposure, and the stream's timestamps may be readings of the monotonic clock.
    local = False

    def __init__(self, address: str) -> None:
        self._address = address
        self._reader: _Reader | None = None

    @abstractmethod
    def open(self, deadline: float) -> "InputContainer":
        """Start the stream, by the monotonic time `deadline`. This runs on the reader's thread."""

    @abstractmethod
    def interrupt(self) -> None:
        """Wake a reader that is blocked on a silent camera."""

    def capture(self, not_before: float, *, deadline: float | None = None) -> Frame:
        """Return the first whole, settled frame whose exposure began after `not_before`."""
        if deadline is None:
            deadline = max(not_before, time.monotonic()) + TIMEOUT_SECONDS
        if self._reader and not self._reader.is_alive():
            self._reader = None  # The stream broke between captures; the camera may be back.
        if self._reader is None:
            self._reader = _Reader(partial(self.open, deadline), local=self.local)
        try:
            return self._reader.frame(not_before, deadline)
        except Exception as error:
            self.release()
            failure = _as_camera_error(error)
            problem = f"no picture from {self._address}: {failure}"
            raise type(failure)(without_secrets_of(self._address, problem)) from None

    def release(self) -> None:
        """Stop the stream and close the camera."""
        reader, self._reader = self._reader, None
        if reader and not reader.stop():
            self.interrupt()
            reader.stop()


def _as_camera_error(error: Exception) -> CameraError:
    # FFmpeg's full message quotes the address, so only its cause is kept.
    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return type(error)(cause) if isinstance(error, CameraSetupError) else CameraError(cause)


class _Request(NamedTuple):
    not_before: float
    answer: Future[Frame]


class _Reader(threading.Thread):
    """Reads all the time, so that no queue between the sensor and us fills with old frames."""

    def __init__(self, open_stream: Callable[[], "InputContainer"], *, local: bool) -> None:
        super().__init__(name="video", daemon=True)
        self._open_stream = open_stream
        self._local = local
        self._clock = FrameClock(local=local)
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._request: _Request | None = None
        self._failure: Exception | None = None
        self._obstacle = "it sends no frames"
        self.start()

    def frame(self, not_before: float, deadline: float) -> Frame:
        answer: Future[Frame] = Future()
        with self._lock:
            if self._failure:
                raise self._failure
            self._obstacle = "it sends no frames"
            self._request = _Request(not_before, answer)
        seconds = max(0.0, deadline - time.monotonic())
        try:
            return answer.result(seconds)
        except TimeoutError:
            raise CameraError(f"{self._obstacle} (waited {seconds:.3g} s)") from None

    def stop(self) -> bool:
        self._stopping.set()
        self.join(_STOP_SECONDS)
        return not self.is_alive()

    def run(self) -> None:
        failure = CameraError("the stream ended")
        try:
            with closing(self._open_stream()) as container:
                self._serve(container)
        except Exception as error:
            # A traceback would keep packets alive, and with them the device's mapped buffers.
            failure = _as_camera_error(error)
        with self._lock:
            self._failure = failure
            if self._request:
                self._request.answer.set_exception(failure)

    def _serve(self, container: "InputContainer") -> None:
        first_arrived, video = math.inf, FrozenVideo()
        for count, (frame, stamp) in enumerate(self._whole_frames(container)):
            arrived = time.monotonic()
            first_arrived = min(first_arrived, arrived)
            began = self._clock.exposure_start(stamp, arrived)
            if not (self._local or container.streams.video[0].codec_context.codec.intra_only):
                video.add(frame, stamp)
            request = self._request
            if self._local and not has_settled(count, arrived - first_arrived):
                self._obstacle = "its exposure has not had time to settle"
            elif began == -math.inf:
                self._obstacle = "its stream does not settle"
            elif not video.is_known:
                self._obstacle = "its video has not yet shown whether the scene is live"
            elif request and began < request.not_before:
                self._obstacle = "its frames arrive too late; lower its resolution or frame rate"
            elif request:
                exposure = (began, arrived) if self._clock.exact else None
                picture = frame.to_image()  # type: ignore[no-untyped-call]
                self._request = None
                request.answer.set_result(Frame(picture, exposure, frozen=video.frozen))

    def _whole_frames(self, container: "InputContainer") -> Iterator[tuple["VideoFrame", float]]:
        """Yield each undamaged frame with its timestamp in seconds."""
        import av

        if not container.streams.video:
            raise CameraError("the stream holds no video")
        stream = container.streams.video[0]
        stream.codec_context.options = {
            # Otherwise the decoder paints over what is missing, and an LED there looks dark.
            "err_detect": "explode",
            "export_side_data": "venc_params",  # the quantisers
        }
        # A stream may be joined between key frames. Only H.264's decoder waits for one by itself.
        damaged, begun = stream.codec_context.name != "h264", False
        for packet in container.demux(stream):
            if self._stopping.is_set():
                return
            try:
                # A V4L2 buffer that is flagged as an error, or is short, arrives empty.
                frames = packet.decode() if packet.size and not packet.is_corrupt else None
            except av.FFmpegError:
                frames = None
            damaged = damaged or frames is None
            for frame in frames or ():
                # Later frames are built on a damaged one, up to the next key frame.
                damaged = frame.is_corrupt or (damaged and not frame.key_frame)
                if not damaged and frame.pts is not None and stream.time_base:
                    begun = True
                    yield frame, float(frame.pts * stream.time_base)
            if not begun:
                self._obstacle = "it has sent no key frame, or only damaged ones"
            elif damaged:
                self._obstacle = "its frames are damaged; check its cable and power supply"

"""Fresh frames from a video stream that FFmpeg reads: what V4L2 and RTSP cameras share."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing
from typing import TYPE_CHECKING, NamedTuple

from .._camera import Frame, without_password
from .._errors import CameraError
from ._frame_clock import FrameClock

if TYPE_CHECKING:
    from av.container import InputContainer
    from av.video.frame import VideoFrame

#: The longest that a capture waits, with the time to open the camera and let it settle.
TIMEOUT_SECONDS = 10.0
_STOP_SECONDS = 1.0


class VideoCamera(ABC):
    """A camera that streams from its first capture until it is released."""

    #: How many frames the camera needs to find its exposure after it is opened.
    settling_frames = 0
    #: Whether the stream's timestamps may be readings of this machine's monotonic clock.
    local = False

    def __init__(self, address: str) -> None:
        self._address = address
        self._reader: _Reader | None = None

    @abstractmethod
    def open(self) -> "InputContainer":
        """Start the stream. This runs on the reader's thread."""

    @abstractmethod
    def interrupt(self) -> None:
        """Wake a reader that is blocked on a silent camera."""

    def capture(self, not_before: float) -> Frame:
        """Return the first whole, settled frame whose exposure began after `not_before`."""
        if self._reader and not self._reader.is_alive():
            self._reader = None  # The stream broke between captures; the camera may be back.
        if self._reader is None:
            clock = FrameClock(local=self.local, settling_frames=self.settling_frames)
            self._reader = _Reader(self.open, clock)
        try:
            return self._reader.frame(not_before)
        except Exception as error:
            self.release()
            # FFmpeg's full message quotes the address, so only its cause is kept.
            cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
            problem = f"no picture from {self._address}: {cause}"
            raise CameraError(without_password(problem, self._address)) from None

    def release(self) -> None:
        """Stop the stream and close the camera."""
        reader, self._reader = self._reader, None
        if reader and not reader.stop():
            self.interrupt()
            reader.stop()


class _Request(NamedTuple):
    not_before: float
    answer: Future[Frame]


class _Reader(threading.Thread):
    """Reads all the time, so that no queue between the sensor and us fills with old frames."""

    def __init__(self, open_stream: Callable[[], "InputContainer"], clock: FrameClock) -> None:
        super().__init__(name="video", daemon=True)
        self._open_stream = open_stream
        self._clock = clock
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._request: _Request | None = None
        self._failure: Exception | None = None
        self._obstacle = "it sends no frames"
        self.start()

    def frame(self, not_before: float) -> Frame:
        answer: Future[Frame] = Future()
        with self._lock:
            if self._failure:
                raise self._failure
            self._obstacle = "it sends no frames"
            self._request = _Request(not_before, answer)
        try:
            return answer.result(max(0.0, not_before - time.monotonic()) + TIMEOUT_SECONDS)
        except TimeoutError:
            raise CameraError(f"{self._obstacle} (waited {TIMEOUT_SECONDS:g} s)") from None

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
            failure = CameraError(getattr(error, "strerror", None) or str(error))
        with self._lock:
            self._failure = failure
            if self._request:
                self._request.answer.set_exception(failure)

    def _serve(self, container: "InputContainer") -> None:
        for frame, stamp in self._whole_frames(container):
            arrived = time.monotonic()
            began = self._clock.exposure_start(stamp, arrived)
            request = self._request
            if began == -math.inf:
                self._obstacle = "its stream does not settle"
            elif request and began < request.not_before:
                self._obstacle = "its frames arrive too late; lower its resolution or frame rate"
            elif request:
                exposure = (began, arrived) if self._clock.exact else None
                picture = frame.to_image()  # type: ignore[no-untyped-call]
                self._request = None
                request.answer.set_result(Frame(picture, exposure))

    def _whole_frames(self, container: "InputContainer") -> Iterator[tuple["VideoFrame", float]]:
        """Yield each undamaged frame with its timestamp in seconds."""
        import av

        if not container.streams.video:
            raise CameraError("the stream holds no video")
        stream = container.streams.video[0]
        # Otherwise the decoder paints over what is missing, and an LED there looks dark.
        stream.codec_context.options = {"err_detect": "explode"}
        damaged = False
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
                    yield frame, float(frame.pts * stream.time_base)
            if damaged:
                self._obstacle = "its frames are damaged; check its cable and power supply"

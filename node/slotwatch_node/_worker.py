"""Working a camera from the event loop, although its driver blocks and may never return."""

import asyncio
import logging
import queue
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import NamedTuple

from slotwatch_protocol import without_secrets_of

from ._camera import Camera, Frame, capture_frame, load_camera
from ._errors import CameraError, CameraSetupError

_log = logging.getLogger(__name__)

#: A thread that hangs in a driver cannot be killed, so only so many are ever left behind.
_MAX_HUNG_THREADS = 8
#: A driver is told to give up this much sooner than it is abandoned, so that it can say why.
_GRACE_SECONDS = 0.5


class Shot(NamedTuple):
    """A frame, and the monotonic times at which it was asked for and handed over."""

    frame: Frame
    requested: float
    replied: float


class _Job(NamedTuple):
    """The monotonic times of one picture. `capture_frame` explains the last two."""

    ask_at: float
    due: float
    deadline: float
    retry_until: float


class CameraWorker:
    """Gives a camera a thread of its own, and replaces both when the camera hangs."""

    def __init__(self, address: str, options: Mapping[str, object] | None = None) -> None:
        self._address = address
        self._options = options
        self._thread: _CameraThread | None = _CameraThread(load_camera(address, options))
        self._hung: list[_CameraThread] = []
        self._pending: Future[Shot] | None = None
        self._on_since: float | None = None
        self._on_seconds = 0.0

    @property
    def is_on(self) -> bool:
        """Whether the camera is powered, so that a picture needs no warm-up."""
        return self._on_since is not None

    def take_on_seconds(self) -> float:
        """Return for how long the camera has been powered since this was last called."""
        if self._on_since is not None:
            self._count_on_time()
            self._on_since = time.monotonic()
        seconds, self._on_seconds = self._on_seconds, 0.0
        return seconds

    async def capture(
        self, due: float, *, timeout_seconds: float, lead_seconds: float = 0, retry_until: float = 0
    ) -> Shot:
        """Take a picture at the monotonic time `due`, or raise `CameraError`.

        A camera that is off is asked `lead_seconds` before: it warms up, and then waits for `due`.
        One that is busy is asked again before `retry_until`.
        """
        thread = self._usable_thread()
        ask_at = due if self.is_on else max(time.monotonic(), due - lead_seconds)
        self._on_since = self._on_since or ask_at
        deadline = asyncio.timeout(due - time.monotonic() + timeout_seconds)
        give_up_at = due + max(timeout_seconds - _GRACE_SECONDS, timeout_seconds / 2)
        self._pending = thread.capture(_Job(ask_at, due, give_up_at, min(retry_until, give_up_at)))
        try:
            async with deadline:
                return await asyncio.wrap_future(self._pending)
        except Exception as error:
            cause = without_secrets_of(self._address, str(error) or type(error).__name__)
            if deadline.expired():
                cause = f"the camera gave no picture in {timeout_seconds:.3g} s"
                self._leave_thread()
            self.release()  # whatever is wrong, the next picture starts afresh
            kind = type(error) if isinstance(error, CameraSetupError) else CameraError
            raise kind(cause) from None

    def abandon(self) -> None:
        """Stop waiting for a capture that was cancelled, so that it delays no other."""
        if self._pending and not self._pending.done():
            self._leave_thread()
        self._pending = None
        self.release()

    def release(self) -> None:
        """Have the camera powered down, without waiting for it."""
        self._count_on_time()
        if self._thread:
            self._thread.release()

    def close(self) -> None:
        """Power the camera down for good."""
        if self._thread:
            self._thread.retire()
            self._thread.join(timeout=2)

    def _leave_thread(self) -> None:
        if self._thread:
            self._thread.retire()
            self._hung.append(self._thread)
            self._thread = None

    def _count_on_time(self) -> None:
        if self._on_since is not None:
            self._on_seconds += time.monotonic() - self._on_since
        self._on_since = None

    def _usable_thread(self) -> "_CameraThread":
        if self._thread is None:
            self._hung = [thread for thread in self._hung if thread.is_alive()]
            if len(self._hung) >= _MAX_HUNG_THREADS:
                raise CameraError("the camera hangs every time that it is opened")
            self._thread = _CameraThread(load_camera(self._address, self._options))
        return self._thread


class _CameraThread(threading.Thread):
    def __init__(self, camera: Camera) -> None:
        super().__init__(name="camera", daemon=True)
        self._camera = camera
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self.start()

    def run(self) -> None:
        while job := self._jobs.get():
            job()
        self._release()

    def capture(self, job: _Job) -> Future[Shot]:
        future: Future[Shot] = Future()
        self._jobs.put(lambda: self._capture(job, future))
        return future

    def release(self) -> None:
        self._jobs.put(self._release)

    def retire(self) -> None:
        self._jobs.put(None)

    def _capture(self, job: _Job, future: Future[Shot]) -> None:
        ask_at, due, deadline, retry_until = job
        # The last stretch is slept here: a thread wakes more punctually than a busy event loop.
        time.sleep(max(0.0, ask_at - time.monotonic()))
        if not future.set_running_or_notify_cancel():
            return
        try:
            requested = max(time.monotonic(), due)
            frame = capture_frame(self._camera, due, deadline=deadline, retry_until=retry_until)
            if time.monotonic() < due and ask_at < due:  # this driver does not wait by itself
                time.sleep(max(0.0, due - time.monotonic()))
                frame = capture_frame(self._camera, due, deadline=deadline, retry_until=retry_until)
            future.set_result(Shot(frame, max(requested, frame.requested or 0), time.monotonic()))
        except Exception as error:
            future.set_exception(error)

    def _release(self) -> None:
        try:
            self._camera.release()
        except Exception as error:
            # An unplugged camera fails once more as it is closed. Its text may hold a password.
            _log.warning("the camera could not be released: %s", type(error).__name__)

"""A camera that fails or hangs costs one picture, and never the event loop."""

import threading
import time
from contextlib import closing

import pytest

from slotwatch_node import CameraError, Frame, _worker


class Scripted:
    def __init__(self, *acts):
        self.acts = list(acts)

    def capture(self, not_before):
        self.acts.pop(0)()
        return Frame(b"picture")

    def release(self):
        pass


def operate(monkeypatch, *cameras):
    supply = iter(cameras)
    monkeypatch.setattr(_worker, "load_camera", lambda *_: next(supply))
    return closing(_worker.CameraWorker("rtsp://user:hunter2@camera/"))


async def test_a_picture_is_never_asked_for_early(monkeypatch):
    with operate(monkeypatch, Scripted(lambda: None)) as worker:
        due = time.monotonic() + 0.05
        assert (await worker.capture(due, timeout_seconds=30)).requested >= due


async def test_a_hung_camera_is_replaced(monkeypatch):
    unhang = threading.Event()
    with operate(monkeypatch, Scripted(unhang.wait), Scripted(lambda: None)) as worker:
        with pytest.raises(CameraError, match="gave no picture"):
            await worker.capture(time.monotonic(), timeout_seconds=0.05)
        shot = await worker.capture(time.monotonic(), timeout_seconds=30)
        unhang.set()
    assert shot.frame.picture == b"picture"


async def test_a_drivers_own_error_loses_its_password(monkeypatch):
    def fail():
        raise OSError("cannot open rtsp://user:hunter2@camera/")

    with operate(monkeypatch, Scripted(fail)) as worker, pytest.raises(CameraError) as caught:
        await worker.capture(time.monotonic(), timeout_seconds=30)
    assert str(caught.value) == "cannot open rtsp://user:***@camera/"

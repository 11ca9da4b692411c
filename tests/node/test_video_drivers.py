"""What the V4L2, RTSP and picamera2 drivers do beyond the contract of all drivers."""

import time
from contextlib import contextmanager

import pytest
from PIL import Image

from slotwatch_node._camera import load_camera
from slotwatch_node._drivers import _video
from slotwatch_node._drivers._frame_clock import FrameClock
from slotwatch_node._errors import CameraError
from support.cameras import picamera2, rtsp, v4l2


@contextmanager
def opened(address):
    camera = load_camera(address)
    try:
        yield camera
    finally:
        camera.release()


@pytest.mark.parametrize("kind", [v4l2, picamera2])
def test_a_frame_is_settled_and_timed_and_release_powers_down(kind, tmp_path):
    with kind.staged(tmp_path) as stage:
        with opened(stage.address) as camera:
            due = time.monotonic()
            frame = camera.capture(due)
        assert frame.picture.getpixel((9, 9)) == pytest.approx((128, 128, 128), abs=4)
        assert due <= frame.exposure[0] < frame.exposure[1] <= time.monotonic()
        assert not stage.powered


@pytest.mark.parametrize("kind", [v4l2, picamera2, rtsp])
def test_a_camera_comes_back_after_an_unplug_and_shows_the_present(kind, tmp_path):
    with kind.staged(tmp_path) as stage, opened(stage.address) as camera:
        camera.capture(time.monotonic())
        stage.unplug()
        with pytest.raises(CameraError, match="no picture from"):
            camera.capture(time.monotonic())
        stage.replug()
        for colour in (200, 0, 0), (0, 0, 200):
            stage.show(Image.new("RGB", (320, 240), colour))
            picture = camera.capture(time.monotonic()).picture
            assert picture.getpixel((9, 9)) == pytest.approx(colour, abs=30)


@pytest.mark.parametrize("truncated", [True, False], ids=["truncated", "flagged"])
def test_damaged_frames_are_refused(truncated, tmp_path, monkeypatch):
    with v4l2.staged(tmp_path) as stage, opened(stage.address) as camera:
        camera.capture(time.monotonic())
        monkeypatch.setattr(_video, "TIMEOUT_SECONDS", 0.5)
        whole = v4l2.jpeg(Image.effect_noise((320, 240), 40))
        stage.data = whole[: len(whole) // 2] + b"\xff\xd9" if truncated else b""
        with pytest.raises(CameraError, match="damaged"):
            camera.capture(time.monotonic())


def test_a_wrong_password_is_named_but_not_shown(tmp_path):
    with rtsp.staged(tmp_path) as stage, pytest.raises(CameraError, match="401") as caught:
        load_camera(stage.address.replace("hunter2", "hunter3")).capture(time.monotonic())
    assert "hunter" not in str(caught.value)


def test_a_backlog_is_never_taken_for_the_present():
    clock = FrameClock(local=False, settling_frames=0)
    for number in range(200):
        taken = 1000 + number / 25
        began = clock.exposure_start(taken - 1000, max(taken, 1002.8 + number / 100))
        assert began <= taken
    assert began == pytest.approx(taken - 2 / 25)

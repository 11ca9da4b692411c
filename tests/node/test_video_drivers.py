"""What the V4L2, RTSP and picamera2 drivers do beyond the contract of all drivers."""

import gc
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from PIL import Image

from slotwatch_node._camera import load_camera
from slotwatch_node._drivers._frame_clock import FrameClock
from slotwatch_node._errors import CameraError, CameraSetupError
from support.cameras import picamera2, rtsp, v4l2


@contextmanager
def opened(address, **options):
    camera = load_camera(address, options) if options else load_camera(address)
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
def test_damaged_frames_are_refused(truncated, tmp_path):
    with v4l2.staged(tmp_path) as stage, opened(stage.address) as camera:
        camera.capture(time.monotonic())
        whole = v4l2.jpeg(Image.effect_noise((320, 240), 40))
        stage.data = whole[: len(whole) // 2] + b"\xff\xd9" if truncated else b""
        with pytest.raises(CameraError, match="damaged"):
            camera.capture(time.monotonic() + 0.1, deadline=time.monotonic() + 0.6)


def test_a_wrong_password_is_named_but_not_shown(tmp_path):
    with rtsp.staged(tmp_path) as stage, pytest.raises(CameraSetupError, match="401") as caught:
        load_camera(stage.address.replace("hunter2", "hunter3")).capture(time.monotonic())
    assert "hunter" not in str(caught.value)


def test_a_backlog_is_never_taken_for_the_present():
    clock = FrameClock(local=False)
    for number in range(200):
        taken = 1000 + number / 25
        began = clock.exposure_start(taken - 1000, max(taken, 1002.8 + number / 100))
        assert began <= taken
    assert began == pytest.approx(taken - 2 / 25)


def is_grey(frame):
    return frame.picture.getpixel((9, 9)) == pytest.approx((128, 128, 128), abs=4)


@pytest.mark.parametrize("kind", [v4l2, picamera2])
def test_a_fast_camera_is_given_time_to_settle(kind, tmp_path):
    with kind.staged(tmp_path) as stage, opened(stage.address) as camera:
        stage.settling_seconds = 0.8
        assert is_grey(camera.capture(time.monotonic()))


def test_a_slow_camera_settles_in_fewer_frames(tmp_path):
    with v4l2.staged(tmp_path) as stage, opened(stage.address) as camera:
        stage.frame_seconds, stage.settling_frames = 0.2, 10
        assert is_grey(camera.capture(time.monotonic()))
        assert stage.frames < 20


@pytest.mark.parametrize(
    ("options", "mode"),
    [
        ({}, ("mjpeg", "320x240", 15)),
        ({"size": "1280x720"}, ("mjpeg", "1280x720", 15)),
        ({"format": "YUYV", "size": [1280, 720], "fps": 29.97}, ("yuyv422", "1280x720", 30)),
    ],
)
def test_a_webcam_keeps_its_mode_but_for_what_is_asked(options, mode, tmp_path):
    with v4l2.staged(tmp_path) as stage, opened(stage.address, **options) as camera:
        camera.capture(time.monotonic())
        assert (stage.format, stage.size, stage.fps) == mode


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "h264"}, "asked for h264, it gives yuyv422 320x240 15 fps"),
        ({"size": "999x999"}, "asked for 999x999, it gives mjpeg 320x240"),
        ({"fps": 60}, "asked for 60 fps, it gives .* 30 fps"),
        ({"format": "png"}, "`format` must be one of .*mjpeg"),
        ({"size": "big"}, "`size` must be"),
        ({"fps": "5"}, "`fps` must be"),
    ],
)
def test_a_mode_that_cannot_be_had_is_an_error(options, message, tmp_path):
    with v4l2.staged(tmp_path) as stage:
        with pytest.raises(CameraError, match=message):
            load_camera(stage.address, options).capture(time.monotonic())
        assert not stage.powered


def test_a_full_usb_bus_is_explained(tmp_path):
    with v4l2.staged(tmp_path) as stage, opened(stage.address) as camera:
        stage.format, stage.bus_is_full = "yuyv422", True
        with pytest.raises(CameraSetupError, match=r"USB.*bandwidth.*mjpeg"):
            camera.capture(time.monotonic())


@pytest.mark.parametrize("fault", ["absent", "busy", "pulled out"])
def test_picamera2_leaks_no_descriptor_when_it_fails(fault, tmp_path):
    def descriptors():
        gc.collect()
        return {link.name for link in Path("/proc/self/fd").iterdir()}

    with picamera2.staged(tmp_path) as stage, opened(stage.address) as camera:
        before = len(descriptors())
        if fault == "pulled out":
            camera.capture(time.monotonic())
        stage.plugged = stage.powered = fault == "busy"
        for _ in range(5):
            with pytest.raises(CameraError):
                camera.capture(time.monotonic())
        assert len(descriptors()) <= before

"""What every camera driver must do, on each camera that `support.cameras` stages."""

import importlib
import pkgutil
import time

import pytest
from PIL import Image

from slotwatch_node._camera import capture_frame, load_camera
from slotwatch_node._errors import CameraError
from slotwatch_node._vision import decode
from slotwatch_protocol import without_secrets_of
from support import cameras

RED, GREEN, BLUE = (Image.new("RGB", (320, 240), name) for name in ("red", "lime", "blue"))
MODULES = {
    name: importlib.import_module(f"{cameras.__name__}.{name}")
    for _, name, _ in pkgutil.iter_modules(cameras.__path__)
}


@pytest.fixture(params=[name for name, module in MODULES.items() if hasattr(module, "staged")])
def stage(request, tmp_path):
    with MODULES[request.param].staged(tmp_path) as stage:
        stage.show(RED)
        yield stage


@pytest.fixture
def camera(stage):
    camera = load(stage)
    yield camera
    camera.release()


def load(stage):
    return load_camera(stage.address, getattr(stage, "options", {}))


def colour(camera):
    now = time.monotonic()
    frame = capture_frame(camera, now, deadline=now + 20, retry_until=now + 1.5)
    pixel = decode(frame.picture).rgb[100, 100]
    return ("red", "green", "blue")[pixel.argmax()]


def test_a_frame_is_fresh_whether_or_not_the_camera_was_released(stage, camera):
    assert colour(camera) == "red"
    stage.show(GREEN)
    assert colour(camera) == "green"
    camera.release()
    camera.release()
    stage.show(BLUE)
    assert colour(camera) == "blue"


def test_no_frame_is_exposed_before_it_is_due(camera):
    due = time.monotonic() + 0.1
    frame = camera.capture(due)
    now = time.monotonic()
    start, end = frame.exposure or (now, now)
    assert due <= start <= end <= now


def test_an_unplugged_camera_fails_with_no_password_and_recovers(stage, camera):
    assert colour(camera) == "red"
    stage.unplug()
    with pytest.raises(CameraError) as caught:
        colour(camera)
    assert str(caught.value) == without_secrets_of(stage.address, str(caught.value))
    stage.replug()
    stage.show(GREEN)
    assert colour(camera) == "green"


def test_a_camera_may_be_absent_until_its_first_capture(stage):
    stage.unplug()
    camera = load(stage)
    camera.release()
    stage.replug()
    try:
        assert colour(camera) == "red"
    finally:
        camera.release()

"""Frames that count for nothing: a repeated one, whoever saw it first, and a huge one."""

import io

import pytest
from PIL import Image

from slotwatch_node import CameraError, Frame
from slotwatch_node._reader import FrameReader
from slotwatch_protocol import Lesson
from slotwatch_sim._scene import Scene


def test_a_frozen_frame_is_still_repeated_after_a_restart(tmp_path):
    scene = Scene(leds=1, seed=0)
    frozen, other = (Frame(scene.picture([True], time=0)) for _ in range(2))
    assert FrameReader(tmp_path, quota_bytes=0).read("r", 0, frozen)[0] == "fresh"
    restarted = FrameReader(tmp_path, quota_bytes=0)
    assert restarted.read("r", 1, frozen)[0] == "repeated"
    assert restarted.read("r", 2, other)[0] == "fresh"


def test_a_huge_picture_is_refused_from_its_header(tmp_path):
    file = io.BytesIO()
    Image.new("1", (9000, 9000)).save(file, "PNG")
    with pytest.raises(CameraError, match="9000 × 9000 pixels, and the limit"):
        FrameReader(tmp_path, quota_bytes=0).read("r", 0, Frame(file.getvalue()))


def test_a_camera_that_froze_as_it_booted_is_not_fresh_though_its_led_has_switched(tmp_path):
    scene, reader = Scene(leds=1, seed=0), FrameReader(tmp_path, quota_bytes=0)
    lesson = Lesson(bits=2, codes={"a": 1})
    for pattern in range(lesson.patterns):
        reader.study(lesson, pattern, Frame(scene.picture([Lesson.lights(pattern, 1)], time=0)))
    reader.conclude("r")
    assert reader.read("r", 0, Frame(scene.picture([False], time=0))).leds == {"a": "dark"}
    frozen = Frame(scene.picture([True], time=0))
    assert reader.is_fresh("r", frozen)
    assert reader.read("r", 10, frozen).quality == "repeated"

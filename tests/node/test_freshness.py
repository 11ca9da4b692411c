"""A frozen scene or a card is never fresh under a clock, and the same camera alive always is."""

from itertools import chain, cycle, islice, repeat

import numpy as np
import pytest
from PIL import Image, ImageDraw

from slotwatch_node import Frame
from slotwatch_node._reader import FrameReader
from slotwatch_node._vision import decode
from slotwatch_protocol import Lesson
from support.footage import (
    OVERLAYS,
    card,
    clipped,
    encode,
    live,
    room,
    stamped,
    through_h264,
    wall,
)

LEGIBLE = [name for name in OVERLAYS if name != "faint"]


@pytest.fixture
def judge(tmp_path):
    """Return "+" for each fresh picture and "-" for each repeated one, from a new process."""

    def judge(pictures, count, *, quality="raw"):
        reader, signs = FrameReader(tmp_path, quota_bytes=0), {"fresh": "+", "repeated": "-"}
        sent = (each if quality == "raw" else encode(each, quality) for each in pictures)
        return "".join(signs[reader.read("r", 0, Frame(each))[0]] for each in islice(sent, count))

    return judge


def dying(scene, *, after):
    pictures = list(islice(live(scene), after))
    yield from pictures
    yield from repeat(pictures[-1])


@pytest.mark.parametrize("quality", [None, 85, 20], ids=["png", "jpeg", "coarse jpeg"])
@pytest.mark.parametrize("overlay", LEGIBLE)
def test_a_scene_is_fresh_until_it_freezes(judge, overlay, quality):
    assert judge(stamped(dying(room(), after=3), overlay), 7, quality=quality) == "+++----"


@pytest.mark.parametrize("size", [(64, 48), (161, 123), (1920, 1080)])
def test_so_it_is_at_any_size(judge, size):
    assert judge(stamped(dying(room(size), after=2), "large"), 4, quality=80) == "++--"


def test_a_barely_legible_clock_does_not_pass_for_noise(judge):
    assert judge(stamped(repeat(room()), "faint"), 8, quality=85) == "+-------"


@pytest.mark.parametrize("overlay", LEGIBLE)
@pytest.mark.parametrize("plain", [card(), card("blue", "NO SIGNAL"), card("black", "offline")])
def test_a_card_is_not_fresh_even_once(judge, plain, overlay):
    assert judge(stamped(repeat(plain), overlay), 3, quality=70) == "---"


@pytest.mark.parametrize("quality", [20, 40])
def test_nor_is_a_pale_one(judge, quality):
    assert (
        judge(stamped(repeat(card((200, 200, 200), "offline")), "middle"), 2, quality=quality)
        == "--"
    )


def test_a_card_between_live_pictures_costs_none_of_them(judge):
    first, *later = islice(live(room()), 3)
    pictures = [first, card(), card("red"), later[0], card(size=(200, 100)), later[1]]
    assert judge(stamped(pictures, "two"), 6, quality=80) == "+--+-+"


@pytest.mark.parametrize("overlay", ["none", "bottom right", "large"])
@pytest.mark.parametrize(
    ("pictures", "quality"),
    [
        pytest.param(lambda: live(room(), noise=0.5), 20, id="little noise"),
        pytest.param(lambda: live(room(), noise=10), 90, id="much noise"),
        pytest.param(lambda: live(wall(), noise=1), 75, id="wall"),
        pytest.param(lambda: clipped(live(room()), 0), 75, id="mostly black"),
        pytest.param(lambda: clipped(live(room()), 255), 75, id="mostly burnt out"),
    ],
)
def test_a_still_room_is_fresh(judge, pictures, quality, overlay):
    assert judge(stamped(pictures(), overlay), 6, quality=quality) == "++++++"


def test_a_ring_of_old_frames_is_not_fresh_under_a_clock(judge):
    assert judge(stamped(cycle(islice(live(room()), 3)), "top left"), 7) == "+++----"


def test_a_restart_forgets_nothing(judge):
    pictures = stamped(dying(room(), after=2), "top left")
    assert [judge(pictures, 1, quality=80) for _ in range(4)] == list("++--")
    assert judge(stamped(live(room(), seed=1), "top left"), 2, quality=80) == "++"


def test_a_camera_that_was_dead_before_the_run_is_not_fresh_in_slot_0(tmp_path):
    reader, pictures = FrameReader(tmp_path, quota_bytes=0), stamped(repeat(room()), "middle")
    reader.remember(Frame(next(pictures)))
    quality, leds, reason = reader.read("r", 0, Frame(next(pictures)))
    assert (quality, leds) == ("repeated", {})
    assert "frozen" in reason


def test_a_change_of_size_neither_revives_a_camera_nor_kills_it(judge):
    sizes = [(320, 240), (160, 120), (320, 240), (320, 240), (640, 360), (160, 120)]
    pictures = (
        each.resize(size) for each, size in zip(dying(room(), after=3), sizes, strict=False)
    )
    assert judge(stamped(pictures, "middle"), 5) == "+++--"


@pytest.mark.parametrize("damage", [b"", b"\xff\n", b"[]\n", b'{"version": 1, "shape": [9, 9]}\n'])
def test_a_damaged_memory_and_the_released_one_do_no_harm(judge, tmp_path, damage):
    (tmp_path / "last-frame.sketch").write_bytes(damage)
    (tmp_path / "last-frame.sha256").write_bytes(decode(room()).digest)
    assert judge([room(), *islice(live(room()), 2)], 3) == "-++"


def test_a_frame_in_which_only_an_led_changed_is_fresh(tmp_path):
    dark, lit = room(), room()
    ImageDraw.Draw(lit).ellipse((100, 100, 110, 110), "white")
    reader, lesson = FrameReader(tmp_path, quota_bytes=0), Lesson(bits=1, codes={"a": 1})
    for pattern in range(lesson.patterns):
        reader.study(lesson, pattern, Frame(lit if Lesson.lights(pattern, 1) else dark))
    reader.conclude("r")
    reader.read("r", 0, Frame(dark))
    readings = [reader.read("r", 1, Frame(each))[:2] for each in (lit, dark, dark)]
    assert readings == [("fresh", {"a": "lit"}), ("fresh", {"a": "dark"}), ("repeated", {})]


def video(pictures, overlay, kilobits=0, fps=10, **options):
    return through_h264(
        stamped(pictures, overlay, fps), kilobits=kilobits, fps=fps, key_seconds=2, **options
    )


def clutter():
    """A scene with detail all over."""
    colours = np.random.default_rng(2).integers(30, 220, (30, 40, 3), np.uint8)
    return Image.fromarray(colours).resize((320, 240), Image.Resampling.BICUBIC)


@pytest.mark.parametrize(("overlay", "kilobits"), [("none", 8), ("none", 30), ("top left", 100)])
def test_healthy_h264_is_fresh(judge, overlay, kilobits):
    # In its first second a starved encoder mends a few places sharply, as a clock would.
    assert judge(video(live(room()), overlay, kilobits), 12)[2:] == "+" * 10


def test_a_starved_encoders_repairs_are_not_taken_for_a_clock(judge):
    assert judge(video(live(clutter()), "none", 8), 14)[2:] == "+" * 12


def test_nor_is_a_blinking_led(tmp_path):
    dark, lit = room(), room()
    ImageDraw.Draw(lit).ellipse((100, 100, 110, 110), "white")
    reader, lesson = FrameReader(tmp_path, quota_bytes=0), Lesson(bits=1, codes={"a": 1})
    taught = [Lesson.lights(pattern, 1) for pattern in range(lesson.patterns)]
    states = taught + [True, False, False] * 4
    seconds = (islice(live(lit if on else dark, seed=n), 5) for n, on in enumerate(states))
    frames = map(Frame, video(chain.from_iterable(seconds), "none", 15, fps=5, preset="ultrafast"))
    for pattern in range(lesson.patterns):
        reader.study(lesson, pattern, next(frames))
    reader.conclude("r")
    assert [reader.read("r", 0, frame).quality for frame in frames] == ["fresh"] * 12


@pytest.mark.parametrize(("source", "sign"), [(live, "+"), (repeat, "-")])
def test_noise_between_key_frames_tells_live_video_from_frozen(judge, source, sign):
    pictures = video(source(room()), "top left", fps=5, crf="28", preset="ultrafast")
    assert judge(pictures, 14)[8:] == sign * 6


def test_frozen_video_that_never_settles_is_not_fresh(judge):
    pictures = video(repeat(next(live(clutter()))), "top left", fps=5, crf="23")
    assert judge(pictures, 24)[16:] == "-" * 8


@pytest.mark.parametrize("kilobits", [8, 100])
def test_key_frames_do_not_keep_a_frozen_stream_fresh(judge, kilobits):
    assert judge(video(repeat(room()), "top left", kilobits), 18)[10:] == "-" * 8


@pytest.mark.parametrize("kilobits", [8, 100])
def test_a_card_is_never_fresh_through_h264(judge, kilobits):
    assert judge(video(repeat(card("blue", "NO SIGNAL")), "middle", kilobits), 8) == "-" * 8

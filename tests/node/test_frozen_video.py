"""Video of a frozen picture is never fresh, while the same camera alive is."""

import time
from itertools import islice, repeat

import av
import pytest

from slotwatch_node._camera import load_camera
from slotwatch_node._drivers._frozen_video import FrozenVideo
from slotwatch_node._reader import FrameReader
from support.cameras import rtsp
from support.footage import h264, live, room, stamped

FPS = 10


def frozen(scene):
    return repeat(next(live(scene)))


def packets(source, overlay, seconds, *, kilobits=0, key_seconds=2, **options):
    pictures = islice(stamped(source(room()), overlay, FPS), seconds * FPS)
    return h264(pictures, kilobits=kilobits, fps=FPS, key_seconds=key_seconds, **options)


def answers(packets, *, quantisers=True):
    """Return all that is said of a stream, from when it is first known."""
    decoder, video, said = av.CodecContext.create("h264", "r"), FrozenVideo(), []
    decoder.options = {"export_side_data": "venc_params"} if quantisers else {}
    for packet in packets:
        for frame in decoder.decode(packet):
            video.add(frame, frame.pts / FPS)
            said += [video.frozen] if video.is_known else []
    return said


@pytest.mark.parametrize("source", [live, frozen])
@pytest.mark.parametrize(
    ("overlay", "settings"),
    [
        ("top left", {"kilobits": 100, "key_seconds": 25}),
        ("large", {"kilobits": 300, "key_seconds": 1}),
        ("bar", {"crf": "28", "preset": "ultrafast"}),
        ("two", {"crf": "23", "tune": "film"}),  # with B-frames
        ("faint", {"kilobits": 300}),
        ("none", {"kilobits": 300}),
    ],
)
def test_a_stream_is_judged_rightly_from_its_first_picture(source, overlay, settings):
    assert set(answers(packets(source, overlay, 7, **settings))) == {source is frozen}


@pytest.mark.parametrize("source", [live, frozen])
def test_also_where_the_decoder_tells_no_quantisers(source):
    stream = packets(source, "two", 7, kilobits=300)
    assert set(answers(stream, quantisers=False)) == {source is frozen}


@pytest.mark.parametrize("kilobits", [8, 30])
def test_starved_video_with_no_clock_is_taken_for_live(kilobits):
    assert set(answers(packets(live, "none", 8, kilobits=kilobits))) == {False}


def test_a_freeze_shows_within_three_seconds():
    def dying(scene):
        yield from islice(live(scene), 2 * FPS)
        yield from frozen(scene)

    said = answers(packets(dying, "two", 7, kilobits=200))
    assert not said[0]
    assert all(said[-2 * FPS + 2 :])


@pytest.mark.parametrize(("source", "quality"), [(live, "fresh"), (frozen, "repeated")])
def test_the_very_first_picture_over_rtsp(source, quality, tmp_path):
    stream = packets(source, "top left", 6, kilobits=200, key_seconds=25)
    with rtsp.staged(tmp_path, h264=list(stream)) as stage:
        camera = load_camera(stage.address)
        try:
            frame = camera.capture(time.monotonic(), deadline=time.monotonic() + 20)
        finally:
            camera.release()
    assert FrameReader(tmp_path, quota_bytes=0).read("run", 0, frame).quality == quality

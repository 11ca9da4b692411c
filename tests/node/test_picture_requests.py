"""A node shows its kept pictures on demand, and the controller keeps those that a run needs."""

import asyncio
import io
import threading
from contextlib import asynccontextmanager

import numpy as np
import pytest
from PIL import Image, ImageDraw

from slotwatch_controller._runs._pictures import Pictures, keep_evidence
from slotwatch_node import Frame, _worker
from slotwatch_node._daemon import NodeConfig, serve
from slotwatch_node._reader import FrameReader
from slotwatch_node._requests import Requests
from slotwatch_protocol import Broker, Lesson, PictureRequest
from support.brokers import mosquitto
from support.stored_runs import StoredRun, frame
from support.waiting import until

LED = (240, 60)
#: It takes more than any one message holds, and ends with a whole part.
LARGE = b"\xff\xd8" + np.random.default_rng(0).bytes(3_000_000 - 2)


def scene(lit):
    blocks = np.random.default_rng(0).integers(40, 110, (15, 20), np.uint8)
    image = Image.fromarray(blocks).resize((320, 240), Image.NEAREST).convert("RGB")
    if lit:
        x, y = LED
        ImageDraw.Draw(image).ellipse((x - 4, y - 4, x + 4, y + 4), fill=(255, 40, 40))
    return image


def taught(state, name="a"):
    reader, lesson = FrameReader(state, quota_bytes=10**8), Lesson(bits=1, codes={name: 1})
    for pattern in range(lesson.patterns):
        reader.study(lesson, pattern, Frame(scene(lesson.lights(pattern, 1))))
    assert reader.conclude("r1").codes == (1,)
    return reader


def ringed(jpeg):
    """Say whether there is white on both sides of the LED, which is drawn at twice its size."""
    grey = Image.open(io.BytesIO(jpeg)).convert("L")
    x, y = 2 * LED[0], 2 * LED[1]
    sides = (grey.crop((x + dx - 3, y - 3, x + dx + 3, y + 3)) for dx in (-15, 15))
    return all(side.getextrema()[1] > 200 for side in sides)


@pytest.mark.parametrize("name", ["a", "門\n" * 50])
def test_leds_are_marked_only_by_that_runs_calibration(tmp_path, name):
    reader = taught(tmp_path, name)
    reader.evidence.keep("r1", 0, scene(True))
    reader.evidence.keep("r1", 1, Image.new("RGB", (320, 240)))
    reader.evidence.keep("r2", 0, scene(True))
    assert ringed(reader.show("r1", 0))
    assert ringed(reader.show("r1", 1))
    assert not ringed(reader.show("r2", 0))
    assert reader.show("r1", 2) is None


def test_a_large_noisy_picture_is_made_to_fit(tmp_path):
    reader = FrameReader(tmp_path, quota_bytes=10**8)
    noise = np.random.default_rng(0).integers(0, 256, (1200, 1600, 3), np.uint8)
    reader.evidence.keep("r1", 0, Image.fromarray(noise))
    assert len(reader.evidence.find("r1", 0)) > 1_000_000
    assert len(reader.show("r1", 0)) <= 200_000


async def test_a_flood_of_requests_is_cut_short_and_repeats_are_merged(tmp_path):
    gate, sent = threading.Event(), []
    evidence = FrameReader(tmp_path, quota_bytes=0).evidence
    requests = Requests(evidence, lambda run, slot: gate.wait(10) and b"jpeg", sent.append)
    for slot in [0, 0, *range(100)]:
        requests.take(PictureRequest(run="r1", slot=slot))
    gate.set()
    await until(lambda: len(sent) >= 8)
    requests.take(PictureRequest(run="r1", slot=500))
    await until(lambda: sent[-1].slot == 500)
    assert [picture.slot for picture in sent] == [*range(8), 500]


class Unused:
    def release(self):
        pass


@asynccontextmanager
async def rig(folder, monkeypatch):
    reader = taught(folder / "state")
    for slot in range(10):
        reader.evidence.keep("r1", slot, scene(slot in (2, 6)))
    reader.evidence.keep("r1", 11, b"\xff\xd8damaged")
    reader.evidence.keep("r1", 20, LARGE)
    monkeypatch.setattr(_worker, "load_camera", lambda *_: Unused())
    with mosquitto(folder) as broker:
        config = NodeConfig(
            testbed="bench", name="cam1", camera="fake:", broker={"url": broker.url}
        )
        daemon = asyncio.create_task(serve(config, folder / "state"))
        try:
            yield Broker.from_url(broker.url)
        finally:
            daemon.cancel()
            await asyncio.wait([daemon])


async def test_pictures_cross_the_broker_and_evidence_is_kept(tmp_path, monkeypatch):
    run = StoredRun()
    run.results["cam1", 6] = "cam1", frame(6, "dark")
    run.results["cam1", 0] = "cam1", frame(0, "lit")
    run.results["cam1", 1] = "cam1", frame(1, "dark")
    async with (
        rig(tmp_path, monkeypatch) as broker,
        Pictures(broker, "bench", timeout_seconds=20) as pictures,
    ):
        one, same = await asyncio.gather(*(pictures.fetch("cam1", "r1", 2) for _ in range(2)))
        assert one == same
        assert ringed(one)
        for absent in [("r1", 10), ("r1", 11), ("r1", -1), ("r9", 2), ("../r1", 2)]:
            assert await pictures.ask("cam1", *absent) is None
        with run.write() as store:
            await keep_evidence(pictures, store, "r1")
            assert not store.dirty
            assert store.pictures("r1") == [("cam1", 0), ("cam1", 2), ("cam1", 6)]
            assert store.picture("r1", "cam1", 2) == one


async def test_an_original_comes_whole_though_others_ask_for_the_same_slot(tmp_path, monkeypatch):
    async with (
        rig(tmp_path, monkeypatch) as broker,
        Pictures(broker, "bench", timeout_seconds=20) as pictures,
    ):
        large = await asyncio.gather(*(pictures.original("cam1", "r1", 20) for _ in range(2)))
        assert [(each.jpeg == LARGE, each.reduced) for each in large] == [(True, False)] * 2
        marked, small = await asyncio.gather(
            pictures.fetch("cam1", "r1", 2), pictures.original("cam1", "r1", 2)
        )
        assert ringed(marked)
        assert small.jpeg == next(tmp_path.glob("state/pictures/*/2.jpg")).read_bytes()
        for run, slot, following in [("r1", 12, 20), ("r1", 21, None), ("../r1", 0, None)]:
            assert await pictures.original("cam1", run, slot) == (None, False, following)


async def test_silent_cameras_leave_a_run_without_pictures(tmp_path):
    with mosquitto(tmp_path) as broker, StoredRun().write() as store:
        async with Pictures(Broker.from_url(broker.url), "bench", timeout_seconds=0.1) as pictures:
            assert await pictures.fetch("cam1", "r1", 2) is None
            await keep_evidence(pictures, store, "r1")
        assert store.pictures("r1") == []

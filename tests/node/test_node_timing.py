"""The camera daemon rests a slow camera, measures lag, and does not wait for its own reading."""

import asyncio
import threading
import time
from contextlib import asynccontextmanager

import pytest
from PIL import Image

from slotwatch_node import Frame, _worker
from slotwatch_node._daemon import NodeConfig, serve
from slotwatch_node._reader import FrameReader
from slotwatch_protocol import Lesson
from slotwatch_sim._scene import Scene
from support.brokers import mosquitto
from support.conductor import Conductor, camera_command
from support.waiting import until


@pytest.fixture
def node(tmp_path, monkeypatch):
    @asynccontextmanager
    async def start(camera):
        monkeypatch.setattr(_worker, "load_camera", lambda *_: camera)
        with mosquitto(tmp_path) as broker:
            settings = {"version": 1, "testbed": "t", "name": "cam1", "camera": "fake:"}
            config = NodeConfig(**settings, broker={"url": broker.url})
            async with Conductor(broker.url) as conductor:
                daemon = asyncio.create_task(serve(config, tmp_path / "state"))
                await until(lambda: conductor.status and conductor.status.run)
                yield conductor
                daemon.cancel()
                await asyncio.wait([daemon])

    return start


class SlowToWake:
    def __init__(self):
        self.scene, self.on, self.woken = Scene(leds=1, seed=0), False, []

    def capture(self, not_before):
        if not self.on:
            self.on = True
            self.woken.append(not_before - time.monotonic())
            time.sleep(0.4)
        time.sleep(max(0, not_before - time.monotonic()))
        now = time.monotonic()
        return Frame(self.scene.picture([False], time=now), exposure=(now, now))

    def release(self):
        self.on = False


async def test_a_camera_is_off_across_a_long_gap_and_woken_ahead_of_its_slot(node):
    camera = SlowToWake()
    async with node(camera) as conductor:
        command = camera_command(4, slot_seconds=1.5).model_copy(update={"on": (0, 3)})
        conductor.command = command
        await until(lambda: len(conductor.results(command)) == 2)
    assert len(camera.woken) == 2
    assert camera.woken[1] > 0
    assert 0.8 < sum(frame.on_seconds for frame in conductor.results(command)) < 4.5


class Lagging:
    """Shows the LED as it was a quarter of a second ago."""

    def __init__(self, lesson):
        self.scene, self.lesson, self.grid = Scene(leds=1, seed=0), lesson, None

    def capture(self, not_before):
        time.sleep(max(0, not_before - time.monotonic()))
        pattern = max(0, self.grid.slot_at(time.monotonic() - 0.25))
        return Frame(self.scene.picture([self.lesson.lights(pattern, 1)], time=0))

    def release(self):
        pass


async def test_the_measured_lag_is_never_below_the_true_one(node):
    camera = Lagging(lesson := Lesson(bits=1, codes={"a": 1}))
    async with node(camera) as conductor:
        command = camera_command(4, lead_seconds=1.2, slot_seconds=1.5)
        camera.grid, conductor.command = command.grid, command.model_copy(update={"lesson": lesson})
        [learnt] = await until(lambda: conductor.results(command))
    assert (learnt.codes, learnt.problem) == ((1,), None)
    assert 0.24 <= learnt.lag_seconds < 1.5


class OneBuffer:
    """Draws each picture over the last, in a shade that counts them."""

    def __init__(self):
        self.buffer, self.taken, self.has_taken_two = Image.new("L", (64, 48)), 0, threading.Event()

    def capture(self, not_before):
        time.sleep(max(0, not_before - time.monotonic()))
        self.taken += 1
        self.buffer.paste(self.taken, (0, 0, *self.buffer.size))
        if self.taken == 2:
            self.has_taken_two.set()
        now = time.monotonic()
        return Frame(self.buffer, exposure=(now, now))

    def release(self):
        pass


async def test_a_frame_is_read_unspoilt_while_the_next_is_taken(node, monkeypatch):
    camera, readings = OneBuffer(), []

    def read(_reader, _run, slot, frame):
        overlapped = camera.has_taken_two.wait(10)
        readings.append((slot, overlapped, frame.picture.getpixel((0, 0))))
        return "fresh", {}, None

    monkeypatch.setattr(FrameReader, "read", read)
    async with node(camera) as conductor:
        conductor.command = command = camera_command(2, lead_seconds=1, slot_seconds=0.6)
        await until(lambda: len(conductor.results(command)) == 2)
    assert readings == [(0, True, 1), (1, True, 2)]
    results = [(result.type, result.slot) for result in conductor.results(command)]
    assert results == [("observation", 0), ("observation", 1)]

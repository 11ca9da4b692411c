"""The simulated camera shows what gpiozero's pins are doing, and nothing else."""

import time
from contextlib import suppress

import numpy as np
import pytest
from gpiozero import LED, BadPinFactory

from slotwatch_node import CameraError
from slotwatch_node._reader import FrameReader
from slotwatch_sim._camera import SimulatedCamera, View
from slotwatch_sim._pins import SimulatedFactory, board_environment
from slotwatch_sim._scene import Scene
from slotwatch_sim._switch import SimulatedSwitch
from slotwatch_sim._world import Damage, World

BOARD, CAMERA = 28, 56
PIN, OTHER_PIN = 2, 17  # pin 2 has a pull-up, which is not to be taken for a lit LED


class Bench:
    def __init__(self, folder):
        self.world = World.create(folder / "world", cells=57)
        self.pins = SimulatedFactory()
        view = View(world=folder / "world", cell=CAMERA, leds=(BOARD + PIN,))
        self.address = view.save(folder / "view.json")
        self.camera = SimulatedCamera(self.address)
        self.dark = self.picture()

    def picture(self):
        return np.asarray(self.camera.capture(0).picture, dtype=float)

    def sees_light(self):
        picture = self.picture()
        return (picture - self.dark * picture.mean() / self.dark.mean()).max() > 60


@pytest.fixture
def bench(tmp_path, monkeypatch):
    for name, value in board_environment(tmp_path / "world", BOARD).items():
        monkeypatch.setenv(name, value)
    bench = Bench(tmp_path)
    yield bench
    bench.pins.close()


def test_the_picture_follows_the_pin(bench):
    with LED(PIN, pin_factory=bench.pins) as led:
        assert not bench.sees_light()
        led.on()
        assert bench.sees_light()
        led.off()
        assert not bench.sees_light()
        led.on()
    assert not bench.sees_light()


def test_an_led_out_of_sight_does_not_show(bench):
    with LED(OTHER_PIN, pin_factory=bench.pins, initial_value=True):
        assert not bench.sees_light()


@pytest.mark.parametrize(("damage", "driven"), [(Damage.DEAD, True), (Damage.STUCK, False)])
def test_a_broken_led_shows_in_the_picture_but_not_on_its_pin(bench, damage, driven):
    bench.world.inflict(BOARD + PIN, damage)
    with LED(PIN, pin_factory=bench.pins, initial_value=driven) as led:
        assert led.is_lit == driven
        assert bench.sees_light() != driven


def test_a_covered_lens_gives_only_noise(bench):
    bench.world.inflict(CAMERA, Damage.BLIND)
    with LED(PIN, pin_factory=bench.pins, initial_value=True):
        assert 0 < bench.picture().max() < 25


def test_exposure_is_never_early_and_a_released_camera_works_again(bench):
    bench.camera.release()
    due = time.monotonic() + 0.02
    start, end = bench.camera.capture(due).exposure
    assert due <= start <= end <= time.monotonic()


def test_the_pins_explain_themselves_outside_a_rig():
    with pytest.raises(BadPinFactory, match="slotwatch demo"):
        SimulatedFactory()


def test_frames_have_noise_and_wandering_brightness():
    scene = Scene(leds=1, seed=1)
    first, second = (np.asarray(scene.picture([False], time=0), dtype=float) for _ in range(2))
    assert first.shape == (120, 160, 3)
    assert 2 < (first - second).std() < 5
    means = [np.mean(scene.picture([False], time=second)) for second in range(40)]
    assert 1.25 < max(means) / min(means) < 1.55


def test_each_of_many_leds_has_a_place_of_its_own():
    scene = Scene(leds=45, seed=2)
    dark = np.asarray(scene.picture([False] * 45, time=0), dtype=float)
    spots = [
        (np.asarray(scene.picture(list(lit), time=0)) - dark).max(axis=2) > 40
        for lit in np.eye(45, dtype=bool)
    ]
    assert min(spot.sum() for spot in spots) > 30
    assert np.sum(spots, axis=0).max() == 1


@pytest.mark.parametrize("small", [False, True])
@pytest.mark.parametrize(
    ("damage", "quality"),
    [(Damage.FROZEN_CLOCK, "repeated"), (Damage.CARD, "repeated")]
    + [(each, "fresh") for each in (Damage.RESIZED, Damage.NIGHT, Damage.MOVED, Damage.UNREADABLE)],
)
def test_frames_that_all_differ_are_fresh_only_if_alive(tmp_path, damage, quality, small):
    world = World.create(tmp_path / "world", cells=2)
    view = View(world=tmp_path / "world", cell=1, leds=(0,), small=small)
    camera = SimulatedCamera(view.save(tmp_path / "view.json"))
    reader = FrameReader(tmp_path, quota_bytes=0)
    reader.remember(camera.capture(0))
    world.inflict(1, damage)
    frames = [camera.capture(time.monotonic() + 0.11) for _ in range(2)]
    assert frames[0].picture != frames[1].picture
    assert [reader.read("r", 0, frame).quality for frame in frames] == [quality] * 2


def test_a_stale_camera_shows_the_light_three_requests_late(bench):
    bench.world.inflict(CAMERA, Damage.STALE)
    assert bench.camera.capture(0).exposure is None
    with LED(PIN, pin_factory=bench.pins, initial_value=True):
        assert [bench.sees_light() for _ in range(4)] == [False, False, False, True]


def test_a_slow_camera_takes_seconds_to_wake(bench):
    bench.world.inflict(CAMERA, Damage.SLOW)
    asked = time.monotonic()
    assert SimulatedCamera(bench.address).capture(0).exposure is None
    assert time.monotonic() - asked >= 3


def test_a_busy_camera_fails_only_with_no_time_to_ask_again(bench):
    bench.world.inflict(CAMERA, Damage.BUSY)
    with pytest.raises(CameraError, match="busy"):
        bench.camera.capture(0, retry_until=0)
    assert all(bench.camera.capture(0).picture for _ in range(4))


def test_with_a_switch_it_answers_once_booted_and_a_cut_ends_a_hang(bench, tmp_path, monkeypatch):
    view = View(world=tmp_path / "world", cell=CAMERA, leds=(), boot_seconds=60)
    address = view.save(tmp_path / "switched.json")
    camera, switch, clock = SimulatedCamera(address), SimulatedSwitch(address), [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def answers_after(seconds):
        clock[0] += seconds
        with suppress(CameraError):
            return bool(camera.capture(0))
        return False

    assert not answers_after(100)
    switch.turn(on=True)
    assert [answers_after(59), answers_after(2)] == [False, True]
    bench.world.inflict(CAMERA, Damage.HUNG)
    assert not answers_after(100)
    switch.turn(on=False)
    switch.turn(on=True)
    assert [answers_after(59), answers_after(2)] == [False, True]

"""The simulated camera shows what gpiozero's pins are doing, and nothing else."""

import time

import numpy as np
import pytest
from gpiozero import LED, BadPinFactory

from slotwatch_sim._camera import SimulatedCamera, View
from slotwatch_sim._pins import SimulatedFactory, board_environment
from slotwatch_sim._scene import Scene
from slotwatch_sim._world import Damage, World

BOARD, CAMERA = 28, 56
PIN, OTHER_PIN = 2, 17  # pin 2 has a pull-up, which is not to be taken for a lit LED


class Bench:
    def __init__(self, folder):
        self.world = World.create(folder / "world", cells=57)
        self.pins = SimulatedFactory()
        view = View(world=folder / "world", cell=CAMERA, leds=(BOARD + PIN,))
        self.camera = SimulatedCamera(view.save(folder / "view.json"))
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

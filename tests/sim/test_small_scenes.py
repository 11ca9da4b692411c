"""The detector learns the simulator's smallest frames, in which LEDs fill much of the view."""

import numpy as np
import pytest

from slotwatch_node._vision import Learner, decode
from slotwatch_protocol import Lesson
from slotwatch_sim._scene import Scene


@pytest.mark.parametrize("seed", [2016, 2426])
def test_lit_leds_are_not_taken_for_a_movement_of_the_camera(seed):
    lesson, scene = Lesson(bits=11, codes={}), Scene(leds=4, seed=seed, small=True)
    codes = np.random.default_rng(seed).choice(2000, 4, replace=False) + 1
    learner = Learner(lesson)
    for pattern in range(lesson.patterns):
        lit = [lesson.lights(pattern, code) for code in codes]
        learner.add(pattern, decode(scene.picture(lit, time=2 * pattern)))
    assert set(learner.finish().codes) == set(codes)


@pytest.mark.parametrize("seed", range(12))
def test_lit_leds_are_read_in_more_light_than_they_were_taught_in(seed):
    scene = Scene(leds=6, seed=seed, small=True)
    scene._noise = np.random.default_rng(seed)
    by_light = sorted(np.arange(0, 70, 0.1), key=scene._brightness)
    lesson = Lesson(bits=3, codes={str(code): code for code in range(1, 7)})
    learner = Learner(lesson)
    for pattern in range(lesson.patterns):
        lit = [lesson.lights(pattern, code) for code in lesson.codes.values()]
        learner.add(pattern, decode(scene.picture(lit, time=by_light[0])))
    detector = learner.finish()
    for time in by_light[-1::-100]:
        assert set(detector.read(decode(scene.picture([True] * 6, time=time))).values()) == {"lit"}

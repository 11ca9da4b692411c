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

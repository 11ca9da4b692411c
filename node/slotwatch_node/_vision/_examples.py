"""Teaches a detector from saved pictures, by composing the preflight that they imply."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from slotwatch_protocol import Lesson

from .._errors import CalibrationError
from ._detector import Detector
from ._learner import Learner
from ._picture import Levels, Picture
from ._scene import Scene

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def teach(dark: Picture, lit: Mapping[str, Picture]) -> Detector:
    """Learn from a dark picture and one of each LED lit alone, or raise `CalibrationError`."""
    if dark.exposure_fault:
        raise CalibrationError(f"the dark picture is all {dark.exposure_fault}; take it again")
    glows = {name: _glow(name, dark, picture) for name, picture in lit.items()}
    codes = {name: code for code, name in enumerate(lit, 1)}
    lesson = Lesson(bits=len(lit).bit_length(), codes=codes)
    learner = Learner(lesson)
    for pattern in range(lesson.patterns):
        glow = np.zeros(dark.rgb.shape, np.float32)
        for name, code in codes.items():
            if lesson.lights(pattern, code):
                np.maximum(glow, glows[name], out=glow)
        rgb = np.minimum(dark.rgb + glow, 255).astype(np.uint8)
        learner.add(pattern, replace(dark, rgb=rgb, grey=(rgb @ _LUMA).round().astype(np.uint8)))
    detector = learner.finish()
    if missing := [name for name in lit if name not in detector.names]:
        raise CalibrationError(
            f"no LED was found for {', '.join(map(repr, missing))}; "
            "give each name a picture in which that LED alone is lit"
        )
    return detector


def _glow(name: str, dark: Picture, lit: Picture) -> Levels:
    """Return the light that an LED adds, at the dark picture's position and exposure."""
    view = Scene.of(dark).away_from_leds(lit).find(lit)
    if view is None:
        raise CalibrationError(
            f"the picture of {name!r} does not show the dark picture's scene; "
            "take both with the same camera, in the same place"
        )
    places = np.moveaxis(np.indices(dark.grey.shape), 0, -1)
    glow = (view.at(places) / view.gain - dark.rgb) * view.holds(places)[..., None]
    return np.asarray(glow, np.float32)

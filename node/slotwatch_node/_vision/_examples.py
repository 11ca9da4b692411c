"""Teaches a detector from saved pictures, by composing the preflight that they imply."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from slotwatch_protocol import Lesson

from .._errors import CalibrationError
from ._alignment import STILL, inside, sample
from ._detector import Detector
from ._learner import Learner, lines_up, strips
from ._picture import Picture, Places
from ._scene import Scene, View, shifts_within

_LARGEST_GLOW = 0.06  # of the picture
_LEAST_GLOW = 6  # a smaller rise is noise, which must not add up over the LEDs


def teach(dark: Picture, lit: Mapping[str, Picture]) -> Detector:
    """Learn from a dark picture and one of each LED lit alone, or raise `CalibrationError`."""
    if dark.exposure_fault:
        raise CalibrationError(f"the dark picture is all {dark.exposure_fault}; take it again")
    views = {name: _view(name, dark, picture) for name, picture in lit.items()}
    glows = {name: _glow(dark, view) for name, view in views.items()}
    codes = {name: code for code, name in enumerate(lit, 1)}
    lesson = Lesson(bits=len(lit).bit_length(), codes=codes)
    learner = Learner(lesson)
    for pattern in range(lesson.patterns):
        light = dark.rgb.astype(np.int32)
        for name, code in codes.items():
            if lesson.lights(pattern, code):
                light += glows[name]
        rgb = light.clip(0, 255).astype(np.uint8)
        grey = np.asarray(Image.fromarray(rgb).convert("L"))
        learner.add(pattern, replace(dark, rgb=rgb, grey=grey))
    detector = learner.finish()
    if missing := [name for name in lit if name not in detector.names]:
        raise CalibrationError(
            f"no LED was found for {', '.join(map(repr, missing))}; "
            "give each name a picture in which that LED alone is lit"
        )
    for name, (x, y) in detector.locate(dark).items():
        place = (np.array([y, x]) * dark.grey.shape).astype(np.intp)
        moved = views[name].pose is not STILL
        if _is_displacement(dark, glows[name], place) or (
            moved and not _stands_out(dark, glows[name], place)
        ):
            raise _not_lined_up(name)
    return detector


def _not_lined_up(name: str) -> CalibrationError:
    return CalibrationError(
        f"the picture of {name!r} does not line up with the dark picture; "
        "take both with the same camera, fixed in one place"
    )


def _is_displacement(dark: Picture, glow: NDArray[np.int16], place: Places) -> bool:
    """Say whether what seems a glow at `place` is only something close by that has moved there."""
    places = place + 2 * shifts_within(4)
    added = sample(glow, places)
    glows = added.any(axis=1)
    lit = sample(dark.rgb, places) + added
    misfits = (sample(dark.rgb, places + shifts_within(10)[:, None]) - lit)[:, glows] ** 2
    return bool(misfits.sum(axis=(1, 2)).min() < 0.25 * (added**2).sum())


def _stands_out(dark: Picture, glow: NDArray[np.int16], place: Places) -> bool:
    """Say whether the glow at `place` is small, whole, and brighter than anything close by was.

    A camera that has moved sees other edges and other sheens, which are seldom all three.
    """
    places = place + shifts_within(3)
    added = sample(glow, places)
    nearby = sample(dark.rgb, places + shifts_within(4)[:, None]).max(axis=0)
    return bool(
        (glow.max(axis=2) > added.max() / 2).mean() <= _LARGEST_GLOW
        and inside(place + shifts_within(6), dark.grey.shape).all()
        and (sample(dark.rgb, places) + added - nearby).max() >= 0.45 * added.max()
    )


def _view(name: str, dark: Picture, lit: Picture) -> View:
    """Return how an LED's picture lies over the dark one."""
    view = Scene.of(dark).away_from_leds(lit).find(lit) if lit.size == dark.size else None
    if view is None or not lines_up(dark, view):
        raise _not_lined_up(name)
    return view


def _glow(dark: Picture, view: View) -> NDArray[np.int16]:
    """Return the light that an LED adds, at the dark picture's position and exposure."""
    glow = np.empty(dark.rgb.shape, np.int16)
    for rows, places in strips(dark):
        change = view.at(places) / view.gain - dark.rgb[rows]
        glows = view.holds(places) & (change.max(axis=2) >= _LEAST_GLOW)
        glow[rows] = change.round() * glows[..., None]
    return glow

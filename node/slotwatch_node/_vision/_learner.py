"""Finds LEDs in a preflight's pictures, by decoding the code that each pixel flashes."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from slotwatch_protocol import Lesson

from .._errors import CalibrationError
from ._alignment import STILL
from ._detector import Detector
from ._fit import CORE
from ._picture import Levels, Picture, Places
from ._scene import LUMA, SATURATED, Scene, View, middle, noise_of
from ._spots import Spots

_LEAST_SWING = 20.0  # levels out of 255
_LEAST_RISE = 0.3  # of a pixel's dark level: mains flicker stays below this
_NOISE_DEVIATIONS = 6.0
_LEAST_PURITY = 0.5  # of its swing, a pixel must show this much in every pair
_LEAST_PIXELS = 4
_MOST_PIXELS = 60_000
_SURROUND = 160  # places round an LED
_MOST_DARKENED = 0.025  # of the pixels, in pictures that line up


class Learner:
    """Takes the picture of each pattern in turn, and ends with a `Detector`.

    If a picture is unusable, the detector has no codes and `problem` says why.
    """

    def __init__(self, lesson: Lesson) -> None:
        self.problem: str | None = None
        self._lesson = lesson
        self._added = 0
        self._pose = STILL
        self._dark: Picture | None = None
        self._pixels: _Pixels | None = None

    def add(self, pattern: int, picture: Picture) -> None:
        """Learn from the picture of `pattern`. Patterns come once each, in order from 0."""
        if pattern != self._added or pattern >= self._lesson.patterns:
            raise CalibrationError(
                f"pattern {pattern} came after {self._added} of {self._lesson.patterns} patterns; "
                "repeat the preflight"
            )
        self._added += 1
        if self.problem:
            return
        picture = replace(picture, source=b"")  # lets the full-size picture go
        if fault := picture.exposure_fault:
            self.problem = f"pattern {pattern} looked all {fault}; check the lens and the lighting"
        elif self._dark is None:
            self._dark = picture
        elif not self._compare(self._dark, picture):
            self.problem = (
                f"pattern {pattern} does not line up with the first picture; "
                "keep the camera still and its view clear"
            )

    def finish(self) -> Detector:
        """Return the detector, once every pattern has been added."""
        if self._added < self._lesson.patterns:
            raise CalibrationError(
                f"only {self._added} of {self._lesson.patterns} patterns were seen; "
                "repeat the preflight"
            )
        if self.problem or self._pixels is None:
            return Detector()
        found = dict(self._pixels.leds())
        own = {name: found[code] for name, code in self._lesson.codes.items() if code in found}
        if not own:
            return Detector(codes=found)
        spots = self._pixels.spots(
            np.stack(list(own.values())), [self._lesson.codes[n] for n in own]
        )
        return Detector(codes=found, names=own, calibration=(self._pixels.scene, spots))

    def _compare(self, dark: Picture, picture: Picture) -> bool:
        """Add a picture after the first, and say whether it shows the same scene."""
        scene = self._pixels.scene if self._pixels else Scene.of(dark).away_from_leds(picture)
        view = scene.find(picture, self._pose) if picture.size == dark.size else None
        if view is None or not lines_up(dark, view):
            return False
        self._pose = view.pose
        if self._pixels:
            self._pixels.add(view)
        else:
            self._pixels = _Pixels(scene, dark, view)
        return True


class _Pixels:
    """The pixels that brightened when every LED lit, and the codes that they have spelt so far.

    A pixel's swing is that rise, in the channel where it is greatest. Its margin is the least
    difference that it has shown between a plain picture and the inverted one.
    """

    def __init__(self, scene: Scene, dark: Picture, lit: View) -> None:
        self.scene = scene
        self._dark = View(dark, STILL, np.ones(3, np.float32))
        self._lit = lit
        swing, channel, rise = _swings(self._dark, lit)
        self._least = max(_LEAST_SWING, _NOISE_DEVIATIONS * noise_of(swing[::2, ::2]))
        self._bands = np.quantile(swing, 0.1, axis=1)
        chosen = np.flatnonzero(swing >= self._least / 2)  # halos too
        chosen = np.sort(chosen[np.argsort(-swing.ravel()[chosen])[:_MOST_PIXELS]])
        self._chosen = chosen
        self._rise = rise.ravel()[chosen]
        self._places = np.stack(np.unravel_index(chosen, swing.shape), axis=1)
        self._channel = channel.ravel()[chosen]
        self._swing = swing.ravel()[chosen]
        self._margin = self._swing.copy()
        self._codes = np.zeros(len(chosen), np.int32)
        self._bit = 0
        self._seen: list[tuple[NDArray[np.uint8], Levels]] = []  # each picture's colours and gain
        self._plain: Levels | None = None

    def add(self, view: View) -> None:
        """Take the next picture of a bit, plain or inverted."""
        parts = np.array_split(self._places, 1 + len(self._places) // 5000)  # keeps memory low
        colours = np.concatenate([view.at(part) for part in parts])
        self._seen.append((colours.round().astype(np.uint8), view.gain))
        colours = colours / view.gain
        levels = colours[np.arange(len(colours)), self._channel]
        if self._plain is None:
            self._plain = levels
            return
        self._codes[self._plain > levels] |= 1 << self._bit
        # In step, the dimmer of the two is near all-dark. A stuck LED's is not, however the
        # gain makes its saturated core seem to change.
        floor = self._dark.at(self._places)[np.arange(len(colours)), self._channel]
        left = self._swing - np.abs(np.minimum(self._plain, levels) - floor)
        self._margin = np.minimum(self._margin, np.minimum(np.abs(self._plain - levels), left))
        self._plain = None
        self._bit += 1

    def leds(self) -> Iterator[tuple[int, Places]]:
        """Give each code that was clearly seen, with the places at which to read its LED."""
        clear = np.flatnonzero(
            (self._margin >= np.maximum(self._least, _LEAST_PURITY * self._swing))
            & self._rise
            # A flickering lamp brightens whole rows of a rolling shutter.
            & (self._swing >= 2.5 * self._bands[self._places[:, 0]])
        )
        for code in np.unique(self._codes[clear]).tolist():
            own = clear[self._codes[clear] == code]
            own = own[np.argsort(-self._margin[own])]
            strong = own[self._margin[own] >= 0.6 * self._margin[own[0]]]
            # Reflections share the code: keep to the patch round the clearest pixel.
            distance = np.hypot(*(self._places[strong] - self._places[own[0]]).T)
            core = self._places[strong[distance <= 2 + 1.5 * math.sqrt(len(strong))]]
            if len(core) >= _LEAST_PIXELS:
                yield code, self._outline(core)

    def spots(self, places: Places, codes: list[int]) -> Spots:
        """Describe how the `places` of the LEDs with `codes` look, at the first exposure."""
        seen = self._lit.at(places)
        flat = places[..., 0] * self._dark.picture.grey.shape[1] + places[..., 1]
        pixel = np.searchsorted(self._chosen, flat).clip(max=len(self._chosen) - 1)
        ours = (self._chosen[pixel] == flat) & (self._codes[pixel] == np.array(codes)[:, None])
        # The margin is an LED's own light less its neighbours', and the swing is their sum.
        own = ours * (1 + (self._margin[pixel] / self._swing[pixel]).clip(0, 1)) / 2
        dark = self._dark.at(places)
        lit = np.where(self._lit.holds(places)[..., None], np.round(seen / self._lit.gain), dark)
        spots = Spots.of(places, dark, lit, seen >= SATURATED, own.astype(np.float32))
        # Neighbours of other colours may cancel in the all-lit picture, so go by the others too.
        for pattern, (colours, gain) in enumerate(self._seen, 2):
            glow = (colours[pixel] / gain - dark) * (self._chosen[pixel] == flat)[..., None]
            for led, code in enumerate(codes):
                least, most = (spots.on if Lesson.lights(pattern, code) else spots.off)[led]
                np.minimum(least, glow[led], out=least)
                np.maximum(most, glow[led], out=most)
        return spots

    def _outline(self, core: Places) -> Places:
        """Return a fixed number of places spread over `core`, then a spiral out from its centre."""
        centre = core.mean(axis=0)
        radius = math.sqrt(2 * ((core - centre) ** 2).sum(axis=1).mean())
        angles = np.arange(_SURROUND) * math.pi * (3 - math.sqrt(5))  # spreads them evenly
        radii = np.linspace(0.6 * radius, 2.4 * radius + 5, _SURROUND)
        spiral = centre + (radii * np.stack([np.sin(angles), np.cos(angles)])).T
        spiral = np.clip(np.round(spiral), 0, np.array(self._dark.picture.grey.shape) - 1)
        spread = np.linspace(0, len(core), CORE, endpoint=False).astype(np.intp)
        return np.concatenate([core[spread], spiral.astype(np.intp)])


def lines_up(dark: Picture, view: View) -> bool:
    """Say whether `view` lies well enough over the all-dark picture to learn from.

    LEDs only add light, but an edge out of place darkens as many pixels as it brightens.
    """
    if view.grey or not view.recognised:
        return False
    height, width = dark.grey.shape
    step = max(3, max(height, width) // 60)
    places = np.moveaxis(np.mgrid[0:height:step, 0:width:step], 0, -1)
    before = np.minimum(dark.rgb[::step, ::step], 255 / view.gain) @ LUMA + 1
    after = (view.at(places) / view.gain) @ LUMA + 1
    # A flickering lamp darkens whole rows of a rolling shutter.
    before *= middle(after / before, axis=1).clip(0.5, 1)[:, None]
    darkened = (after < 0.8 * before - 12) & view.holds(places)
    return bool(darkened.mean() <= _MOST_DARKENED)


def strips(picture: Picture) -> Iterator[tuple[slice, Places]]:
    """Give a picture's rows and their places, a few at a time to keep memory low."""
    height, width = picture.grey.shape
    for top in range(0, height, 32):
        rows = slice(top, min(top + 32, height))
        yield rows, np.moveaxis(np.mgrid[rows, 0:width], 0, -1)


def _swings(dark: View, lit: View) -> tuple[Levels, NDArray[np.uint8], NDArray[np.bool_]]:
    """Return every pixel's swing, its channel, and whether it is large beside the dark level."""
    height, width = dark.picture.grey.shape
    swing = np.empty((height, width), np.float32)
    channel = np.empty((height, width), np.uint8)
    rise = np.empty((height, width), np.bool_)
    for rows, places in strips(dark.picture):
        before = dark.at(places)
        change = lit.at(places) / lit.gain - before
        best = change.argmax(axis=2)[..., None]
        channel[rows] = best[..., 0]
        swing[rows] = np.take_along_axis(change, best, 2)[..., 0] * lit.holds(places)
        level = np.take_along_axis(before, best, 2)[..., 0]
        # On a bright wall there is little room to rise.
        rise[rows] = swing[rows] >= np.minimum(_LEAST_RISE * level, 0.6 * (255 - level))
    return swing, channel, rise

"""What one simulated camera looks at, and the pictures that its sensor makes of it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

_Pixels = NDArray[np.float32]

_COLOURS = ((1.0, 0.2, 0.15), (0.2, 1.0, 0.3), (1.0, 0.7, 0.1), (0.25, 0.45, 1.0))
_NOISE_LEVELS = 2.5  # one standard deviation, out of 255
_COVERED_LEVEL = 4.0


class _Optics(NamedTuple):
    """How large things are in a picture, in pixels."""

    least_size: tuple[int, int]
    body: float  # an LED's radius
    reach: int  # from an LED's centre to the end of its halo
    pitch: int  # the least room that an LED has to itself


_USUAL = _Optics(least_size=(160, 120), body=4.0, reach=12, pitch=30)
_SMALL = _Optics(least_size=(64, 48), body=3.0, reach=6, pitch=16)


class Scene:
    """A textured bench with `leds` LEDs on it. The seed fixes the bench, but not the noise."""

    def __init__(self, *, leds: int, seed: int, small: bool = False) -> None:
        optics = _SMALL if small else _USUAL
        reach = optics.reach
        layout = np.random.default_rng(seed)
        self._noise = np.random.default_rng()
        self._phases = layout.uniform(0, math.tau, 2)
        width, height = _size(leds, optics)
        self._unlit = _bench(width, height, layout)
        self._glows: list[tuple[tuple[slice, slice], _Pixels]] = []

        y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
        radius = np.hypot(x, y)[..., None]
        body = np.clip(optics.body - radius, 0, 1)
        halo = np.exp(-((2.4 * radius / reach) ** 2))
        for top, left in _places(leds, optics, layout):
            patch = np.s_[top : top + 2 * reach + 1, left : left + 2 * reach + 1]
            colour = np.array(_COLOURS[layout.integers(len(_COLOURS))])
            # A dark LED is still a piece of coloured plastic: finding it says nothing of its state.
            self._unlit[patch] = self._unlit[patch] * (1 - body) + body * (25 + 60 * colour)
            glow = body * (90 + 80 * colour) + halo * 110 * colour
            self._glows.append((patch, glow.astype(np.float32)))

    def picture(self, lit: Sequence[bool], *, time: float, covered: bool = False) -> Image.Image:
        """Draw the LEDs as `lit` has them, at the brightness of `time` (in seconds)."""
        if covered:
            light = np.full_like(self._unlit, _COVERED_LEVEL)
        else:
            light = self._unlit.copy()
            for shines, (patch, glow) in zip(lit, self._glows, strict=True):
                if shines:
                    light[patch] += glow
            light *= self._brightness(time)
        light += _NOISE_LEVELS * self._noise.standard_normal(light.shape, dtype=np.float32)
        return Image.fromarray(light.clip(0, 255).astype(np.uint8))

    def _brightness(self, time: float) -> float:
        """Wander by up to 20%, on two periods that keep step neither with slots nor each other."""
        slow = math.sin(math.tau * time / 17.3 + self._phases[0])
        quick = math.sin(math.tau * time / 3.7 + self._phases[1])
        return 1 + 0.14 * slow + 0.06 * quick


def _size(leds: int, optics: _Optics) -> tuple[int, int]:
    width, height = least_width, least_height = optics.least_size
    while (width // optics.pitch) * (height // optics.pitch) < leds:
        width, height = width + least_width // 4, height + least_height // 4
    return width, height


def _bench(width: int, height: int, layout: np.random.Generator) -> _Pixels:
    """Return patches of light and shade, with hard-edged things on them and a fine grain."""
    shade = layout.uniform(55, 125, (6, 8, 1)) + layout.uniform(-12, 12, (6, 8, 3))
    smooth = Image.fromarray(shade.astype(np.uint8)).resize(
        (width, height), Image.Resampling.BICUBIC
    )
    bench = np.array(smooth, dtype=np.float32)
    for _ in range(8):
        top, left = layout.integers(height), layout.integers(width)
        tall, wide = layout.integers(6, 40, 2)
        bench[top : top + tall, left : left + wide] = layout.uniform(35, 150, 3)
    bench += 5 * layout.standard_normal((height, width, 1), dtype=np.float32)
    return bench


def _places(leds: int, optics: _Optics, layout: np.random.Generator) -> list[tuple[int, int]]:
    """Return the top and left of each LED's patch, in an order that tells nothing."""
    columns, rows = (side // optics.pitch for side in _size(leds, optics))
    places = []
    for square in layout.permutation(columns * rows)[:leds]:
        row, column = divmod(int(square), columns)
        down, across = layout.integers(optics.pitch - 2 * optics.reach, size=2)
        places.append((row * optics.pitch + int(down), column * optics.pitch + int(across)))
    return places

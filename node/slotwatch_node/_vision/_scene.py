"""Recognises the scene behind the LEDs: is it still there, how far has it moved, how bright?"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ._picture import Levels, Picture, Places

SATURATED = 240  # a level from here up may have been clipped

_MOST_CLIPPED = 0.35
_REACH = 8  # the furthest movement that is followed, in pixels
_SPAN = 2  # a slope is measured between pixels this far to either side
_CELLS = 10  # landmarks are spread over a grid with this many cells each way
_SAMPLES = 400
_LEAST_SLOPE = 6.0
_LEAST_LANDMARKS = 8
_LEAST_LIKENESS = 0.6
_SURE_LIKENESS = 0.9
_CLEARLY_MORE = 1.2
_GAINS = (0.3, 3.0)
_PLAIN_GAINS = (0.6, 1.6)
_PLAIN_MISFIT = 0.15


def _shifts(reach: int) -> Places:
    """Return every movement up to `reach`, the shortest first."""
    shifts = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    return np.array(sorted(shifts.tolist(), key=lambda s: s[0] ** 2 + s[1] ** 2), np.intp)


_NEAR, _FAR = _shifts(1), _shifts(_REACH)


@dataclass(frozen=True, eq=False)
class View:
    """A picture of a known scene: its `shift` (down, across), and each channel's `gain`."""

    picture: Picture
    shift: Places
    gain: Levels

    def at(self, places: Places) -> Levels:
        """Return the colours that the scene's `places` (row, column) have in this picture."""
        return _at(self.picture.rgb, places + self.shift)

    def holds(self, places: Places) -> NDArray[np.bool_]:
        """Say which of `places` have not moved out of the picture."""
        moved = places + self.shift
        return np.asarray(((moved >= 0) & (moved < self.picture.grey.shape)).all(axis=-1))


@dataclass(frozen=True, eq=False)
class Scene:
    """Enough of the all-dark picture to know it again.

    A landmark is a pair of places, and its slope the difference of their greys. Samples are
    places whose `colours` tell the gain. A plain scene has no landmarks.
    """

    size: Places
    landmarks: Places
    slopes: Levels
    samples: Places
    colours: Levels

    @classmethod
    def of(cls, dark: Picture) -> Self:
        """Choose landmarks and samples in the all-dark picture."""
        landmarks = _landmarks(dark.grey)
        samples = np.random.default_rng(0).integers(dark.grey.shape, size=(_SAMPLES, 2))
        samples = samples.astype(np.intp)
        colours = _at(dark.rgb, samples)
        # A level near either end of the range does not scale with the light.
        linear = (colours.max(axis=1) < 190) & (colours.min(axis=1) > 12)
        if linear.sum() >= _SAMPLES // 10:
            samples, colours = samples[linear], colours[linear]
        slopes = _slopes(dark.grey, landmarks)
        return cls(np.array(dark.size, np.intp), landmarks, slopes, samples, colours)

    def away_from_leds(self, lit: Picture) -> Self:
        """Keep only what the LEDs' light leaves alone, going by the all-lit picture."""
        # Many lit LEDs in a small picture spoil the true fit, and a chance one may beat it. So
        # the camera has moved only if that leaves clearly more landmarks as they were.
        still, moved = (self._unlit_part(lit, shift) for shift in (_NEAR[0], self._locate(lit)[0]))
        return moved if len(moved.slopes) > _CLEARLY_MORE * len(still.slopes) else still

    def _unlit_part(self, lit: Picture, shift: Places) -> Self:
        colours = _at(lit.rgb, self.samples + shift)
        ratios = ((colours + 1) / (self.colours + 1)).mean(axis=1)
        # LEDs only add light, so the lower ratios are the exposure's own.
        gain = float(np.quantile(ratios, 0.15))
        quiet = ratios <= 1.1 * gain
        noise = noise_of((colours / gain - self.colours)[:, 1])
        steepness = np.abs(self.slopes)
        change = np.abs(_slopes(lit.grey, self.landmarks + shift) / gain - self.slopes)
        steady = (steepness >= 4 * noise) & (change <= 0.5 * steepness)
        if np.count_nonzero(steady) < _LEAST_LANDMARKS:
            steady[:] = False
            # Samples are now all that can tell another scene, so they must cover most of it.
            quiet |= ratios <= np.quantile(ratios, 0.75)
        return replace(
            self,
            landmarks=self.landmarks[steady],
            slopes=self.slopes[steady],
            samples=self.samples[quiet],
            colours=self.colours[quiet],
        )

    def find(self, picture: Picture) -> View | None:
        """Return how `picture` shows this scene, or None if it does not."""
        if picture.exposure_fault or picture.size != tuple(self.size):
            return None
        shift, likeness = self._locate(picture)
        colours = _at(picture.rgb, self.samples + shift)
        # Clipped samples understate the gain, and then every LED would seem to have lit.
        if ((colours >= SATURATED) & (self.colours < SATURATED)).mean(axis=0).max() > _MOST_CLIPPED:
            return None
        ratios = (colours + 1) / (self.colours + 1)
        gain = middle(ratios, axis=0)
        if len(self.slopes):
            same, (least, most) = likeness >= _LEAST_LIKENESS, _GAINS
        else:
            same, (least, most) = np.abs(ratios / gain - 1).mean() <= _PLAIN_MISFIT, _PLAIN_GAINS
        if same and least <= gain.min() and gain.max() <= most:
            return View(picture, shift, gain)
        return None

    def _locate(self, picture: Picture) -> tuple[Places, float]:
        """Return the shift at which the landmarks fit best, and how well, from -1 to 1."""
        if not len(self.slopes):
            return _NEAR[0], 0.0
        expected = _soften(self.slopes)
        for shifts in (_NEAR, _FAR):
            seen = _soften(_slopes(picture.grey, self.landmarks + shifts[:, None, None]))
            scale = np.sqrt((seen**2).sum(axis=1) * (expected**2).sum())
            likeness = (seen * expected).sum(axis=1) / (scale + 1e-6)
            best = int(likeness.argmax())
            if 1 - likeness[best] > 0.85 * (1 - likeness[0]):
                best = 0  # no clear gain, as along a straight edge: the camera has not moved
            if best == 0 and likeness[0] >= _SURE_LIKENESS:
                break
        return shifts[best], float(likeness[best])


def middle(levels: Levels, *, axis: int) -> Levels:
    """Return the upper median, which on small arrays costs far less than `numpy.median`."""
    return np.asarray(np.sort(levels, axis=axis).take(levels.shape[axis] // 2, axis=axis))


def noise_of(changes: Levels) -> float:
    """Return the deviation of the noise in `changes`, from the low end, which LEDs do not reach."""
    low, higher = np.quantile(changes, (0.02, 0.146))  # a deviation apart, if Gaussian
    return float(higher - low)


def _at(pixels: NDArray[np.uint8], places: Places) -> Levels:
    """Look `places` up. One beyond the border gets the border's level."""
    height, width = pixels.shape[:2]
    flat = np.ravel_multi_index((places[..., 0], places[..., 1]), (height, width), mode="clip")
    return pixels.reshape(height * width, *pixels.shape[2:]).take(flat, axis=0).astype(np.float32)


def _slopes(grey: NDArray[np.uint8], landmarks: Places) -> Levels:
    ends = _at(grey, landmarks)
    return ends[..., 1] - ends[..., 0]


def _soften(slopes: Levels) -> Levels:
    """Compress slopes, so that a few bright things cannot outvote the rest of the scene."""
    return np.asarray(slopes / np.sqrt(np.abs(slopes) + _LEAST_SLOPE), np.float32)


def _landmarks(grey: NDArray[np.uint8]) -> Places:
    """Return each cell's steepest slopes, down and across."""
    levels = grey.astype(np.int16)
    found = []
    for down, across in ((_SPAN, 0), (0, _SPAN)):
        height, width = grey.shape[0] - 2 * down, grey.shape[1] - 2 * across
        if min(height, width) < _CELLS:
            break
        steepness = np.abs(levels[2 * down :, 2 * across :] - levels[:height, :width])
        for rows in np.array_split(np.arange(height), _CELLS):
            for columns in np.array_split(np.arange(width), _CELLS):
                cell = steepness[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
                row, column = divmod(int(cell.argmax()), len(columns))
                if cell[row, column] >= _LEAST_SLOPE:
                    y, x = rows[row], columns[column]
                    found.append(((y, x), (y + 2 * down, x + 2 * across)))
    return np.array(found, np.intp).reshape(-1, 2, 2)

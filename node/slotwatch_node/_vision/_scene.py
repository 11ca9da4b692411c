"""Recognises the scene behind the LEDs: is it still there, how has it moved, how bright is it?"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ._alignment import STILL, Points, Pose, align, inside, move, pose_of, reference_of, sample
from ._picture import Levels, Picture, Places

SATURATED = 240  # a level from here up may have been clipped
LUMA = np.array([0.299, 0.587, 0.114], np.float32)

_MOST_CLIPPED = 0.35
_SPAN = 2  # a slope is measured between pixels this far to either side
_CELLS = 10  # landmarks are spread over a grid with this many cells each way
_SAMPLES = 400
_LEAST_SLOPE = 6.0
_LEAST_LANDMARKS = 8
_LEAST_LIKENESS = 0.6
_SURE_LIKENESS = 0.9
_MOST_NUDGES = 20
_CLEARLY_MORE = 1.2
_GAINS = (0.04, 3.0)
_PLAIN_GAINS = (0.4, 1.6)
_PLAIN_MISFIT = 0.15
_UNLIT_GAIN = 0.25
_GREY_SHARE = 0.003  # a grey picture's channels differ by less than this share of its level


def shifts_within(reach: int) -> Places:
    """Return every shift up to `reach` each way, the shortest first."""
    shifts = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    return np.array(sorted(shifts.tolist(), key=lambda s: s[0] ** 2 + s[1] ** 2), np.intp)


_RED_AND_BLUE_OVER_GREEN = np.array([[1, 0], [-1, -1], [0, 1]], np.float32)
_NEAR, _FAR = shifts_within(1), shifts_within(8)


@dataclass(frozen=True, eq=False)
class View:
    """A picture of a known scene, with its `pose` and each channel's `gain`.

    `sharpness` is the share of their steepness that edges have kept. `grey` says that a scene
    taught in colour has none now. Unless `recognised`, it is too dark to tell the scene.
    """

    picture: Picture
    pose: Pose
    gain: Levels
    sharpness: float = 1.0
    grey: bool = False
    recognised: bool = True

    @property
    def exposure(self) -> float:
        """The mean of the channels' gains."""
        return float(sum(self.gain.tolist())) / 3

    def at(self, places: Points) -> Levels:
        """Return the colours that the scene's `places` (row, column) have in this picture."""
        return sample(self.picture.rgb, move(places, self.pose))

    def holds(self, places: Points) -> NDArray[np.bool_]:
        """Say which of `places` have not moved out of the picture."""
        return inside(move(places, self.pose), self.picture.grey.shape)


@dataclass(frozen=True, eq=False)
class Scene:
    """Enough of the all-dark picture to know it again.

    A landmark is a pair of places, and its slope the difference of their greys. Samples are
    places whose `colours` tell the gain. A plain scene has no landmarks. `shape` is the picture's
    after scaling, and `reference` is for aligning; a calibration of format 1 has neither.
    """

    size: Places
    landmarks: Places
    slopes: Levels
    samples: Places
    colours: Levels
    shape: Places
    reference: NDArray[np.uint8]

    @classmethod
    def of(cls, dark: Picture) -> Self:
        """Choose landmarks and samples in the all-dark picture."""
        landmarks = _landmarks(dark.grey)
        samples = np.random.default_rng(0).integers(dark.grey.shape, size=(_SAMPLES, 2))
        samples = samples.astype(np.intp)
        colours = sample(dark.rgb, samples)
        # A level near either end of the range does not scale with the light.
        linear = (colours.max(axis=1) < 190) & (colours.min(axis=1) > 12)
        if linear.sum() >= _SAMPLES // 10:
            samples, colours = samples[linear], colours[linear]
        slopes = _slopes(dark.grey, landmarks)
        size, shape = np.array([dark.size, dark.grey.shape], np.intp)
        return cls(size, landmarks, slopes, samples, colours, shape, reference_of(dark.grey))

    def away_from_leds(self, lit: Picture) -> Self:
        """Keep only what the LEDs' light leaves alone, going by the all-lit picture."""
        still = self._unlit_part(lit, STILL)
        if lit.size != tuple(self.size) or self._only_brighter(lit):
            return still
        # Many lit LEDs in a small picture spoil the true fit, and a chance one may beat it. So
        # the camera has moved only if that leaves clearly more landmarks as they were.
        moved = self._unlit_part(lit, self._locate(lit, STILL)[0])
        return moved if len(moved.slopes) > _CLEARLY_MORE * len(still.slopes) else still

    def _only_brighter(self, lit: Picture) -> bool:
        """Say whether `lit` has only gained light, and so needs no search: movement darkens too."""
        seen = reference_of(lit.grey).astype(np.float32)
        seen /= middle(((seen + 1) / (self.reference + 1.0))[::4, ::4].ravel(), axis=0)
        nudged = self._likenesses(lit, self._nudged) if len(self.slopes) else np.ones(1)
        still = not _clearly_better(nudged.max(), nudged[0])
        return still and bool((seen < 0.9 * self.reference - _LEAST_SLOPE).mean() < 0.001)

    def _unlit_part(self, lit: Picture, pose: Pose) -> Self:
        colours = sample(lit.rgb, move(self.samples, pose))
        ratios = ((colours + 1) / (self.colours + 1)).mean(axis=1)
        # LEDs only add light, so the lower ratios are the exposure's own.
        held = inside(move(self.samples, pose), lit.grey.shape)
        gain = float(np.quantile(ratios[held] if held.any() else ratios, 0.15))
        quiet = ratios <= 1.1 * gain
        noise = noise_of((colours / gain - self.colours)[:, 1])
        steepness = np.abs(self.slopes)
        change = np.abs(_slopes(lit.grey, move(self.landmarks, pose)) / gain - self.slopes)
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

    def find(self, picture: Picture, last: Pose = STILL) -> View | None:
        """Return how `picture` shows this scene, or None if it does not. `last` is tried first."""
        if picture.exposure_fault:
            return None
        starts = [STILL]
        if picture.size != tuple(self.size):
            if not self.reference.size or not len(self.slopes):
                return None
            # A picture of other proportions is stretched, or else cropped one way or the other.
            wider = picture.size[0] * self.size[1] / (picture.size[1] * self.size[0])
            if abs(wider - 1) > 0.02:
                zooms = (wider, 1), (1, 1 / wider)
                starts += [pose_of(self.shape.tolist(), zoom=zoom) for zoom in zooms]
            picture = _resized(picture, self.shape)
        pose, likeness = self._locate(picture, last, starts)
        view = self._view(picture, pose)
        if view and likeness >= _LEAST_LIKENESS:
            least, most = _GAINS if len(self.slopes) else _PLAIN_GAINS
            if least <= view.gain.min() and view.gain.max() <= most:
                return view
        view = self._view(picture, last, plain=False)
        if view and view.exposure <= _UNLIT_GAIN:
            return replace(view, sharpness=1.0, recognised=False)
        return None

    def prepare(self) -> None:
        """Work out now what the first search would have to."""
        _ = self._coloured, self._softened, len(self.slopes) and self._nudged

    def turned_grey(self, picture: Picture) -> bool:
        """Say whether this scene had colour, and `picture` has none."""
        return self._coloured and _is_grey(picture.rgb[::8, ::8].astype(np.float32))

    @functools.cached_property
    def _coloured(self) -> bool:
        return not _is_grey(self.colours)

    def _view(self, picture: Picture, pose: Pose, *, plain: bool = True) -> View | None:
        """Measure the light. Return None if that cannot be done, or belies a `plain` scene."""
        places = move(self.samples, pose)
        colours, known = sample(picture.rgb, places), self.colours
        if pose is not STILL:
            held = inside(places, picture.grey.shape)
            if held.mean() < 0.3:
                return None
            colours, known = colours[held], known[held]
        # Clipped samples understate the gain, and then every LED would seem to have lit.
        if colours.max() >= SATURATED:
            clipped = (colours >= SATURATED) & (known < SATURATED)
            if clipped.mean(axis=0).max() > _MOST_CLIPPED:
                return None
        grey = self._coloured and _is_grey(colours)
        ratios = (colours + 1) / ((without_colour(known) if grey else known) + 1)
        gain = middle(ratios, axis=0)
        if not len(self.slopes):
            if plain and np.abs(ratios / gain - 1).mean() > _PLAIN_MISFIT:
                return None
            return View(picture, pose, gain, grey=grey)
        kept = _slopes(picture.grey, move(self.landmarks, pose)) / self.slopes
        sharpness = float(middle(kept, axis=0) / (gain @ LUMA))
        return View(picture, pose, gain, min(max(sharpness, 0), 1), grey)

    def _locate(
        self, picture: Picture, last: Pose, starts: Sequence[Pose] = (STILL,)
    ) -> tuple[Pose, float]:
        """Return the pose in which the landmarks fit best, and how well."""
        if not len(self.slopes):
            return STILL, 1.0
        nudged = self._likenesses(picture, move(self._nudged, last))
        if nudged[0] >= _SURE_LIKENESS and not _clearly_better(nudged.max(), nudged[0]):
            return last, float(nudged[0])
        if self.reference.size:
            poses = [align(self.reference, picture.grey, start) for start in starts]
        else:
            poses = [self._climb(picture)]
        pose = max(poses, key=lambda pose: self._likeness(picture, pose))
        likeness = self._likeness(picture, pose)
        # With no clear gain, as along a straight edge, the camera has not moved.
        for earlier in (STILL, last):
            if not _clearly_better(likeness, before := self._likeness(picture, earlier)):
                return earlier, before
        return pose, likeness

    def _climb(self, picture: Picture) -> Pose:
        """Find a pose with no reference: take the best shift, and nudge it while that helps."""
        best = self._likenesses(picture, self.landmarks + _FAR[:, None, None]).argmax()
        pose = pose_of(picture.grey.shape, shift=_FAR[best].tolist())
        for _ in range(_MOST_NUDGES):
            if not (best := self._likenesses(picture, move(self._nudged, pose)).argmax()):
                break
            pose = pose @ self._nudges[best]
        return pose

    @functools.cached_property
    def _nudges(self) -> list[Pose]:
        """No movement, and then each slight shift, turn and zoom."""
        extent = (self.landmarks.max(axis=(0, 1)) + 1).tolist()
        slight = 3 / max(extent)
        return [
            *(pose_of(extent, shift=shift) for shift in _NEAR[:5].tolist()),
            *(pose_of(extent, zoom=1 + sign * slight) for sign in (-1, 1)),
            *(pose_of(extent, turn_degrees=sign * math.degrees(slight)) for sign in (-1, 1)),
        ]

    @functools.cached_property
    def _nudged(self) -> Places:
        return np.round([move(self.landmarks, pose) for pose in self._nudges]).astype(np.intp)

    @functools.cached_property
    def _softened(self) -> Levels:
        return _soften(self.slopes)

    def _likeness(self, picture: Picture, pose: Pose) -> float:
        return float(self._likenesses(picture, move(self.landmarks, pose)))

    def _likenesses(self, picture: Picture, landmarks: Points) -> Levels:
        """Say how well each placing of the landmarks fits, from -1 to 1."""
        seen, expected = _soften(_slopes(picture.grey, landmarks)), self._softened
        if landmarks.dtype.kind == "f":  # moved, so some may have left the picture
            held = inside(landmarks, picture.grey.shape).all(axis=-1)
            held |= held.mean(axis=-1, keepdims=True) < 0.4  # too few to go by
            seen, expected = seen * held, expected * held
        scale = np.sqrt((seen**2).sum(axis=-1) * (expected**2).sum(axis=-1))
        return np.asarray((seen * expected).sum(axis=-1) / (scale + 1e-6))


def without_colour(colours: Levels) -> Levels:
    """Return `colours` as a camera in night mode shows them."""
    return np.repeat((colours @ LUMA)[..., None], 3, axis=-1)


def middle(levels: Levels, *, axis: int) -> Levels:
    """Return the upper median, which on small arrays costs far less than `numpy.median`."""
    return np.asarray(np.sort(levels, axis=axis).take(levels.shape[axis] // 2, axis=axis))


def noise_of(changes: Levels) -> float:
    """Return the deviation of the noise in `changes`, from the low end, which LEDs do not reach."""
    low, higher = np.quantile(changes, (0.02, 0.146))  # a deviation apart, if Gaussian
    return float(higher - low)


def _is_grey(colours: Levels) -> bool:
    return bool(np.abs(colours @ _RED_AND_BLUE_OVER_GREEN).sum() < _GREY_SHARE * colours.sum())


def _clearly_better(likeness: float, than: float) -> bool:
    return 1 - likeness < 0.85 * (1 - than) - 0.001


def _resized(picture: Picture, shape: Places) -> Picture:
    image = Image.fromarray(picture.rgb).resize((shape[1], shape[0]), Image.Resampling.BICUBIC)
    return replace(picture, rgb=np.asarray(image), grey=np.asarray(image.convert("L")))


def _slopes(grey: NDArray[np.uint8], landmarks: Points) -> Levels:
    ends = sample(grey, landmarks)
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

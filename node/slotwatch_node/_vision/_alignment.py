"""Finds how a picture lies over a reference: shifted, turned and zoomed.

A pose is a 3 × 3 matrix that takes a place (row, column, 1) of the reference to the picture.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ._picture import Levels, Places

Pose = NDArray[np.float64]
Points = Places | NDArray[np.float64]

STILL: Pose = np.eye(3)

_COARSEST_SIDE = 100
_FINEST_SIDE = 400
_TURNS_DEGREES = (0, -2.5, 2.5, -5, 5)
_ZOOMS = (1, 0.945, 1.055)
_REACH_PIXELS = 56
_RIVALS = 3  # coarse fits that are refined before one is chosen
_POINTS = 2500
_STEPS = 12


def pose_of(
    shape: Sequence[int],
    *,
    shift: Sequence[float] = (0, 0),
    turn_degrees: float = 0,
    zoom: float | tuple[float, float] = 1,
) -> Pose:
    """Return the pose that turns and zooms a picture of `shape` about its centre, then shifts."""
    sine, cosine = math.sin(math.radians(turn_degrees)), math.cos(math.radians(turn_degrees))
    centre = (np.array(shape) - 1) / 2
    pose = np.eye(3)
    pose[:2, :2] = np.array([[cosine, -sine], [sine, cosine]]) * zoom
    pose[:2, 2] = centre - pose[:2, :2] @ centre + shift
    return pose


def move(places: Points, pose: Pose) -> Points:
    """Return where `pose` takes `places`."""
    if pose is STILL:
        return places
    rows, columns = places[..., 0], places[..., 1]
    return np.stack([a * rows + b * columns + c for a, b, c in pose[:2]], axis=-1)


def inside(places: Points, shape: Sequence[int]) -> NDArray[np.bool_]:
    """Say which of `places` lie in a picture of `shape`."""
    rows, columns = places[..., 0], places[..., 1]
    return (rows > -1) & (rows < shape[0]) & (columns > -1) & (columns < shape[1])


def sample(pixels: NDArray[np.uint8 | np.int16 | np.float32], places: Points) -> Levels:
    """Look `places` up, between pixels if need be. One beyond the border gets the border's."""
    height, width = pixels.shape[:2]
    listed = pixels.reshape(height * width, *pixels.shape[2:])

    def at(rows: Places, columns: Places) -> Levels:
        flat = np.ravel_multi_index((rows, columns), (height, width), mode="clip")
        return listed.take(flat, axis=0).astype(np.float32)

    corner = places if places.dtype.kind == "i" else np.floor(places)
    rows, columns = np.asarray(corner[..., 0], np.intp), np.asarray(corner[..., 1], np.intp)
    if corner is places:
        return at(rows, columns)
    down, across = np.moveaxis((places - corner).astype(np.float32), -1, 0)
    if pixels.ndim == 3:
        down, across = down[..., None], across[..., None]
    upper, lower = (
        at(row, columns) * (1 - across) + at(row, columns + 1) * across for row in (rows, rows + 1)
    )
    return np.asarray(upper * (1 - down) + lower * down, np.float32)


def reference_of(grey: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Return a picture at the finest scale at which `align` works."""
    return _reduce(grey, _finest(grey.shape))


def reference_shape(shape: Sequence[int]) -> list[int]:
    """Return the shape of what `reference_of` makes of a picture of `shape`."""
    return [math.ceil(side / _finest(shape)) for side in shape]


def align(reference: NDArray[np.uint8], grey: NDArray[np.uint8], start: Pose = STILL) -> Pose:
    """Return the pose near `start` in which `grey` best fits `reference`, however badly."""
    finest = _finest(grey.shape)
    picture = reference_of(grey)
    factors = [1]
    while max(reference.shape) > _COARSEST_SIDE * factors[0]:
        factors.insert(0, 2 * factors[0])
    pose = None
    for factor in factors:
        known, seen = _detail(_reduce(reference, factor)), _detail(_reduce(picture, factor))
        step = factor * finest
        grow = np.array([[step, 0, (step - 1) / 2], [0, step, (step - 1) / 2], [0, 0, 1]])
        shrink = np.linalg.inv(grow)
        if pose is None:
            guesses = _search(known, seen, shrink @ start @ grow, _REACH_PIXELS // step)
        else:
            guesses = [shrink @ pose @ grow]
        fits = [_refine(known, seen, guess) for guess in guesses]
        pose = grow @ max(fits, key=lambda fit: fit[0])[1] @ shrink
    return np.asarray(pose)


def _finest(shape: Sequence[int]) -> int:
    return max(math.ceil(max(shape) / _FINEST_SIDE), 1)


def _reduce(grey: NDArray[np.uint8], factor: int) -> NDArray[np.uint8]:
    return grey if factor == 1 else np.asarray(Image.fromarray(grey).reduce(factor))


def _mean_nearby(levels: Levels, reach: int) -> Levels:
    side = 2 * reach + 1
    for _ in range(2):
        sums = np.pad(levels, ((reach + 1, reach), (0, 0)), "edge").cumsum(axis=0)
        levels = ((sums[side:] - sums[:-side]) / side).T
    return levels


def _detail(grey: NDArray[np.uint8]) -> Levels:
    """Return a picture's fine detail at an even strength, which lighting hardly changes."""
    levels = grey.astype(np.float32)
    detail = levels - _mean_nearby(levels, 3)
    faint = 0.5 + 0.025 * float(np.median(grey[::4, ::4]))
    return np.asarray(detail / np.sqrt(_mean_nearby(detail**2, 3).clip(0) + faint**2), np.float32)


def _search(known: Levels, seen: Levels, start: Pose, reach: int) -> list[Pose]:
    """Return the best few of a grid of turns and zooms, each at its best shift."""
    reach = min(reach, int(0.4 * max(known.shape)))
    padded = [-(-(side + reach) // 16) * 16 for side in known.shape]
    spectrum = np.conj(np.fft.rfft2(known, padded))
    places = np.moveaxis(np.indices(known.shape), 0, -1)
    shifts = np.arange(-reach, reach + 1)
    found = []
    for turn, zoom in itertools.product(_TURNS_DEGREES, _ZOOMS):
        pose = start @ pose_of(known.shape, turn_degrees=turn, zoom=zoom)
        moved = move(places, pose)
        undone = sample(seen, moved) * inside(moved, seen.shape)
        fits = np.fft.irfft2(np.fft.rfft2(undone, padded) * spectrum, padded)
        fits = fits[np.ix_(shifts, shifts)]
        row, column = divmod(int(fits.argmax()), len(shifts))
        shift = pose_of(known.shape, shift=(row - reach, column - reach))
        found.append((float(fits.max()), pose @ shift))
    return [pose for _, pose in sorted(found, key=lambda fit: -fit[0])[:_RIVALS]]


def _refine(known: Levels, seen: Levels, pose: Pose) -> tuple[float, Pose]:
    """Improve `pose` by Gauss-Newton steps that ignore what has changed. Give its score too."""
    down, across = (slope.ravel() for slope in np.gradient(known))
    steepness = down**2 + across**2
    chosen = np.flatnonzero(steepness >= np.median(steepness))
    chosen = chosen[:: math.ceil(len(chosen) / _POINTS)]
    places = np.stack(np.unravel_index(chosen, known.shape), axis=1)
    half = max(known.shape) / 2
    centring = np.array([[1, 0, -known.shape[0] / 2], [0, 1, -known.shape[1] / 2], [0, 0, half]])
    centring /= half
    terms = np.column_stack([move(places, centring), np.ones(len(places))])
    effects = np.hstack([down[chosen, None] * terms, across[chosen, None] * terms])
    wanted = known.ravel()[chosen]
    for _ in range(_STEPS):
        moved = move(places, pose)
        held = inside(moved, seen.shape)
        found = sample(seen, moved) * held
        weighted = effects.T * (held / (1 + 2 * (found - wanted) ** 2) ** 2)
        # The damping keeps a pose from sliding along a straight edge.
        step = np.linalg.solve(weighted @ effects + 0.5 * np.eye(6), weighted @ (found - wanted))
        pose = pose @ (STILL - np.vstack([1.4 * step.reshape(2, 3) @ centring, np.zeros(3)]))
        if np.abs(step).max() < 0.02:
            break
    return float(found @ wanted), pose

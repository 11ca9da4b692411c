"""Tells video of a live scene from video of a frozen picture, by following every frame.

Two pictures cannot: an encoder codes a frozen picture anew at each key frame and refines it in
between, which looks like noise. But refining takes a finer quantiser than before, and undoes
nothing. So a block that is coded again with no finer one, or is changed back, shows a live sensor.
"""

import math
from collections import deque
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

if TYPE_CHECKING:
    from av.video.frame import VideoFrame

#: How long a new stream is watched unless its noise is plain: a starved encoder must settle first.
_WATCH_SECONDS = 5.0
_NOISE_MEMORY_SECONDS = 3.0
_INTRA, _BIDIRECTIONAL, _H264 = 1, 3, 1  # FFmpeg's numbers for picture and quantiser types

_BLOCK = 16  # pixels, as in H.264
_MOST_BLOCKS = 400  # of a larger picture, only so many are followed
_LEAST_ENERGY = 48  # the sum of a block's squared changes; rounding makes less
_LEAST_UNDONE_SHARE = 0.3
_OVERLAY_LEVELS = 32
_LEAST_NOISY_SHARE = 0.04
_LEAST_STRIPE_SHARE = 0.3
_LEAST_SPREAD = 0.4  # of the rows of blocks, and of the columns
#: A quantiser's step, in levels, that lets any sensor's noise through.
_FINE_STEP = 2.6
#: What is assumed where the decoder does not tell the step.
_USUAL_STEP = 20.0
_TICK_LEVELS, _TICK_LEVELS_PER_STEP = 8, 0.2
_STANDS_OUT = 3  # times the usual
_CLOCK_MEMORY_SECONDS = 10.0  # some digits differ little from the next

Luma = NDArray[np.uint8]
Blocks = NDArray[np.bool_]
Levels = NDArray[np.float32]


class FrozenVideo:
    """Judges one stream from its latest seconds."""

    def __init__(self) -> None:
        self._noise, self._clock = _SensorNoise(), _BurntInClock()
        self._began = self._stamp = 0.0
        self._shape: tuple[int, ...] | None = None

    def add(self, frame: "VideoFrame", stamp: float) -> None:
        """Take in the next frame, whose timestamp is `stamp` seconds."""
        luma = _luma(frame)
        shape = None if luma is None else luma.shape
        if shape != self._shape or stamp < self._stamp:
            self._noise, self._clock = _SensorNoise(), _BurntInClock()
            self._shape, self._began = shape, stamp
        self._stamp = stamp
        if luma is None:
            return
        if frame.pict_type != _BIDIRECTIONAL:  # those are blends of their neighbours
            self._noise.add(luma, _steps(frame), stamp, key=frame.pict_type == _INTRA)
        self._clock.add(luma, stamp, self._noise.coarsest_step)

    @property
    def is_known(self) -> bool:
        """Whether enough of the stream has been seen for `frozen`."""
        watched = self._stamp - self._began >= _WATCH_SECONDS
        return watched or self._shape is None or self._noise.share >= 1

    @property
    def frozen(self) -> bool | None:
        """Whether the scene is frozen. None if the stream has only key frames, or odd pixels.

        A scene with no noise is given the benefit of the doubt only if it has no clock, and is
        coded so coarsely that noise would not show.
        """
        if not self._noise.codings:
            return None
        if self._noise.share >= _LEAST_NOISY_SHARE:
            return False
        ticks = self._stamp - self._clock.ticked_at <= _CLOCK_MEMORY_SECONDS
        return ticks or self._noise.codings[-1].step <= _FINE_STEP


class _Coding(NamedTuple):
    """The blocks that one frame coded again, those that noise made it code, and the usual step."""

    stamp: float
    coded: Blocks
    noisy: Blocks
    step: float


class _SensorNoise:
    def __init__(self) -> None:
        self.codings: deque[_Coding] = deque()
        self._last: Levels | None = None
        # Since the last key frame: each block's finest step, its whole change, and any bold one.
        self._finest: Levels | None = None
        self._change: Levels = np.zeros(0, np.float32)
        self._overlay: Blocks = np.zeros(0, bool)

    def add(self, luma: Luma, steps: Levels | None, stamp: float, *, key: bool) -> None:
        rows, columns = (side // _BLOCK for side in luma.shape)
        stride = math.ceil(math.sqrt(rows * columns / _MOST_BLOCKS))
        grid = luma[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK)
        blocks = grid[::stride, :, ::stride].swapaxes(1, 2).astype(np.float32, order="C")
        steps = None if steps is None else steps[:rows:stride, :columns:stride]
        first = self._last is None
        change, self._last = blocks - (blocks if self._last is None else self._last), blocks
        peaks = abs(change).max((2, 3))
        while self.codings and self.codings[0].stamp < stamp - _NOISE_MEMORY_SECONDS:
            self.codings.popleft()
        if key or first:
            self._finest, self._change = steps, np.zeros_like(blocks)
            self._overlay = peaks >= 2 * _OVERLAY_LEVELS
            return
        self._overlay |= peaks >= _OVERLAY_LEVELS
        energy = _products(change, change)
        # A block's edges are smoothed whenever its neighbour is coded.
        coded = change[:, :, 3:-3, 3:-3].any((2, 3)) & ~self._overlay
        if steps is None or self._finest is None:
            coded &= energy >= _LEAST_ENERGY
            noisy = _products(change, self._change) < -_LEAST_UNDONE_SHARE * energy
            step = _USUAL_STEP
            self._change += change
        else:
            coded &= energy >= 0.7 * steps**2  # at least one coefficient, so the step is its own
            refreshed = _stripes(coded & (steps > self._finest))
            self._finest = np.where(refreshed, steps, self._finest)
            coded &= ~refreshed
            noisy = steps >= self._finest
            self._finest = np.where(coded & ~noisy, steps, self._finest)
            step = float(np.median(self._finest))
        noisy &= coded & (energy >= _LEAST_ENERGY)
        self.codings.append(_Coding(stamp, coded, noisy, step))

    @property
    def coarsest_step(self) -> float:
        return max((coding.step for coding in self.codings), default=_USUAL_STEP)

    @property
    def share(self) -> float:
        """How often noise has lately had each block coded, if it did most of the coding."""
        if not self.codings:
            return 0.0
        coded = sum(np.count_nonzero(coding.coded) for coding in self.codings)
        noisy = np.sum([coding.noisy for coding in self.codings], axis=0)
        spread = min(noisy.any(axis=0).mean(), noisy.any(axis=1).mean())
        return float(noisy.mean()) if spread >= _LEAST_SPREAD and 2 * noisy.sum() >= coded else 0.0


class _BurntInClock:
    """Looks for one place that changes in each of three seconds, more than coding could make it."""

    def __init__(self) -> None:
        self.ticked_at = -math.inf
        self._seconds: deque[NDArray[np.int16]] = deque(maxlen=4)
        self._due = -math.inf

    def add(self, luma: Luma, stamp: float, step: float) -> None:
        if stamp + 1e-3 < self._due:
            return
        self._due = (self._due if stamp < self._due + 1 else stamp) + 1
        cells = Image.fromarray(luma).reduce(max(3, len(luma) // 180))
        self._seconds.append(np.asarray(cells).astype(np.int16))
        if len(self._seconds) == self._seconds.maxlen:
            least = _TICK_LEVELS + _TICK_LEVELS_PER_STEP * step
            changes = (abs(after - before) for before, after in pairwise(self._seconds))
            sharp = [each >= max(least, _STANDS_OUT * np.quantile(each, 0.9)) for each in changes]
            if np.all([_near(each) for each in sharp], axis=0).any():
                self.ticked_at = stamp


def _luma(frame: "VideoFrame") -> Luma | None:
    first = frame.format.components[0]
    if not (first.is_luma and first.bits == 8 and min(frame.width, frame.height) >= 4 * _BLOCK):
        return None
    plane: Any = frame.planes[0]
    rows: Luma = np.frombuffer(plane, np.uint8, frame.height * plane.line_size)
    return rows.reshape(frame.height, -1)[:, : frame.width]


def _steps(frame: "VideoFrame") -> Levels | None:
    """Return each block's quantiser step, which only H.264 under a recent PyAV tells."""
    from av.sidedata.sidedata import SideDataContainer

    # `frame.side_data` would make a cycle, and keep whole frames until the next collection.
    with suppress(AttributeError, LookupError, ValueError, RuntimeError):
        told: Any = SideDataContainer(frame)["VIDEO_ENC_PARAMS"]  # type: ignore[call-arg]
        if told.codec_type == _H264:
            steps: Levels = (0.625 * 2 ** (told.qp_map() / 6)).astype(np.float32)
            return steps
    return None


def _stripes(blocks: Blocks) -> Blocks:
    """Return the rows and columns that stand out: some encoders refresh those, for a key frame."""
    least = max(_LEAST_STRIPE_SHARE, _STANDS_OUT * blocks.mean())
    stripes: Blocks = (blocks.mean(0, keepdims=True) > least) | (
        blocks.mean(1, keepdims=True) > least
    )
    return stripes


def _products(first: Levels, second: Levels) -> Levels:
    products: Levels = np.einsum("abij,abij->ab", first, second)
    return products


def _near(cells: Blocks) -> Blocks:
    rows = cells[:-2] | cells[1:-1] | cells[2:]
    return rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]

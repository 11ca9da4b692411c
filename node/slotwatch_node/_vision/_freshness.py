"""Tells a live scene from a frozen one or a card, whatever clock is burnt into the picture.

An overlay changes sharply and in few places. A sensor's noise changes a picture faintly and all
over. `docs/cameras.md` says what this cannot tell.
"""

import json
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ._picture import Picture

Blocks = NDArray[np.bool_]
#: Why a picture is not fresh. "unchanged" and "frozen" are as the last one, but for small parts.
Staleness = Literal["unchanged", "replayed", "frozen", "card", "key frames"]

_VERSION = 1
_BLOCK = 8  # pixels, as in a JPEG
_CELL = 4  # pixels, over which noise averages out and lettering does not
_BOLD_LEVELS = 96
_LETTERING_LEVELS = 24
_LINE_BLOCKS = 3  # the height of a line of small lettering
_SHARP_LEVELS = 12
_LIGHT_LEVELS = 2  # no encoder moves most of a picture so far in one direction
_OVERLAY_REACH = 2  # blocks, to which compression spreads a change
_TILES = 8  # to a side of the picture
_LEAST_TILES, _LEAST_TILE_ROWS = 8, 3  # more than faint lettering takes up
_MOST_OVERLAY_SHARE = 0.75
_MOST_LETTERING_SHARE = 0.15
_KEY_FRAME_SHARE = 0.4
_LULL_SHARE = 0.22
_STEADY_FRAMES = 5  # more than an encoder takes to refine a key frame
#: A frozen driver may go round a ring of buffers, so more than the last frame is remembered.
_REMEMBERED_DIGESTS, _REMEMBERED_SKETCHES, _REMEMBERED_CHANGES = 64, 8, 32
_WEIGHTS = np.array([pow(48271, n, 2**31 - 1) | 1 for n in range(1, 65)], np.uint32)


class _Sketch(NamedTuple):
    """A picture in little: each block's checksum, and each cell's mean level."""

    sums: NDArray[np.uint32]
    cells: NDArray[np.uint8]

    @classmethod
    def of(cls, picture: Picture) -> Self:
        image = picture.unsmoothed
        rows, columns = (max(side // _BLOCK, 1) for side in (image.height, image.width))
        image = image.crop((0, 0, columns * _BLOCK, rows * _BLOCK))
        blocks = np.asarray(image).reshape(rows, _BLOCK, columns, _BLOCK).swapaxes(1, 2)
        sums = blocks.reshape(rows, columns, -1) @ _WEIGHTS
        return cls(sums, np.asarray(image.reduce(_CELL)))

    def is_card(self, change: "_Change | None") -> bool:
        """Say whether it has flat colour and lettering, and no shading, texture or noise.

        A bare wall or a dark room may show its noise only in its `change` from the last picture.
        """
        cells = self.cells.astype(np.int16)
        steps = np.zeros_like(cells)
        steps[1:] = abs(cells[1:] - cells[:-1])
        steps[:, 1:] = np.maximum(steps[:, 1:], abs(cells[:, 1:] - cells[:, :-1]))
        peaks = _peaks(steps)
        even = self.cells[::2, ::2].astype(np.uint32) * _WEIGHTS.sum(dtype=np.uint32)
        uneven = (peaks > 0) | (self.sums != even)
        if _share(uneven) > _MOST_OVERLAY_SHARE:
            return False
        if change and _share(change.noise & uneven) > _MOST_LETTERING_SHARE:
            return False
        lettering = peaks >= _LETTERING_LEVELS
        # A JPEG smears the colour of bold lettering further, but faintly.
        smears = _grown(peaks >= _BOLD_LEVELS, _OVERLAY_REACH) & (peaks <= _LIGHT_LEVELS)
        return not _is_spread(uneven & ~_grown(lettering, 1) & ~smears)


class _Change:
    """How a picture differs from an earlier one."""

    def __init__(self, before: _Sketch, after: _Sketch, last: "_Change | None" = None) -> None:
        self.blocks: Blocks = before.sums != after.sums
        self.share = _share(self.blocks)
        levels = after.cells.astype(np.int16) - before.cells
        peaks = _peaks(abs(levels))
        self.sharp: Blocks = peaks >= _SHARP_LEVELS
        #: The blocks that changed sharply last time too, as a clock's last digit does.
        self.ticking: Blocks = self.sharp & (last.sharp if last else False)
        self.amount = _share(levels != 0)
        #: Whether the light or the view has changed, as neither overlay nor encoder could do.
        self.gross = (
            max(_share(levels >= _LIGHT_LEVELS), _share(levels <= -_LIGHT_LEVELS)) > 0.5
            or _share(self.sharp) > 0.5
        )
        #: The changed blocks that no overlay accounts for.
        self.noise = self.blocks & ~_grown(self.sharp, _OVERLAY_REACH)
        self.in_scene = self.share > _MOST_OVERLAY_SHARE or _is_spread(self.noise)

    def is_stray(self, last: "_Change | None") -> bool:
        """Say whether a small change is the little noise that strong compression lets through.

        That is faint and scattered, and it moves about, as a clock does not.
        """
        again = last is not None and not last.in_scene and (self.blocks & last.blocks).any()
        return not (self.sharp.any() or _is_one_line(self.blocks) or again)


class _Pace(NamedTuple):
    """One change beside the last: was it far smaller, and was it sharp in the same place?"""

    share: float
    lull: bool
    tick: bool

    @classmethod
    def of(cls, change: _Change, last: _Change | None) -> Self:
        if last is None or last.gross:
            return cls(change.share, lull=False, tick=False)
        lull = last.share >= _KEY_FRAME_SHARE and change.amount < _LULL_SHARE * last.amount
        return cls(change.share, lull, tick=bool((change.ticking & last.ticking).any()))


class Freshness:
    """Judges each picture of one camera by those before it.

    The last is kept in the folder `state`: a camera stays frozen when its daemon restarts.
    """

    def __init__(self, state: Path) -> None:
        self._file = state / "last-frame.sketch"
        self._digests: deque[bytes] = deque(maxlen=_REMEMBERED_DIGESTS)
        self._sketches: deque[_Sketch] = deque(maxlen=_REMEMBERED_SKETCHES)
        self._paces: deque[_Pace] = deque(maxlen=_REMEMBERED_CHANGES)
        self._change: _Change | None = None
        self._frozen = False
        with suppress(OSError):  # all that earlier releases kept
            self._digests.append((state / "last-frame.sha256").read_bytes())
        with suppress(OSError, ValueError, LookupError, TypeError):
            self._load()

    def judge(self, picture: Picture) -> Staleness | None:
        """Remember `picture`, and say why it is not fresh, or None if it is."""
        sketch = _Sketch.of(picture)
        earlier = [each for each in self._sketches if each.sums.shape == sketch.sums.shape]
        if self._change and self._change.blocks.shape != sketch.sums.shape:
            self._change = None
        change = _Change(earlier[-1], sketch, self._change) if earlier else None
        staleness = self._compare(sketch, change, earlier)
        if picture.digest in self._digests and staleness != "card":
            moved = change is not None and change.in_scene
            staleness = "replayed" if moved else "unchanged"
        if staleness != "unchanged" or not earlier:  # a clock may not have ticked yet
            self._sketches.append(sketch)
            self._change = change
        self._digests.append(picture.digest)
        self._frozen = staleness not in (None, "card")
        return staleness

    def save(self) -> None:
        """Keep the last picture's sketch for the next process, if the disk allows."""
        sums, cells = self._sketches[-1]
        head = {
            "version": _VERSION,
            "shape": sums.shape,
            "digest": self._digests[-1].hex(),
            "frozen": self._frozen,
            "paces": list(self._paces),
        }
        draft = self._file.with_suffix(".part")
        with suppress(OSError):
            body = sums.astype("<u4").tobytes() + cells.tobytes()
            draft.write_bytes(json.dumps(head).encode() + b"\n" + body)
            draft.replace(self._file)

    def _load(self) -> None:
        line, _, body = self._file.read_bytes().partition(b"\n")
        head = json.loads(line)
        if head["version"] == _VERSION:
            rows, columns = head["shape"]
            sums = np.frombuffer(body, "<u4", rows * columns).reshape(rows, columns)
            cells = np.frombuffer(body, np.uint8, offset=sums.nbytes).reshape(2 * rows, 2 * columns)
            self._sketches.append(_Sketch(sums, cells))
            self._digests.append(bytes.fromhex(head["digest"]))
            self._paces.extend(_Pace(float(share), *flags) for share, *flags in head["paces"])
            self._frozen = bool(head["frozen"])

    def _compare(
        self, sketch: _Sketch, change: _Change | None, earlier: list[_Sketch]
    ) -> Staleness | None:
        if sketch.is_card(change):
            return "card"
        if change is None:  # nothing of this size to go by, so the camera is as it was
            return "frozen" if self._frozen else None
        last = self._change
        if change.share:
            self._paces.append(_Pace.of(change, last))
        if change.in_scene and any(_same_scene(each, sketch) for each in earlier[:-1]):
            return "replayed"
        if sum(pace.lull for pace in self._paces) > 1 and not change.gross:
            return self._judge_video(change)
        return None if change.in_scene or change.is_stray(last) else "frozen"

    def _judge_video(self, change: _Change) -> Staleness | None:
        """Judge a stream that changes in bursts, at its key frames, and little between them.

        An encoder makes such bursts of a frozen picture too. They are not believed under a clock.
        """
        ticks = [pace for pace in self._paces if pace.tick]
        if len(ticks) < len(self._paces) / 4 and sum(pace.lull for pace in ticks) < 2:
            return None if change.share else "frozen"
        latest = list(self._paces)[-_STEADY_FRAMES:]
        steady = all(pace.share >= _KEY_FRAME_SHARE and not pace.lull for pace in latest)
        return None if steady else "key frames"


def _same_scene(before: _Sketch, after: _Sketch) -> bool:
    if _share(before.sums != after.sums) > _MOST_OVERLAY_SHARE:  # the usual case, and cheap
        return False
    change = _Change(before, after)
    return not change.in_scene and _is_one_line(change.noise)


def _share(blocks: Blocks) -> float:
    return int(np.count_nonzero(blocks)) / blocks.size


def _peaks(cells: NDArray[np.int16]) -> NDArray[np.int16]:
    """Return the greatest of each block's four cells."""
    rows = np.maximum(cells[::2], cells[1::2])
    peaks: NDArray[np.int16] = np.maximum(rows[:, ::2], rows[:, 1::2])
    return peaks


def _grown(blocks: Blocks, reach: int) -> Blocks:
    grown = blocks.copy()
    for view in (grown, grown.T) * reach:
        view[1:] |= view[:-1].copy()
        view[:-1] |= view[1:].copy()
    return grown


def _is_one_line(blocks: Blocks) -> bool:
    rows = np.flatnonzero(blocks.any(axis=1))
    return not rows.size or bool(rows[-1] - rows[0] < _LINE_BLOCKS)


def _is_spread(blocks: Blocks) -> bool:
    """Say whether `blocks` lie over more of the picture than a few lines of lettering would."""
    if _share(blocks) > _MOST_LETTERING_SHARE:
        return True
    rows, columns = np.nonzero(blocks)
    tiles = np.zeros((_TILES, _TILES), bool)
    tiles[rows * _TILES // blocks.shape[0], columns * _TILES // blocks.shape[1]] = True
    return bool(tiles.sum() >= _LEAST_TILES and tiles.any(axis=1).sum() >= _LEAST_TILE_ROWS)

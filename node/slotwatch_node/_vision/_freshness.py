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

from ._bursts import KEY_FRAME_SHARE, Bursts
from ._picture import Picture

Blocks = NDArray[np.bool_]
#: Why a picture is not fresh. "unchanged" and "frozen" are as the last one, but for small parts.
Staleness = Literal["unchanged", "replayed", "frozen", "card", "frozen video"]

_VERSION = 1
_BLOCK = 8  # pixels, as in a JPEG
_CELL = 4  # pixels, over which noise averages out and lettering does not
_BOLD_LEVELS = 96
_LETTERING_LEVELS = 16
_LINE_BLOCKS = 3  # the height of a line of small lettering
_SHARP_LEVELS = 12
_LIGHT_LEVELS = 2  # no encoder moves most of a picture so far in one direction
_OVERLAY_REACH = 2  # blocks, to which compression spreads a change
_TILES = 8  # to a side of the picture
_LEAST_TILES, _LEAST_TILE_ROWS = 8, 3  # more than faint lettering takes up
_MOST_OVERLAY_SHARE = 0.75
_MOST_LETTERING_SHARE = 0.15
_LULL_SHARE = 0.22
_LEAST_UNSEEN_SHARE = 1 / 3
_SHARPEST_SHARE = 0.8
_STANDS_OUT = 3  # times as sharp as nine blocks in ten
#: A frozen driver may go round a ring of buffers, so more than the last frame is remembered.
_REMEMBERED_DIGESTS, _REMEMBERED_SKETCHES = 64, 8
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
        usual = np.sort(peaks, axis=None)[peaks.size * 9 // 10]
        sharpest = self.sharp & (peaks >= max(_SHARPEST_SHARE * peaks.max(), _STANDS_OUT * usual))
        self._near_sharpest: Blocks = _grown(sharpest, 1)
        self._lately_sharpest: Blocks = self._near_sharpest | (
            last._near_sharpest if last else False
        )
        #: Whether it stands out where one of the last two did. A clock's last digit stays in its
        #: place, and an encoder's repairs move about.
        self.tick = last is not None and bool((sharpest & last._lately_sharpest).any())
        self.amount = _share(levels != 0)
        #: Whether the light or the view has changed, as neither overlay nor encoder could do.
        self.gross = (
            max(_share(levels >= _LIGHT_LEVELS), _share(levels <= -_LIGHT_LEVELS)) > 0.5
            or _share(self.sharp) > 0.5
        )
        #: The changed blocks that no overlay accounts for.
        self.noise = self.blocks & ~_grown(self.sharp, _OVERLAY_REACH)
        self.in_scene = self.share > _MOST_OVERLAY_SHARE or _is_spread(self.noise)

    def is_lull(self, last: "_Change | None") -> bool:
        """Say whether it is far smaller than the last, which may have been a key frame."""
        if last is None or last.gross or last.share < KEY_FRAME_SHARE:
            return False
        return self.amount < _LULL_SHARE * last.amount

    def is_stray(self, last: "_Change | None") -> bool:
        """Say whether a small change is the little noise that strong compression lets through.

        That is faint and scattered, and it moves about, as a clock does not.
        """
        again = last is not None and not last.in_scene and (self.blocks & last.blocks).any()
        return not (self.sharp.any() or _is_one_line(self.blocks) or again)


class Freshness:
    """Judges each picture of one camera by those before it.

    The last is kept in the folder `state`: a camera stays frozen when its daemon restarts.
    """

    def __init__(self, state: Path) -> None:
        self._file = state / "last-frame.sketch"
        self._digests: deque[bytes] = deque(maxlen=_REMEMBERED_DIGESTS)
        self._sketches: deque[_Sketch] = deque(maxlen=_REMEMBERED_SKETCHES)
        self._bursts = Bursts()
        self._change: _Change | None = None
        self._frozen = False
        with suppress(OSError):  # all that earlier releases kept
            self._digests.append((state / "last-frame.sha256").read_bytes())
        with suppress(OSError, ValueError, LookupError, TypeError):
            self._load()

    def judge(
        self, picture: Picture, *, switched: bool = False, frozen: bool | None = None
    ) -> Staleness | None:
        """Remember `picture`, and say why it is not fresh, or None if it is.

        If an LED has `switched`, the sharpest change is not taken for a clock's. A driver that
        knows whether the scene is `frozen` is believed, unless the picture is a card or a repeat.
        """
        sketch = _Sketch.of(picture)
        earlier = [each for each in self._sketches if each.sums.shape == sketch.sums.shape]
        if self._change and self._change.blocks.shape != sketch.sums.shape:
            self._change = None
        change = _Change(earlier[-1], sketch, self._change) if earlier else None
        if change and switched:
            change.tick = False
        staleness = self._compare(
            sketch, change, earlier, video=not isinstance(picture.source, bytes)
        )
        if frozen is not None and staleness != "card":
            staleness = "frozen video" if frozen else None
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
            "changes": list(self._bursts.changes),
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
            self._frozen = bool(head["frozen"])
            self._bursts = Bursts(head["changes"])

    def _compare(
        self, sketch: _Sketch, change: _Change | None, earlier: list[_Sketch], *, video: bool
    ) -> Staleness | None:
        if sketch.is_card(change):
            return "card"
        if change is None:  # nothing of this size to go by, so the camera is as it was
            return "frozen" if self._frozen else None
        last = self._change
        if change.share:
            unseen = np.all([each.sums != sketch.sums for each in earlier], axis=0)
            noise, new = _share(change.noise), _share(change.noise & unseen)
            # Frozen video goes back and forth among the same few codings. So may a coarse JPEG.
            recurs = video and noise > _MOST_LETTERING_SHARE and new < _LEAST_UNSEEN_SHARE * noise
            tick = change.tick and not (last and last.gross)
            self._bursts.add(change.share, new=new, lull=recurs or change.is_lull(last), tick=tick)
        if change.in_scene and any(_same_scene(each, sketch) for each in earlier[:-1]):
            return "replayed"
        if self._bursts.found and not change.gross:
            if self._bursts.under_a_clock:
                return None if self._bursts.noise_lasts else "frozen video"
            return None if change.share else "frozen"
        return None if change.in_scene or change.is_stray(last) else "frozen"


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

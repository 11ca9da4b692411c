"""A block of slots' results, boiled down to what decides the windows of a run with no events.

A set of slots is an integer, with a bit for each. So one operation deals with a whole block.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from slotwatch_protocol import Grid

from .._store import BLOCK_SLOTS, DigestRow
from ._captures import CAUSES, DOUBT_SLOTS, Capture
from ._intervals import Interval


class Frames(NamedTuple):
    """Fresh frames whose exposures lie alike: from `start` slots after their own, to `end`.

    Both are 0 for a frame that is on time, so a camera usually has only one of these in a block.
    """

    start: int
    end: int
    doubted: bool
    slots: int

    def proves(self, window: int) -> tuple[int, int]:
        """Return the least and most by which a window that holds such a frame ends after it."""
        return self._limited(self.end, self.start + window - 1, window)

    def touches(self, window: int) -> tuple[int, int]:
        """Return the same for a window that overlaps it."""
        return self._limited(self.start, self.end + window - 1, window)

    def _limited(self, least: int, most: int, window: int) -> tuple[int, int]:
        if self.doubted:
            return max(least, -DOUBT_SLOTS), min(most, DOUBT_SLOTS + window - 1)
        return least, most


class CameraDigest(NamedTuple):
    """One camera's results in a block."""

    causes: list[int]  # for each of CAUSES: the slots with a result that would be told as that
    framed: int  # the slots with a frame, fresh or not
    fresh: list[Frames]


#: By camera.
Digest = dict[str, CameraDigest]


def write_digest(block: int, captures: Iterable[Capture], grid: Grid) -> DigestRow | None:
    """Return the digest of the captures of one block, or None if there are none."""
    origin = block * BLOCK_SLOTS
    first, last = origin, origin + BLOCK_SLOTS - 1
    causes: dict[str, list[int]] = defaultdict(lambda: [0] * len(CAUSES))
    framed: dict[str, int] = defaultdict(int)
    fresh: dict[str, dict[tuple[int, int, bool], int]] = defaultdict(lambda: defaultdict(int))
    for capture in captures:
        slot, camera, bit = capture.slot, capture.device, 1 << (capture.slot - origin)
        causes[camera][CAUSES.index(capture.cause)] |= bit
        framed[camera] |= bit * capture.is_frame
        if capture.exposure and capture.stated:
            begins, ends = capture.exposure
            within = grid.boundary(slot) < begins <= ends < grid.boundary(slot + 1)  # as most are
            start, end = (slot, slot) if within else _slots_of(capture.exposure, grid)
            fresh[camera][start - slot, end - slot, capture.doubted] |= bit
            if capture.doubted:  # its stated times are how a further doubt finds this block
                start, end = _slots_of(capture.stated, grid)
                start, end = min(start, slot - DOUBT_SLOTS), max(end, slot + DOUBT_SLOTS)
            first, last = min(first, start, end), max(last, start, end)
    body = {
        camera: (own, framed[camera], [(*lie, slots) for lie, slots in fresh[camera].items()])
        for camera, own in causes.items()
    }
    return DigestRow(first, last, json.dumps(body, separators=(",", ":"))) if body else None


def read_digest(body: str) -> Digest:
    """Return what `write_digest` wrote."""
    return {
        camera: CameraDigest(causes, framed, [Frames(*frames) for frames in fresh])
        for camera, (causes, framed, fresh) in json.loads(body).items()
    }


def _slots_of(exposure: Interval, grid: Grid) -> tuple[int, int]:
    """Return the last slot to begin by an exposure's start, and the first to last to its end."""
    first, last = grid.slot_at(exposure.start), grid.slot_at(exposure.end)
    # Division may round across a boundary, and the boundaries themselves decide.
    first += (grid.boundary(first + 1) <= exposure.start) - (grid.boundary(first) > exposure.start)
    last += (grid.boundary(last + 1) < exposure.end) - (grid.boundary(last) >= exposure.end)
    return first, last

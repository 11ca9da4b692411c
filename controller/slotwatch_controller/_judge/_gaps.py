"""Where a run with no events left its targets unseen, read off its running totals.

Only the blocks that were asked about, and that have a window without a capture, are read.
"""

import heapq
import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from .._store import BLOCK_SLOTS, Store
from ._basis import blocks_between
from ._bits import between, stretches
from ._findings import Outcome
from ._play import play_of
from ._totals import Totals
from ._windows import Windows

#: The kinds of count behind each status. As in the timeline, a silent camera's windows are missed
#: until its outbox shows otherwise.
_KINDS = {"missed": ("missed", "awaited"), "inconclusive": ("inconclusive",)}
#: While a run plays, results get both this long and this many slots to arrive.
_GRACE_SECONDS, _GRACE_SLOTS = 2.0, 1
_WHOLE_BLOCK = (1 << BLOCK_SLOTS) - 1


class Gap(NamedTuple):
    """Windows of one target, one after another, that have one status other than captured."""

    target: str
    status: str
    ends: range  # their last slots


class Gaps:
    """The windows that were not captured. Use it within one snapshot of the store.

    `slot` is the one being played, which the store may not know while every camera is silent.
    """

    def __init__(self, store: Store, run: str, *, slot: int | None = None) -> None:
        play = play_of(store, run)
        if slot is not None and not play.ended:
            play = replace(play, slots_played=min(max(play.slots_played, slot), play.spec.slots))
        #: So many of the latest slots are not judged yet.
        self.pending_slots = (
            0 if play.ended else _GRACE_SLOTS + math.ceil(_GRACE_SECONDS / play.grid.slot_seconds)
        )
        stop = max(play.first_slot, play.slots_played - self.pending_slots)
        #: The slots that are kept, and whose results have had the time to arrive.
        self.slots = range(play.first_slot, stop)
        self._store, self._play = store, play
        # The blocks of a long outage are alike, and a midnight's block belongs to two days.
        self._parse = lru_cache(16)(json.loads)
        self._windows = lru_cache(2)(self._read_windows)

    def count(self, status: str, ends: range) -> Counter[str]:
        """Return, by target, how many windows that end in some slots have `status`."""
        ends, counts = self._kept(ends), Counter[str]()
        whole = range(-(-ends.start // BLOCK_SLOTS), ends.stop // BLOCK_SLOTS)
        for body, blocks in Counter(body for _, body in self._bodies(status, whole)).items():
            counts.update({target: n * blocks for target, n in self._parse(body).items()})
        for block in {ends[0] // BLOCK_SLOTS, ends[-1] // BLOCK_SLOTS} if ends else ():
            if block not in whole:
                part, own = _part(ends, block), Counter[str]()
                for _, body in self._bodies(status, range(block, block + 1)):
                    own.update(self._parse(body))
                for target, n in own.items():
                    counts[target] += (self._bits(target, status, block, n) & part).bit_count()
        return +counts

    def of(self, target: str, ends: range) -> Iterator[Gap]:
        """Yield the gaps of `target` in order, cut to the windows that end in some slots."""
        gaps = (self._gaps(target, status, self._kept(ends)) for status in _KINDS)
        return heapq.merge(*gaps, key=lambda gap: gap.ends.start)

    def outcome(self, target: str, last: int) -> Outcome | None:
        """Return what became of the window that ends in slot `last`, if that is known."""
        if last not in self.slots or last - self._play.spec.windows[target] + 1 not in self.slots:
            return None
        windows = self._windows(last // BLOCK_SLOTS)
        return windows.outcome(target, windows.statuses(target), last, ended=True)

    def _gaps(self, target: str, status: str, ends: range) -> Iterator[Gap]:
        bodies = self._bodies(status, blocks_between(ends.start, ends.stop - 1))
        counts = sorted((block, self._parse(body).get(target, 0)) for block, body in bodies)
        open_ends = range(0)
        for block, own in groupby(counts, itemgetter(0)):
            bits = self._bits(target, status, block, sum(n for _, n in own)) & _part(ends, block)
            for stretch in stretches(bits):
                start, stop = (block * BLOCK_SLOTS + n for n in (stretch.start, stretch.stop))
                if open_ends and open_ends.stop < start:
                    yield Gap(target, status, open_ends)
                elif open_ends:
                    start = open_ends.start
                open_ends = range(start, stop)
        if open_ends:
            yield Gap(target, status, open_ends)

    def _bits(self, target: str, status: str, block: int, count: int) -> int:
        """Return which windows of a block have `status`, given how many do."""
        if count in (0, BLOCK_SLOTS):
            return _WHOLE_BLOCK if count else 0
        statuses = self._windows(block).statuses(target)
        return sum(getattr(statuses, kind) for kind in _KINDS[status])

    def _read_windows(self, block: int) -> Windows:
        return self._totals.windows(range(block * BLOCK_SLOTS, (block + 1) * BLOCK_SLOTS))

    def _bodies(self, status: str, blocks: range) -> Iterator[tuple[int, str]]:
        for kind in _KINDS[status] if blocks else ():
            yield from self._totals.counts_among(kind, blocks)

    def _kept(self, slots: range) -> range:
        return range(max(slots.start, self.slots.start), min(slots.stop, self.slots.stop))

    @cached_property
    def _totals(self) -> Totals:
        totals = Totals(self._store, self._play)
        totals.catch_up()
        return totals


def _part(slots: range, block: int) -> int:
    """Return those of `slots` that lie in `block`, as bits."""
    origin = block * BLOCK_SLOTS
    return between(slots.start - origin, slots.stop - 1 - origin, BLOCK_SLOTS)

"""Running totals of a run with no events.

The slots are cut into blocks. Each block has a digest of its results, and counts: of the windows
that end in it without a capture, and of its measures. The totals are the sums of those counts. When
anything changes, only the blocks that it bears on are worked out again, and their old counts are
exchanged for the new. So the order in which things arrive makes no difference.
"""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache, partial

from pydantic import BaseModel

from slotwatch_protocol import Failure, Observation

from .._store import BLOCK_SLOTS, DigestRow, Store
from ._basis import Basis, blocks_between, compare
from ._captures import Doubts
from ._digest import read_digest, write_digest
from ._measures import Meter
from ._play import Play
from ._power import count_power
from ._routing import routed_results
from ._windows import Windows

#: The fields of `Statuses` that are counted, by target. The other windows were captured.
TROUBLES = ("missed", "awaited", "inconclusive")
_PARSED_DIGESTS = 128


class _State(BaseModel):
    """What is saved. It is always saved together with the digests and counts that it sums."""

    basis: Basis
    undigested: set[int] = set()
    uncounted: set[int] = set()
    unmetered: set[int] = set()  # whose power is to be counted
    sums: dict[str, Counter[str]] = {}  # by kind of count
    last_frame_slot: int = -1


class Totals:
    """The saved totals or, with `afresh`, none; and in memory, whatever has been done since.

    Use it within one snapshot of the store, but for `save`, which comes after.
    """

    def __init__(self, store: Store, play: Play, *, afresh: bool = False) -> None:
        self._store, self._play, self._run = store, play, play.run
        self._saved = None if afresh else store.totals(play.run)
        if self._saved:
            self._state = _State.model_validate_json(self._saved)
        else:
            basis = Basis(first_slot=play.first_slot, slots_played=play.first_slot)
            self._state = _State(basis=basis)
        self._arrivals = store.arrivals(play.run)
        self._state.basis, outdated = compare(store, play, self._state.basis)
        self._state.undigested.update(store.reported_blocks(play.run) if afresh else self._arrivals)
        self._state.undigested |= outdated.digests
        self._state.uncounted |= outdated.counts
        self._state.unmetered |= outdated.power
        self._digests: dict[int, DigestRow | None] = {}
        #: The blocks among those whose results bear on slots beyond the next block's.
        self._far_reaching: set[int] = set()
        self._counts: dict[tuple[str, int], str | None] = {}
        self._parse = lru_cache(_PARSED_DIGESTS + play.longest_window // BLOCK_SLOTS)(read_digest)

    @property
    def changed(self) -> bool:
        """Whether any block has been worked on."""
        return bool(self._digests or self._counts)

    @property
    def sums(self) -> Mapping[str, Counter[str]]:
        """By kind, the counts of all blocks."""
        return self._state.sums

    @property
    def last_frame_slot(self) -> int:
        """The last slot with a frame that is still kept, or -1."""
        slot = self._state.last_frame_slot
        return slot if slot >= self._play.first_slot else -1

    def catch_up(self, *, most: int | None = None, before: int | None = None) -> bool:
        """Bring blocks up to date: `most` at the most, of those `before` a block.

        Returns whether all that were asked for are done.
        """

        def due(blocks: set[int]) -> list[int]:
            return sorted(block for block in blocks if before is None or block < before)

        for block in due(self._state.undigested)[:most]:
            self._digest(block)
        if due(self._state.undigested):
            return False
        for block in due(self._state.uncounted)[:most]:
            self._count(block)
        for block in due(self._state.unmetered)[:most]:
            self._meter(block)
        return not due(self._state.uncounted | self._state.unmetered)

    def windows(self, ends: range) -> Windows:
        """Return the windows that end in some slots.

        Results of far-off slots whose times lie here are seen only if the totals have caught up.
        """
        first, last = ends.start - self._play.longest_window + 1, ends.stop - 1
        near = blocks_between(first - BLOCK_SLOTS, last + BLOCK_SLOTS)
        for block in self._state.undigested.intersection(near):
            self._digest(block)
        bodies = self._store.digests(self._run, first, last) if self._saved else {}
        for block in self._digests.keys() & {*near, *self._far_reaching, *bodies}:
            row = self._digests[block]
            if row and row.first_slot <= last and row.last_slot >= first:
                bodies[block] = row.body
            else:
                bodies.pop(block, None)
        digests = {block: self._parse(body) for block, body in sorted(bodies.items())}
        return Windows(self._play, ends, digests, partial(self._store.timetable, self._run))

    def blocks_with(self, kinds: Iterable[str], *, most: int) -> list[int]:
        """Return the newest blocks that have counts of any of `kinds`, newest first."""
        blocks: set[int] = set()
        for kind in kinds:
            own = {block: body for (of, block), body in self._counts.items() if of == kind}
            blocks.update(block for block, body in own.items() if body)
            if self._saved:
                saved = self._store.counted_blocks(self._run, kind, most=most + len(own))
                blocks.update(block for block in saved if block not in own)
        return sorted(blocks, reverse=True)[:most]

    def counts(self, kind: str, block: int) -> dict[str, int]:
        """Return the counts of one kind in one block."""
        if (kind, block) in self._counts or not self._saved:
            body = self._counts.get((kind, block))
        else:
            body = self._store.counts(self._run, kind, block)
        return json.loads(body) if body else {}

    def counts_among(self, kind: str, blocks: range) -> Iterator[tuple[int, str]]:
        """Yield each of `blocks` that has counts of one kind, with them as JSON, in any order."""
        own = {block: body for (of, block), body in self._counts.items() if of == kind}
        yield from ((block, body) for block, body in own.items() if body and block in blocks)
        if self._saved:
            saved = self._store.counts_among(self._run, kind, blocks)
            yield from ((block, body) for block, body in saved if block not in own)

    def save(self) -> None:
        """Commit all that has been done, in one transaction."""
        self._store.save_totals(
            self._run,
            self._state.model_dump_json(),
            replacing=self._saved,
            arrivals=self._arrivals,
            digests=self._digests,
            counts=self._counts,
        )

    def _digest(self, block: int) -> None:
        store, play, state = self._store, self._play, self._state
        first = max(block * BLOCK_SLOTS, play.first_slot)
        stored = routed_results(store, play, first, (block + 1) * BLOCK_SLOTS - 1)
        meter, results = Meter(play), []
        for device, result, routed in stored:
            meter.add(device, result, routed=routed)
            if routed and device not in play.spec.relays:
                results.append((device, result))
        for kind, counts in meter.counts().items():
            self._exchange(kind, block, counts)
        # Kept apart from the power that follows from them, so that a late switching costs little.
        self._keep("on_slots", block, meter.on_slots[block])
        self._keep("in_use", block, +meter.in_use[block])
        state.unmetered.add(block)
        state.last_frame_slot = max(state.last_frame_slot, meter.last_slot)

        frames = (result for _, result in results if isinstance(result, Observation))
        times = [moment.time for frame in frames for moment in (frame.start, frame.end)]
        doubts = Doubts(store.doubts(self._run, min(times), max(times)) if times else ())
        captures = (
            doubts.capture(d, r) for d, r in results if isinstance(r, Observation | Failure)
        )
        row = self._digests[block] = write_digest(block, captures, play.grid)
        state.undigested.remove(block)

        old = store.digest_extent(self._run, block) if self._saved else None
        for start, end in filter(None, (old, row and (row.first_slot, row.last_slot))):
            last = min(end + play.longest_window, play.slots_played) - 1
            state.uncounted.update(blocks_between(max(start, play.first_slot), last))
            if start // BLOCK_SLOTS < block - 1 or end // BLOCK_SLOTS > block + 1:
                self._far_reaching.add(block)

    def _count(self, block: int) -> None:
        play, start = self._play, block * BLOCK_SLOTS
        counts: dict[str, dict[str, int]] = {kind: {} for kind in TROUBLES}
        if start + BLOCK_SLOTS > play.first_slot and start < play.slots_played:
            windows = self.windows(range(start, start + BLOCK_SLOTS))
            for target in play.spec.windows:
                statuses = windows.statuses(target)
                for kind in TROUBLES:
                    if bits := getattr(statuses, kind):
                        counts[kind][target] = bits.bit_count()
        for kind in TROUBLES:
            self._exchange(kind, block, counts[kind])
        self._state.uncounted.remove(block)

    def _meter(self, block: int) -> None:
        at_work = self.counts("on_slots", block), self.counts("in_use", block)
        for kind, counts in count_power(self._store, self._play, block, *at_work).items():
            self._exchange(kind, block, counts)
        self._state.unmetered.remove(block)

    def _exchange(self, kind: str, block: int, counts: Mapping[str, int]) -> None:
        """Put `counts` in place of the block's old ones, in the sums too."""
        sums, old = self._state.sums.setdefault(kind, Counter()), self.counts(kind, block)
        sums.update(counts)
        sums.subtract(old)
        for key in old:
            if not sums[key]:
                del sums[key]
        self._keep(kind, block, counts)

    def _keep(self, kind: str, block: int, counts: Mapping[str, int]) -> None:
        self._counts[kind, block] = json.dumps(counts, separators=(",", ":")) if counts else None

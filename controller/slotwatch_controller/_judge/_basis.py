"""All but the records that running totals rest on, and which blocks a change in it outdates."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from pydantic import BaseModel

from .._model import ENDLESS_SLOTS, Layer
from .._store import BLOCK_SLOTS, Store
from ._play import Play


class Basis(BaseModel):
    """A run as it stood when its totals last took note of it."""

    first_slot: int
    slots_played: int
    twins: dict[str, int] = {}
    unheard: dict[str, float] = {}
    last_doubt: int = 0  # its number in the store
    last_switching: int = 0  # likewise
    last_retired: int = 0  # the number of a layer
    layers: dict[str, tuple[int, int]] = {}  # by each live one's fingerprint: first and last slot


class Outdated(NamedTuple):
    """The blocks whose results must be digested again, and whose windows or power counted again."""

    digests: set[int]
    counts: set[int]
    power: set[int]


def blocks_between(first: int, last: int) -> range:
    """Return the blocks that hold the slots from `first` to `last`."""
    return range(first // BLOCK_SLOTS, last // BLOCK_SLOTS + 1) if first <= last else range(0)


def compare(store: Store, play: Play, old: Basis) -> tuple[Basis, Outdated]:
    """Return the basis that the run has now, and what the change from `old` outdates."""
    doubts = store.doubts_after(play.run, old.last_doubt)
    switchings = list(store.switchings_after(play.run, old.last_switching))
    live = _extents(store.live_layers(play.run))
    layers, last_retired = dict(live), old.last_retired
    for number, layer in store.retired_after(play.run, old.last_retired):
        layers, last_retired = _extents([layer], layers), number
    new = Basis(
        first_slot=play.first_slot,
        slots_played=play.slots_played,
        twins=play.twins,
        last_doubt=doubts[-1][0] if doubts else old.last_doubt,
        unheard=play.unheard,
        last_switching=switchings[-1][0] if switchings else old.last_switching,
        last_retired=last_retired,
        layers=live,
    )
    outdated = Outdated(set(), set(), set())
    for _, doubt in doubts:
        slots = _slots_of(play, doubt.first_time, doubt.last_time)
        outdated.digests.update(store.digested_blocks(play.run, *slots))
    end = max(old.slots_played, new.slots_played) - 1
    if new.first_slot != old.first_slot:
        outdated.digests.update(blocks_between(old.first_slot, new.first_slot))
        reach = min(end, new.first_slot + play.longest_window)
        outdated.counts.update(blocks_between(old.first_slot, reach))
    changed_from = min(
        old.slots_played,
        new.slots_played,
        *(slot for _, slot in old.twins.items() ^ new.twins.items()),
        *_first_differences(old.layers, layers),
    )
    outdated.counts.update(blocks_between(max(changed_from, old.first_slot), end))
    changes = [(time, math.inf if until is None else until) for _, time, until in switchings]
    changes += [(time, math.inf) for _, time in old.unheard.items() ^ new.unheard.items()]
    for first, last in {_slots_of(play, *change) for change in changes}:
        outdated.power.update(blocks_between(max(first, new.first_slot), min(last, end)))
    played = min(old.slots_played, new.slots_played)
    outdated.power.update(blocks_between(max(played, old.first_slot), end))
    return new, outdated


def _extents(
    layers: Iterable[Layer], extents: dict[str, tuple[int, int]] | None = None
) -> dict[str, tuple[int, int]]:
    """Add layers to `extents`, under fingerprints that stay the same when a layer is ended."""
    extents = {} if extents is None else extents
    for layer in layers:
        extent = layer.first_slot, ENDLESS_SLOTS if layer.last_slot is None else layer.last_slot
        extents[layer.fingerprint] = max(extent, extents.get(layer.fingerprint, extent))
    return extents


def _first_differences(
    old: dict[str, tuple[int, int]], new: dict[str, tuple[int, int]]
) -> Iterable[int]:
    """Yield, for each layer that was added, dropped or ended, the first slot that this changes."""
    for fingerprint in old.keys() | new.keys():
        if fingerprint not in old or fingerprint not in new:
            yield (old.get(fingerprint) or new[fingerprint])[0]
        elif old[fingerprint] != new[fingerprint]:
            yield min(old[fingerprint][1], new[fingerprint][1]) + 1


def _slots_of(play: Play, first_time: float, last_time: float) -> tuple[int, int]:
    """Return slots that take in all the times between two, with one to spare for rounding."""
    first, last = (
        math.floor(min(max((time - play.grid.start) / play.grid.slot_seconds, -1e17), 1e17))
        for time in (first_time, last_time)
    )
    return first - 1, last + 1

"""What deaths cost where there are links: a dead relay may cut others off from the sink.

Many sets of deaths are tried at once, each as one bit of a row of words.
"""

from collections import deque
from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._gaps import find_gaps
from ._problem import Problem
from ._rows import Integers, Rows, distinct

_Bits = NDArray[np.uint64]

#: An array has about so many words, unless one word of deaths takes more.
_MOST_WORDS = 2**19
_WORD = 64


class Loss(NamedTuple):
    """What some deaths would leave: `gaps` that detours could close, and `stranded` targets."""

    dead: tuple[int, ...]
    gaps: Integers
    stranded: Integers


def losses(problem: Problem, on: Rows, survive: int) -> Iterator[Loss]:
    """Yield the loss from each set of up to `survive` deaths that cuts a needed sensor off."""
    if (links := problem.links) is None or not survive:
        return
    numbers: dict[bytes, int] = {}
    kinds = np.array([numbers.setdefault(on[s].tobytes(), len(numbers)) for s in range(len(on))])
    slots = on.taken(np.unique(kinds, return_index=True)[1])
    # One more slot has everyone on, and so tells who has any route left.
    awake = np.zeros((len(links), len(slots) + 1, 1), np.uint64)
    awake[slots.columns, slots.owners] = awake[:, -1] = awake[-1] = ~np.uint64(0)
    joined = _reached(links, awake)
    everyone, owners = np.flatnonzero(joined[:-1, :-1].any(axis=(1, 2))).tolist(), on.owners
    counts = range(1, min(survive, len(everyone)) + 1)
    deaths = chain.from_iterable(combinations(everyone, count) for count in counts)
    while batch := list(islice(deaths, _WORD * max(1, _MOST_WORDS // joined.size))):
        living = joined & _alive(batch, len(links))[:, None]
        reached = _reached(links, living)
        cutting = _unpacked(np.bitwise_or.reduce((living ^ reached)[:, :-1], axis=(0, 1)))
        if not cutting.any():
            continue
        routed = np.bitwise_or.reduceat(
            reached[problem.sensors_of.columns, -1], problem.sensors_of.starts[:-1]
        )
        late = _late(problem, reached, kinds) & routed
        for place in np.flatnonzero(cutting & _unpacked(np.bitwise_or.reduce(late | ~routed))):
            word, bit = place // _WORD, np.uint64(1 << int(place) % _WORD)
            gaps = np.zeros((0, 3), np.int64)
            if len(targets := np.flatnonzero(late[:, word] & bit)):
                kept = reached[on.columns, kinds[owners], word] & bit > 0
                gaps = find_gaps(problem, on.with_entries(kept), targets)
            yield Loss(batch[place], gaps, np.flatnonzero(~routed[:, word] & bit))


def _alive(batch: list[tuple[int, ...]], count: int) -> _Bits:
    """Return, for each of `count` sensors, the sets of deaths that spare it."""
    alive = np.ones((count, len(batch) + -len(batch) % _WORD), np.bool_)
    for place, dead in enumerate(batch):
        alive[dead, place] = False
    return np.packbits(alive, axis=1, bitorder="little").view("<u8")


def _unpacked(words: _Bits) -> NDArray[np.uint8]:
    return np.unpackbits(words.astype("<u8").view(np.uint8), bitorder="little")


def _reached(links: Rows, on: _Bits) -> _Bits:
    """Return the bits of `on`, by sensor and slot, that have a route to the sink."""
    sink, reached = len(links) - 1, np.zeros_like(on)
    reached[sink] = on[sink]
    queue = deque(links[sink].tolist())
    queued = {sink, *queue}
    while queue:
        queued.remove(sensor := queue.popleft())
        bits = np.bitwise_or.reduce(reached[links[sensor]]) & on[sensor]
        if (bits != reached[sensor]).any():
            reached[sensor] = bits
            queue.extend(near := [near for near in links[sensor].tolist() if near not in queued])
            queued.update(near)
    return reached


def _late(problem: Problem, reached: _Bits, kinds: Integers) -> _Bits:
    """Return, for each target, the sets of deaths that leave one of its windows unseen."""
    sensors_of, period, words = problem.sensors_of, len(kinds), reached.shape[2]
    windows = np.minimum(problem.windows, period)
    late = np.zeros((problem.target_count, words), np.uint64)
    for window in distinct(windows).tolist():
        alike = np.flatnonzero(windows == window)
        step = max(1, _MOST_WORDS // 16 // (period * words))
        for targets in np.split(alike, range(step, len(alike), step)):
            seen = [np.bitwise_or.reduce(reached[sensors_of[t]]) for t in targets.tolist()]
            held, span = np.stack(seen)[:, kinds], 1
            while shift := min(span, window - span):
                held |= np.roll(held, shift, axis=1)
                span += shift
            late[targets] = ~np.bitwise_and.reduce(held, axis=1)
    return late

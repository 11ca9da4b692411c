"""Surviving dead sensors where there are links: a death may cut others off from the sink."""

import heapq
import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ._gaps import ENDLESS, find_gaps
from ._links import NO_ROUTE, hops_to_sink, reaches_sink
from ._problem import Problem
from ._rows import Floats, Integers, Rows

#: A look is added in the best of a window's last so many slots.
_MOST_CHOICES = 16


class Loss(NamedTuple):
    """What some deaths would leave: `gaps` that detours could close, and `stranded` targets."""

    dead: tuple[int, ...]
    gaps: Integers
    stranded: Integers


def losses(problem: Problem, on: Rows, survive: int) -> Iterator[Loss]:
    """Yield the loss from each set of up to `survive` deaths that cuts a living sensor off."""
    if (links := problem.links) is None or not survive:
        return
    numbers: dict[bytes, int] = {}
    kinds = np.array([numbers.setdefault(on[s].tobytes(), len(numbers)) for s in range(len(on))])
    distinct = on.taken(np.unique(kinds, return_index=True)[1])
    distinct = distinct.with_entries(reaches_sink(links, distinct))
    kinds_of, everyone = distinct.transposed(), np.unique(distinct.columns).tolist()
    for count in range(1, min(survive, len(everyone)) + 1):
        for dead in combinations(everyone, count):
            struck = distinct.taken(np.unique(kinds_of.gather(np.array(dead))))
            if reaches_sink(links, struck.with_entries(~np.isin(struck.columns, dead))).all():
                continue
            living = distinct.with_entries(~np.isin(distinct.columns, dead))
            connected = living.with_entries(reaches_sink(links, living)).taken(kinds)
            routed = hops_to_sink(links, without=np.array(dead)) != NO_ROUTE
            touched = np.unique(problem.targets_of.gather(struck.columns))
            possible = problem.sensors_of.sums(routed.astype(np.int64))[touched] > 0
            yield Loss(dead, find_gaps(problem, connected, touched[possible]), touched[~possible])


def with_detours(problem: Problem, on: Rows, survive: int, costs: Floats, most_on: float) -> Rows:
    """Return `on` with cheap sensors added until no deaths leave a gap, or no slot has room."""
    slots = [frozenset(on[slot].tolist()) for slot in range(len(on))]
    while True:
        for loss in losses(problem, on, survive):
            detours = _Detours(problem, loss.dead, costs, most_on)
            for target, first, length in loss.gaps.tolist():
                detours.close(slots, target, first, length)
        before, on = on, Rows.from_lists(slots, width=on.width)
        # The death of a sensor that has just been added matters only beside another's.
        if survive < 2 or len(on.columns) == len(before.columns):
            return on


class _Detours:
    """Routes that keep clear of some dead sensors."""

    def __init__(
        self, problem: Problem, dead: tuple[int, ...], costs: Floats, most_on: float
    ) -> None:
        assert problem.links is not None
        self._problem, self._links, self._dead = problem, problem.links, dead
        self._costs, self._most_on = costs.tolist(), most_on
        self._known: dict[tuple[frozenset[int], int], tuple[float, frozenset[int]]] = {}

    def close(self, slots: list[frozenset[int]], target: int, first: int, length: int) -> None:
        """Add looks at `target` in the `length` slots from `first`, until its windows are seen."""
        period = len(slots)
        window = min(int(self._problem.windows[target]), period)
        if length == ENDLESS:
            if (slot := self._add_look(slots, target, range(window))) is None:
                return
            first, length = slot + 1, period - 1
        end = first + length
        while first + window <= end:
            slot = self._add_look(slots, target, range(first, first + window))
            first = first + window if slot is None else slot + 1

    def _add_look(self, slots: list[frozenset[int]], target: int, window: range) -> int | None:
        """Add a route in the slot where it costs least, raising k only if it must."""
        choices = window[-_MOST_CHOICES:]
        busiest = max(len(slots[slot % len(slots)]) for slot in choices)
        offers = []
        for slot in choices:
            key = slots[slot % len(slots)], target
            if key not in self._known:
                self._known[key] = self._cheapest(*key)
            cost, on = self._known[key]
            if len(on) <= self._most_on:
                offers.append((max(len(on), busiest), cost, -slot, on))
        if not offers:
            return None
        *_, back, on = min(offers, key=lambda offer: offer[:3])
        slots[-back % len(slots)] = on
        return -back

    def _cheapest(self, on: frozenset[int], target: int) -> tuple[float, frozenset[int]]:
        """Return what the cheapest route from the target adds to a slot, and who is then on."""
        sink = len(self._links) - 1
        seers = set(self._problem.sensors_of[target].tolist())
        heap = [(0.0, sink)]
        previous = dict.fromkeys((sink, *self._dead), sink)
        cost, sensor = math.inf, sink
        while sensor not in seers or sensor in self._dead:
            cost, sensor = heapq.heappop(heap)
            # Sensors cost, not links, so the first way found to each is its cheapest.
            for near in self._links[sensor].tolist():
                if near not in previous:
                    previous[near] = sensor
                    heapq.heappush(heap, (cost + self._costs[near] * (near not in on), near))
        route = []
        while sensor != sink:
            route.append(sensor)
            sensor = previous[sensor]
        return cost, on.union(route)

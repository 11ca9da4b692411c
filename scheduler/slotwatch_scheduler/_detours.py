"""Adding routes round the relays whose death would leave a window unseen."""

import heapq
from math import comb

from ._gaps import ENDLESS
from ._losses import losses
from ._problem import Problem
from ._rows import Floats, Rows

#: A look is added in the best of a window's last so many slots.
_MOST_CHOICES = 16
# What adding and verifying detours takes: for each sensor that is on in a slot, for each pair of
# those, and for each entry of coverage under each death.
_SECONDS_PER_ACTIVATION, _SECONDS_PER_PAIR, _SECONDS_PER_ENTRY = 5e-5, 1e-6, 5e-10
# Before the search, the schedule is taken to be so long, with this share of the sensors on.
_USUAL_PERIOD, _USUAL_SHARE_ON = 48, 0.25
# Counting sets of more deaths than this would tell no more, and could overflow a float.
_MOST_COUNTED = 8


def detour_seconds(problem: Problem, survive: int, on: Rows | None = None) -> float:
    """Estimate how long the detours of `on`, or else of a usual schedule, will take."""
    if problem.links is None or not survive:
        return 0.0
    count = problem.sensor_count
    period = len(on) if on else _USUAL_PERIOD
    k = len(on.columns) / period if on else _USUAL_SHARE_ON * count
    a_slot = k * (_SECONDS_PER_ACTIVATION + k * _SECONDS_PER_PAIR)
    a_slot += count * len(problem.sensors_of.columns) * _SECONDS_PER_ENTRY
    deaths = sum(comb(count, dead) for dead in range(1, min(survive, _MOST_COUNTED) + 1))
    return period * a_slot * deaths / count


def with_detours(problem: Problem, on: Rows, survive: int, costs: Floats, most_on: float) -> Rows:
    """Return `on` with cheap sensors added until no deaths leave a gap, or no slot has room."""
    detours = _Detours(problem, on, costs, most_on)
    while True:
        for loss in losses(problem, on, survive):
            detours.avoid(loss.dead)
            for target, first, length in loss.gaps.tolist():
                detours.close(target, first, length)
        before, on = on, Rows.from_lists(detours.slots, width=on.width)
        # The death of a sensor that has just been added matters only beside another's.
        if survive < 2 or len(on.columns) == len(before.columns):
            return on


class _Detours:
    """A schedule that gains routes which keep clear of some dead sensors."""

    def __init__(self, problem: Problem, on: Rows, costs: Floats, most_on: float) -> None:
        assert problem.links is not None
        self.slots = _sets(on)
        self._near, self._seers = _sets(problem.links), _sets(problem.sensors_of)
        self._windows = problem.windows.clip(max=len(on)).tolist()
        self._costs, self._most_on = costs.tolist(), most_on
        self._dead: frozenset[int] = frozenset()
        self._joined: dict[frozenset[int], set[int]] = {}

    def avoid(self, dead: tuple[int, ...]) -> None:
        """Take these sensors, and no others, as dead from now on."""
        self._dead, self._joined = frozenset(dead), {}

    def close(self, target: int, first: int, length: int) -> None:
        """Add looks at `target` in the `length` slots from `first`, until its windows are seen."""
        window = self._windows[target]
        if length == ENDLESS:
            if (slot := self._add_look(target, range(window))) is None:
                return
            first, length = slot + 1, len(self.slots) - 1
        end = first + length
        while first + window <= end:
            slot = self._add_look(target, range(first, first + window))
            first = first + window if slot is None else slot + 1

    def _add_look(self, target: int, window: range) -> int | None:
        """Add a route in the slot where it costs least, raising k only if it must."""
        slots, seers, choices = self.slots, self._seers[target], window[::-1][:_MOST_CHOICES]
        for slot in choices:  # An earlier detour often serves this target too.
            on = slots[slot % len(slots)]
            if not seers.isdisjoint(on) and not seers.isdisjoint(self._joined_in(on)):
                return slot
        busiest = max(len(slots[slot % len(slots)]) for slot in choices)
        offers = []
        for slot in choices:
            on = slots[slot % len(slots)]
            cost, route = self._cheapest(on, seers)
            if (size := len(on) + len(route - on)) <= self._most_on:
                offers.append((max(size, busiest), cost, -slot, route))
        if not offers:
            return None
        *_, back, route = min(offers)
        on = slots[-back % len(slots)]
        slots[-back % len(slots)] = wider = on | route
        self._joined[wider] = self._spread(self._joined.pop(on), route, wider)
        return -back

    def _joined_in(self, on: frozenset[int]) -> set[int]:
        """Return the sink, and the living sensors of a slot that reach it."""
        if on not in self._joined:
            self._joined[on] = self._spread(set(), {len(self._near) - 1}, on)
        return self._joined[on]

    def _spread(self, joined: set[int], new: set[int], on: frozenset[int]) -> set[int]:
        """Add to `joined` the `new` sensors, and all that they join."""
        waiting = set(on).difference(joined, new, self._dead)
        joined |= new
        queue = list(new)
        for sensor in queue:
            if met := self._near[sensor] & waiting:
                waiting -= met
                queue.extend(met)
        joined.update(queue)
        return joined

    def _cheapest(self, on: frozenset[int], seers: frozenset[int]) -> tuple[float, set[int]]:
        """Return the cheapest route from one of `seers` to a joined sensor, and what it adds."""
        joined, costs = self._joined_in(on), self._costs
        heap = sorted((costs[seer] * (seer not in on), seer) for seer in seers - self._dead)
        previous: dict[int, int | None] = dict.fromkeys(seers | self._dead)
        while True:
            cost, sensor = heapq.heappop(heap)
            if not self._near[sensor].isdisjoint(joined):
                break
            # Sensors cost, not links, so the first way found to each is its cheapest.
            for near in self._near[sensor]:
                if near not in previous:
                    previous[near] = sensor
                    heapq.heappush(heap, (cost if near in on else cost + costs[near], near))
        route = {sensor}
        while (before := previous[sensor]) is not None:
            route.add(sensor := before)
        return cost, route


def _sets(rows: Rows) -> list[frozenset[int]]:
    return [frozenset(rows[row].tolist()) for row in range(len(rows))]

"""The compiled steps of annealing a schedule whose slots stay connected.

The energy is a `UNIT` for each activation, a quadratic penalty on uneven slots, and the weight of
the unseen windows. A move is made if it adds no more than a random `allowed`.
"""

import math

from .._rows import Integers
from ._compiled import compiled, inlined
from ._linked_kernel import draw, gain_of, neighbour, switch_off, switch_on, way_to_see
from ._network import Network, find_route, mark_cuts, may_go, within_reach
from ._state import AGE_BITS, STEP, UNSEEN, WORK, State

UNIT = 4096
#: What an activation costs more, for each sensor by which its slot is above the mean.
_UNEVEN = 0.15
#: The kinds of move end at these numbers out of 128. The rest shift a look to another slot.
_ROUTE, _DROP, _ADD, _SWAP = 3, 16, 35, 96
#: The least patience of `may_go`. It is n times this once in n moves, so long cycles count too.
_DROP_PATIENCE, _MOVE_PATIENCE = 16, 4
_CRITICAL_TRIES = 4
#: The share of the work that goes on cycles longer than a walk of so many sensors finds.
_REWIRING_SHARE, _SHORT_CYCLE = 0.35, 6


@inlined
def _price(s: State, slot: int, change: int, total: int) -> float:
    """Return the energy of `change` more sensors in a slot."""
    excess = s.load[slot] - total / s.period + change * (1 - 1 / s.period) / 2
    return float(UNIT * change * (1 + _UNEVEN * excess))


@inlined
def _patience(s: State, least: int) -> int:
    return (least << 16) // (1 + draw(s, 1 << 16))


@inlined
def _add_route(s: State, n: Network, allowed: float, total: int) -> int:
    """Try a route to an unseen window, and return how many sensors it turned on."""
    window = s.unseen[draw(s, s.counts[UNSEEN])]
    slot, sensor = way_to_see(s, window, draw(s, 1 << 30))
    allowed += gain_of(s, slot, sensor, -1)
    if allowed < _price(s, slot, 1, total):
        return 0
    length, _ = find_route(n, slot, sensor)
    if allowed < _price(s, slot, length, total):
        return 0
    for place in range(length):
        switch_on(s, slot, n.route[place])
    return length


@inlined
def _add(s: State, n: Network, slot: int, sensor: int, allowed: float) -> bool:
    """Try to turn on a neighbour of `sensor`."""
    near = neighbour(s, n, sensor)
    if near == n.sink or s.seat[slot * s.sensors + near] >= 0:
        return False
    if allowed < 0 and allowed + gain_of(s, slot, near, -1) < 0:
        return False
    switch_on(s, slot, near)
    return True


@inlined
def _stand_in(s: State, n: Network, slot: int, seat: int) -> int:
    """Return a sensor that might see what a seat's alone sees, or might relay in its place."""
    sensor = s.seated[seat]
    if s.cost[seat] >> AGE_BITS == 0 or draw(s, 4) == 0:
        near = neighbour(s, n, sensor)
        return neighbour(s, n, near) if draw(s, 4) else near
    first = s.target_starts[sensor]
    for _ in range(_CRITICAL_TRIES):
        target = s.targets[first + draw(s, s.target_starts[sensor + 1] - first)]
        if s.looks[s.first_window[target] + slot * (s.span[target] < s.period)] == 1:
            break
    first = s.sensor_starts[target]
    return int(s.covering[first + draw(s, s.sensor_starts[target + 1] - first)])


@inlined
def _move(s: State, n: Network, seat: int, to_slot: int, allowed: float) -> None:
    """Try to replace the activation in a seat by one in `to_slot`."""
    slot, sensor = seat // s.sensors, s.seated[seat]
    shifting = to_slot != slot
    heir = sensor if shifting and draw(s, 2) else _stand_in(s, n, slot, seat)
    if heir == n.sink or s.seat[to_slot * s.sensors + heir] >= 0:
        return
    if shifting:
        allowed -= UNIT * _UNEVEN * (s.load[to_slot] - s.load[slot] + 1)
        if not within_reach(n, to_slot, heir):
            return
    allowed -= s.cost[seat] >> AGE_BITS
    if allowed < 0 and allowed + gain_of(s, to_slot, heir, slot * s.sensors + sensor) < 0:
        return
    if may_go(n, slot, sensor, -1 if shifting else heir, _patience(s, _MOVE_PATIENCE)):
        switch_off(s, slot, seat)
        switch_on(s, to_slot, heir)


@inlined
def _rewire(s: State, n: Network, allowed: float) -> None:
    """Try to close a long cycle, and to turn off the cheapest sensor that is then free to go."""
    slot = draw(s, s.period)
    if not s.load[slot]:
        return
    near = neighbour(s, n, s.seated[slot * s.sensors + draw(s, s.load[slot])])
    if near == n.sink or s.seat[slot * s.sensors + near] >= 0:
        return
    if may_go(n, slot, near, -1, _SHORT_CYCLE):
        return
    switch_on(s, slot, near)
    mark_cuts(n, slot)
    last = chosen = slot * s.sensors + s.load[slot] - 1
    least = s.cost[last] + (int(allowed) << AGE_BITS)
    for seat in range(slot * s.sensors, last):
        if s.cost[seat] <= least and not n.cut[s.seated[seat]]:
            least, chosen = s.cost[seat], seat
    switch_off(s, slot, chosen)


@inlined
def _try_a_move(s: State, n: Network, allowed: float, total: int) -> int:
    """Return the change in the number of activations, which is `total`."""
    kind, slot = draw(s, 128), draw(s, s.period)
    if kind < _ROUTE:
        return _add_route(s, n, allowed, total) if s.counts[UNSEEN] else 0
    if not s.load[slot]:
        return 0
    seat = slot * s.sensors + draw(s, s.load[slot])
    sensor = s.seated[seat]
    if kind < _DROP:
        cheap = (s.cost[seat] >> AGE_BITS) + _price(s, slot, -1, total) <= allowed
        if cheap and may_go(n, slot, sensor, -1, _patience(s, _DROP_PATIENCE)):
            switch_off(s, slot, seat)
            return -1
    elif kind < _ADD:
        return int(_add(s, n, slot, sensor, allowed - _price(s, slot, 1, total)))
    else:
        if kind >= _SWAP and s.period > 1:
            slot = (slot + 2 * draw(s, 2) - 1) % s.period if draw(s, 2) else draw(s, s.period)
        _move(s, n, seat, slot, allowed)
    return 0


@compiled
def anneal(s: State, n: Network, work: int, temperature: float, rise: Integers, rises: int) -> None:
    """Move for about `work` nanoseconds, adding each target's `rise` to its unseen windows."""
    s.counts[WORK] = total = rewiring = 0
    for slot in range(s.period):
        total += s.load[slot]
    for number in range(1, rises + 1):
        s.counts[STEP] += 1
        for place in range(s.counts[UNSEEN]):
            s.weight[s.unseen[place]] += rise[s.target[s.unseen[place]]]
        while s.counts[WORK] * rises < work * number:
            s.counts[WORK] += 90
            chance = (draw(s, 1 << 30) + 0.5) / (1 << 30)
            allowed, before = -temperature * UNIT * math.log(chance), s.counts[WORK]
            if rewiring < _REWIRING_SHARE * before:
                _rewire(s, n, allowed)
                rewiring += s.counts[WORK] - before + 90
            else:
                total += _try_a_move(s, n, allowed, total)

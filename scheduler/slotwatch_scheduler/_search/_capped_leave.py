"""The compiled steps that turn sensors off, until every cap is kept.

`n` is None where there are no links, and then nothing that concerns them is compiled.
"""

import numpy as np

from ._compiled import inlined, wide
from ._network import Network, may_go
from ._state import AGE_BITS, ENDLESS, UNSEEN, WORK, State, random_number
from ._usage import ADDED, DRAWN, MOST_DRAWN, NONE, TRIMMED, Usage, release

#: What is over a new cap is trimmed only while fewer windows than this are unseen.
_FEW_UNSEEN = 8
#: How many activations are drawn by lot, when the cheapest of all is wanted.
_SAMPLE = 48
#: For how many of a relay's activations it is worked out who depends on them.
_MOST_WALKS = 8


@inlined
def _walk_from_sink(s: State, n: Network, slot: int, without: int) -> int:
    """Mark who in a slot reaches the sink without one sensor, and return the others' costs."""
    n.walks[0] += 1
    walk, first, done, end = n.walks[0], slot * s.sensors, 0, 1
    n.queue[0] = n.sink
    n.met_in[n.sink] = n.met_in[without] = walk
    while done < end:
        here = n.queue[done]
        done += 1
        s.counts[WORK] += 20 + 2 * (n.link_starts[here + 1] - n.link_starts[here])
        for entry in range(n.link_starts[here], n.link_starts[here + 1]):
            near = n.linked[entry]
            if n.met_in[near] != walk and s.seat[first + near] >= 0:
                n.met_in[near], n.queue[end] = walk, near
                end += 1
    lost = 0
    for seat in range(first, first + s.load[slot]):
        if n.met_in[s.seated[seat]] != walk:
            lost += s.cost[seat]
    return lost


@inlined
def _release_with_dependants(s: State, u: Usage, n: Network, slot: int, sensor: int) -> None:
    """Turn off a sensor, all that reach the sink only through it, and relays that it alone used."""
    first = slot * s.sensors
    if not may_go(n, slot, sensor, NONE, s.sensors + 1):
        _walk_from_sink(s, n, slot, sensor)
        for seat in range(first + s.load[slot] - 1, first - 1, -1):
            if n.met_in[s.seated[seat]] != n.walks[0]:
                release(s, u, slot, wide(s.seated[seat]))
    while sensor != NONE:
        release(s, u, slot, sensor)
        gone, sensor = sensor, NONE
        for entry in range(n.link_starts[gone], n.link_starts[gone + 1]):
            near = wide(n.linked[entry])
            if near == n.sink or s.seat[first + near] < 0:
                continue
            idle = s.cost[s.seat[first + near]] >> AGE_BITS == 0
            if idle and may_go(n, slot, near, NONE, s.sensors + 1):
                sensor = near
                break


@inlined
def _is_free(s: State, n: Network | None, activation: int) -> bool:
    """Tell whether no other sensor needs an activation as its relay."""
    if n is None:
        return True
    return may_go(n, activation // s.sensors, activation % s.sensors, NONE, s.sensors + 1)


@inlined
def cheapest_of_sensor(
    s: State, u: Usage, n: Network | None, sensor: int, spared_slot: int
) -> tuple[int, int]:
    """Return a sensor's cheapest activation, and its cost with that of all that it relays for."""
    cheapest, least, walks, used = NONE, ENDLESS, 0, u.used[sensor]
    place = 0 if n is None else random_number(s) % max(used, 1)
    for _ in range(used):
        place = place + 1 if place + 1 < used else 0
        slot = wide(u.slots[sensor * s.period + place])
        cost = s.cost[s.seat[slot * s.sensors + sensor]]
        if cost >= least or slot == spared_slot:
            continue
        if n is not None and not may_go(n, slot, sensor, NONE, s.sensors + 1):
            cost += _walk_from_sink(s, n, slot, sensor)
            walks += 1
        if cost < least:
            cheapest, least = slot * s.sensors + sensor, cost
        if walks == _MOST_WALKS:
            break
    s.counts[WORK] += 10 + 4 * used
    return cheapest, least


@inlined
def _cheapest_of_slot(s: State, n: Network | None, slot: int, newest: int) -> int:
    cheapest, least, first = newest, ENDLESS, slot * s.sensors
    for seat in range(first, first + s.load[slot]):
        activation = first + s.seated[seat]
        if s.cost[seat] < least and activation != newest and _is_free(s, n, activation):
            cheapest, least = activation, s.cost[seat]
    s.counts[WORK] += 2 * s.load[slot]
    return cheapest


@inlined
def _cheapest_for_its_draw(s: State, u: Usage, n: Network | None, target: int, newest: int) -> int:
    """Return the best to turn off, of the activations that see `target` and a sample of all."""
    cheapest, least = NONE, np.inf
    for entry in range(s.sensor_starts[target], s.sensor_starts[target + 1]):
        sensor = wide(s.covering[entry])
        spared_slot = newest // s.sensors if newest % s.sensors == sensor else NONE
        activation, cost = cheapest_of_sensor(s, u, n, sensor, spared_slot)
        if activation != NONE and cost < least * u.draw[sensor]:
            cheapest, least = activation, cost / u.draw[sensor]
    for _ in range(_SAMPLE):
        lot = random_number(s)
        slot = (lot & 0xFFFFFF) * s.period >> 24
        if s.load[slot] > 0:
            seat = slot * s.sensors + ((lot >> 24) * s.load[slot] >> 24)
            activation, draw = slot * s.sensors + s.seated[seat], u.draw[s.seated[seat]]
            if s.cost[seat] < least * draw and activation != newest and _is_free(s, n, activation):
                cheapest, least = activation, s.cost[seat] / draw
    s.counts[WORK] += 15 * _SAMPLE
    return cheapest


@inlined
def _next_over_cap(s: State, u: Usage, slot: int) -> tuple[int, int]:
    """Return a slot and a sensor of which one is over its cap, if any is: first the last step's."""
    while u.totals[ADDED] > 0:
        sensor = u.added[u.totals[ADDED] - 1]
        if u.used[sensor] > u.cap[sensor] or s.load[slot] > s.room[slot]:
            return slot, sensor
        u.totals[ADDED] -= 1
    while u.totals[TRIMMED] < max(s.sensors, s.period) and s.counts[UNSEEN] < _FEW_UNSEEN:
        slot, sensor = u.totals[TRIMMED] % s.period, u.totals[TRIMMED] % s.sensors
        if u.used[sensor] > u.cap[sensor] or s.load[slot] > s.room[slot]:
            return slot, sensor
        u.totals[TRIMMED] += 1
    return NONE, NONE


@inlined
def keep_caps(s: State, u: Usage, n: Network | None, newest: int, target: int) -> None:
    """Turn off the cheapest under each broken cap, sparing `newest`, which was for `target`."""
    while True:
        slot, sensor = _next_over_cap(s, u, newest // s.sensors)
        leaving = NONE
        if sensor != NONE and u.used[sensor] > u.cap[sensor]:
            spared_slot = newest // s.sensors if u.totals[ADDED] else NONE
            leaving, cost = cheapest_of_sensor(s, u, n, sensor, spared_slot)
            u.last_loss[sensor] = cost >> AGE_BITS
        elif sensor != NONE:
            leaving = _cheapest_of_slot(s, n, slot, newest if u.totals[ADDED] else NONE)
        elif u.totals[DRAWN] > u.totals[MOST_DRAWN]:
            leaving = _cheapest_for_its_draw(s, u, n, target, newest)
        if leaving == NONE:
            return
        if n is None:
            release(s, u, leaving // s.sensors, leaving % s.sensors)
        else:
            _release_with_dependants(s, u, n, leaving // s.sensors, leaving % s.sensors)

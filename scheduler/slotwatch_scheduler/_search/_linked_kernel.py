"""The compiled steps of the weighted search for the least k where there are links.

Each step turns on a route to an unseen window, or a sensor that closes a cycle and so frees cut
vertices. It makes room by turning off the slot's cheapest sensors on which no other hangs.
"""

from ._compiled import compiled, inlined
from ._network import Network, find_route, mark_cuts, may_go
from ._state import (
    AGE_BITS,
    ENDLESS,
    LOWERED,
    STEP,
    UNSEEN,
    WORK,
    State,
    add_weight,
    keep,
    random_number,
    turn_off,
    turn_on,
)

#: How many ways to see a window are compared, and how many sensors are tried for a cycle.
_MOST_CHOICES = 24
_CYCLE_TRIES = 8
#: A cycle that a walk of so many sensors finds would free too few.
_SHORT_CYCLE = 2
#: After a step in which a cut vertex was in the way, the chance that the next closes a cycle.
_CYCLE_PERCENT = 30
#: If `may_go` cannot tell within this many sensors, all cut vertices are found at once.
_PATIENCE = 16


@inlined
def switch_on(s: State, slot: int, sensor: int) -> None:
    """Call `turn_on`, which is then compiled only once."""
    turn_on(s, slot, sensor)


@inlined
def switch_off(s: State, slot: int, seat: int) -> None:
    """Call `turn_off`, which is then compiled only once."""
    turn_off(s, slot, seat)


@inlined
def draw(s: State, count: int) -> int:
    """Return a random number below `count`, which is below 2**31."""
    return (random_number(s) >> 16) * count >> 32


@inlined
def neighbour(s: State, n: Network, sensor: int) -> int:
    """Return a random one of those that are linked to `sensor`: it may be the sink."""
    start = n.link_starts[sensor]
    return int(n.linked[start + draw(s, n.link_starts[sensor + 1] - start)])


@inlined
def way_to_see(s: State, window: int, number: int) -> tuple[int, int]:
    """Return a slot and a sensor that see `window`. The numbers go round all such pairs."""
    target = s.target[window]
    first = s.sensor_starts[target]
    count = s.sensor_starts[target + 1] - first
    slot = (window - s.first_window[target] + number // count % s.span[target]) % s.period
    return slot, s.covering[first + number % count]


@inlined
def gain_of(s: State, slot: int, sensor: int, leaving: int) -> int:
    """Return the weight that an activation would be alone to see, once `leaving` is off."""
    gain, work = 0, 10
    for entry in range(s.target_starts[sensor], s.target_starts[sensor + 1]):
        target = s.targets[entry]
        if leaving < 0 and not s.lacking[target]:
            work += 2
            continue
        first, span = s.first_window[target], s.span[target]
        start, count = (0, 1) if span == s.period else (slot, span)
        work += 3 + 2 * count
        for _ in range(count):
            window = first + start
            looks = s.looks[window]
            gain += s.weight[window] * ((looks == 0) | (looks == 1) & (s.looker[window] == leaving))
            start = (start or s.period) - 1
    s.counts[WORK] += work
    return gain


@inlined
def _see(s: State, n: Network, window: int) -> int:
    """Turn on the route to `window` that sees most for its length, and return its slot."""
    target = s.target[window]
    ways = s.span[target] * (s.sensor_starts[target + 1] - s.sensor_starts[target])
    best, best_slot, best_sensor = -1.0, 0, 0
    tabu_after = s.counts[STEP] - 2 - draw(s, 3)
    for number in range(min(ways, _MOST_CHOICES)):
        slot, sensor = way_to_see(s, window, number if ways <= _MOST_CHOICES else draw(s, 1 << 30))
        left_at = s.left_at[slot * s.sensors + sensor]
        gain = gain_of(s, slot, sensor, -1) + 1 / (2 + left_at) if left_at <= tabu_after else 0.0
        if gain <= best:
            continue
        length, _ = find_route(n, slot, sensor)
        profit = gain / length
        if profit > best:
            best, best_slot, best_sensor = profit, slot, sensor
    for place in range(find_route(n, best_slot, best_sensor)[0]):
        switch_on(s, best_slot, n.route[place])
    return best_slot


@inlined
def _close_cycle(s: State, n: Network, slot: int) -> None:
    """Turn on a sensor that joins two branches, if one is soon found."""
    for _ in range(_CYCLE_TRIES if s.load[slot] else 0):
        near = neighbour(s, n, s.seated[slot * s.sensors + draw(s, s.load[slot])])
        off = near != n.sink and s.seat[slot * s.sensors + near] < 0
        if off and not may_go(n, slot, near, -1, _SHORT_CYCLE):
            switch_on(s, slot, near)
            return


@inlined
def _cheapest(s: State, n: Network, slot: int, minding_cuts: bool) -> int:
    """Return the seat to give up; last of all, one that was taken in this step."""
    least, cheapest = ENDLESS, 0
    for seat in range(slot * s.sensors, slot * s.sensors + s.load[slot]):
        fresh = (s.cost[seat] - s.counts[STEP]) & ((1 << AGE_BITS) - 1) == 0
        cost = s.cost[seat] + fresh * (ENDLESS // 2)
        if cost < least and not (minding_cuts and n.cut[s.seated[seat]]):
            least, cheapest = cost, seat
    s.counts[WORK] += 2 * s.load[slot]
    return cheapest


@inlined
def _make_room(s: State, n: Network, slot: int) -> bool:
    """Turn sensors off until a slot fits its room. Tell whether a cut vertex was in the way."""
    hindered = False
    while s.load[slot] > s.room[slot]:
        seat = cheapest = _cheapest(s, n, slot, False)
        if not may_go(n, slot, s.seated[seat], -1, _PATIENCE):
            mark_cuts(n, slot)
            seat = _cheapest(s, n, slot, True)
        hindered |= seat != cheapest
        switch_off(s, slot, seat)
    return hindered


@compiled
def search(s: State, n: Network, work: int, floor: int, building: bool) -> None:
    """Search for about `work` nanoseconds, taking room from a slot whenever every window is seen.

    Stop at a k of `floor`. While `building`, only turn routes on, and stop once all are seen.
    """
    s.counts[WORK] = 0
    hindered = False
    while s.counts[WORK] < work or (building and s.counts[UNSEEN] == 0):
        s.counts[STEP] += 1
        if s.counts[UNSEEN] == 0:
            if keep(s) <= floor or building:
                return
            slot = s.turn[s.counts[LOWERED] % s.period]
            s.counts[LOWERED] += 1
            s.room[slot] = max(0, s.room[slot] - 1)
        elif hindered and draw(s, 100) < _CYCLE_PERCENT:
            slot = draw(s, s.period)
            _close_cycle(s, n, slot)
        else:
            slot = _see(s, n, s.unseen[draw(s, s.counts[UNSEEN])])
        if not building:
            hindered = _make_room(s, n, slot)
            add_weight(s)

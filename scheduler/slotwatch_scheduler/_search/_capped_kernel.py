"""The compiled steps of the search under caps: on each slot, on each sensor and on the total draw.

Each step takes an unseen window, turns on the activation that sees it at most profit, with a route
if there are links, and turns off the cheapest under each cap that this breaks. Periods may be
long, so a step looks only at the slots of its window. Only that window grows heavier: if all the
unseen did, a few too many would unsettle the rest, and the schedule would fall apart.
"""

import numpy as np

from ._capped_leave import cheapest_of_sensor, keep_caps
from ._compiled import compiled, inlined, wide
from ._network import Network, find_route
from ._state import (
    AGE_BITS,
    ENDLESS,
    STEP,
    TABU,
    UNSEEN,
    WORK,
    State,
    keep,
    least_cost,
    random_number,
)
from ._usage import ADDED, DRAWN, KEPT, MOST_DRAWN, NONE, Usage, use

#: A step minds only this many of the unseen windows, the newest.
_MOST_MINDED = 512


@inlined
def _mark_rises(s: State, u: Usage, start: int, span: int) -> None:
    """Add each unseen window that meets the `span` slots from `start` to its sensors' rows."""
    unseen, work = s.counts[UNSEEN], 0
    for place in range(max(0, unseen - _MOST_MINDED), unseen):
        window = s.unseen[place]
        target = s.target[window]
        begin = window - s.first_window[target] - start
        begin = begin + s.period if begin < 0 else begin
        end = begin + s.span[target]
        wrapped = min(end - s.period, span)
        work += 8
        if begin >= span and wrapped <= 0:
            continue
        weight = s.weight[window]
        for entry in range(s.sensor_starts[target], s.sensor_starts[target + 1]):
            row = u.row[s.covering[entry]]
            work += 4
            if row == NONE:
                continue
            if begin < span:
                u.rises[row + begin] += weight
                u.rises[row + min(end, span)] -= weight
            if wrapped > 0:
                u.rises[row] += weight
                u.rises[row + wrapped] -= weight
    s.counts[WORK] += work


@inlined
def _slot_at(s: State, start: int, offset: int) -> int:
    return start + offset if start + offset < s.period else start + offset - s.period


@inlined
def _survey(s: State, u: Usage, target: int, start: int) -> None:
    """Work out what each of a target's sensors would see in each slot of one of its windows."""
    span, first = s.span[target], s.sensor_starts[target]
    count = s.sensor_starts[target + 1] - first
    for place in range(count):
        u.row[s.covering[first + place]] = place * (span + 1)
    for place in range(count * (span + 1)):
        u.rises[place] = 0
    _mark_rises(s, u, start, span)
    for offset in range(span):  # `gain` holds what making room in each slot would cost
        slot = _slot_at(s, start, offset)
        s.gain[offset] = 0
        if s.room[slot] <= s.load[slot]:
            seat = slot * s.sensors
            s.gain[offset] = least_cost(s.cost, seat, seat + s.load[slot]) >> AGE_BITS
            s.counts[WORK] += s.load[slot]


@inlined
def _set_tolls(s: State, u: Usage, n: Network) -> None:
    """Make routes shun the sensors that are at their caps, and of the others prefer frugal ones."""
    dearest = 1
    for sensor in range(s.sensors):
        dearest = max(dearest, u.draw[sensor])
    for sensor in range(s.sensors):
        toll = 1 + int(u.draw[sensor] * (1024 / dearest))
        if u.used[sensor] >= u.cap[sensor]:
            toll += 1024 * (1 + u.last_loss[sensor])
        n.toll[sensor] = toll if u.cap[sensor] else ENDLESS
    s.counts[WORK] += 3 * s.sensors


@inlined
def _profit_with_route(s: State, u: Usage, n: Network, slot: int, sensor: int, net: int) -> float:
    """Return an activation's profit, once its relays have been paid for out of `net`."""
    length, _ = find_route(n, slot, sensor)
    if not 0 < length <= s.room[slot]:
        return -np.inf
    drawn = u.draw[sensor]
    for place in range(length - 1):
        relay = n.route[place]
        drawn += u.draw[relay]
        net -= u.last_loss[relay] if u.used[relay] >= u.cap[relay] else 0
    return net / drawn if net > 0 else float(net)


@inlined
def _choose(s: State, u: Usage, n: Network | None, window: int) -> int:
    """Return the activation that sees `window` at most profit; of equals, the longest off."""
    target = s.target[window]
    start, span = window - s.first_window[target], s.span[target]
    first, count = s.sensor_starts[target], s.sensor_starts[target + 1] - s.sensor_starts[target]
    _survey(s, u, target, start)
    tabu_after = s.counts[STEP] - 2 - random_number(s) % 3
    best, best_profit = NONE, -np.inf
    for place in range(count):
        sensor = wide(s.covering[first + place])
        row, u.row[sensor] = u.row[sensor], NONE
        if u.cap[sensor] == 0:
            continue
        seen, for_draw = 0, 1 / u.draw[sensor]
        if u.used[sensor] >= u.cap[sensor]:
            seen -= cheapest_of_sensor(s, u, None, sensor, NONE)[1] >> AGE_BITS
        for offset in range(span):
            seen += u.rises[row + offset]
            net = seen - s.gain[offset]
            profit = net * for_draw if net > 0 else float(net)
            if profit < best_profit:
                continue
            slot = _slot_at(s, start, offset)
            activation = slot * s.sensors + sensor
            if n is not None:
                profit = _profit_with_route(s, u, n, slot, sensor, net)
            if s.left_at[activation] > tabu_after:
                profit -= TABU
            if profit > best_profit or (
                profit == best_profit > -np.inf and s.left_at[activation] < s.left_at[best]
            ):
                best, best_profit = activation, profit
    s.counts[WORK] += 4 * count * (span + 4)
    return best


@inlined
def _add(s: State, u: Usage, n: Network | None, slot: int, sensor: int) -> None:
    """Turn an activation on, after its route."""
    length, u.added[0] = 1, sensor
    if n is not None:
        length, _ = find_route(n, slot, sensor)
        for place in range(length):
            u.added[place] = n.route[place]
    for place in range(length):
        use(s, u, slot, u.added[place])
    u.totals[ADDED] = length


@compiled
def search(s: State, u: Usage, n: Network | None, work: int, floor: int) -> None:
    """Swap for about `work` nanoseconds, and keep each schedule that is valid within the caps.

    After each, stop if it draws `floor` or less, and otherwise cap the draw just below it.
    """
    s.counts[WORK] = 0
    newest, target = NONE, wide(0)
    while True:
        keep_caps(s, u, n, newest, target)
        unseen = s.counts[UNSEEN]
        if s.counts[WORK] >= work:
            return
        s.counts[WORK] += 300
        if unseen > 0:
            s.counts[STEP] += 1
            window = s.unseen[unseen - 1 - random_number(s) % min(unseen, _MOST_MINDED)]
            s.weight[window] += 1
            if n is not None:
                _set_tolls(s, u, n)
            target, newest = wide(s.target[window]), _choose(s, u, n, window)
            if newest != NONE:
                _add(s, u, n, newest // s.sensors, newest % s.sensors)
        elif u.totals[DRAWN] > u.totals[MOST_DRAWN]:
            newest, target = NONE, random_number(s) % len(s.span)
        else:
            keep(s)
            u.totals[KEPT] += 1
            if u.totals[DRAWN] <= floor:
                return
            u.totals[MOST_DRAWN] = u.totals[DRAWN] - 1

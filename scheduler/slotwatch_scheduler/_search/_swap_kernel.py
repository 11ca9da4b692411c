"""The compiled steps of the search for the least k at one period.

Each step takes an unseen window, turns on the activation that sees it at most profit, and makes
room by turning off the cheapest in that slot.
"""

from ._compiled import compiled, inlined
from ._state import (
    AGE_BITS,
    ENDLESS,
    LOWERED,
    STEP,
    TABU,
    UNSEEN,
    WORK,
    State,
    add_weight,
    keep,
    least_cost,
    random_number,
    turn_off,
    turn_on,
)

#: What making room would cost counts against a slot only up to this load. In a larger field the
#: cheapest activation is far away, and minding it only spoils the local choice.
_SMALL_LOAD = 64


@inlined
def _mark_runs(s: State, sensor: int, start: int) -> None:
    """Mark how the unseen weight that `sensor` would see changes, slot by slot from `start`."""
    period = s.period
    for offset in range(period + 1):
        s.rises[offset] = 0
    for entry in range(s.target_starts[sensor], s.target_starts[sensor + 1]):
        target = s.targets[entry]
        if s.lacking[target] == 0:
            continue
        first, span = s.first_window[target], s.span[target]
        for number in range(1 if span == period else period):
            if s.looks[first + number] == 0:
                weight = s.weight[first + number]
                begin = number - start if number >= start else number - start + period
                end = begin + span
                if end > period:
                    s.rises[0] += weight
                    end -= period
                s.rises[begin] += weight
                s.rises[end] -= weight


@inlined
def _find_gains(s: State, window: int, tabu_after: int) -> None:
    """For each slot of `window`, find the sensor that sees it and most other unseen weight."""
    target = s.target[window]
    start, span, period = window - s.first_window[target], s.span[target], s.period
    for offset in range(span):
        s.gain[offset] = -ENDLESS
    for place in range(s.sensor_starts[target], s.sensor_starts[target + 1]):
        sensor = s.covering[place]
        _mark_runs(s, sensor, start)
        total, slot = 0, start
        for offset in range(span):
            total += s.rises[offset]
            left_at = s.left_at[slot * s.sensors + sensor]
            gain = total - TABU if left_at > tabu_after else total
            if gain > s.gain[offset] or (
                gain == s.gain[offset] and left_at < s.left_at[slot * s.sensors + s.gainer[offset]]
            ):
                s.gain[offset], s.gainer[offset] = gain, sensor
            slot = slot + 1 if slot + 1 < period else 0
        s.counts[WORK] += 6 * period + 2 * (s.target_starts[sensor + 1] - s.target_starts[sensor])


@inlined
def _choose(s: State, window: int, building: bool) -> tuple[int, int]:
    """Return the slot and sensor that see `window` at most profit; of equals, the longest off."""
    _find_gains(s, window, s.counts[STEP] - 2 - random_number(s) % 3)
    target = s.target[window]
    slot = window - s.first_window[target]
    best, best_tie, best_slot, best_sensor = -ENDLESS, 0, 0, 0
    for offset in range(s.span[target]):
        profit, sensor, first = s.gain[offset], s.gainer[offset], slot * s.sensors
        if profit >= best:
            if not building and s.room[slot] <= s.load[slot] <= _SMALL_LOAD:
                profit -= least_cost(s.cost, first, first + s.load[slot]) >> AGE_BITS
                s.counts[WORK] += 8 + s.load[slot]
            tie = s.load[slot] if building else s.left_at[first + sensor]
            if profit > best or (profit == best and tie < best_tie):
                best, best_tie, best_slot, best_sensor = profit, tie, slot, sensor
        slot = slot + 1 if slot + 1 < s.period else 0
    return best_slot, best_sensor


@compiled
def search(s: State, work: int, floor: int, building: bool) -> None:
    """Swap for about `work` nanoseconds, taking room from a slot whenever every window is seen.

    Stop at a k of `floor`. While `building`, only turn sensors on, until every window is seen.
    """
    s.counts[WORK] = 0
    while building or s.counts[WORK] < work:
        s.counts[STEP] += 1
        if s.counts[UNSEEN] == 0:
            if keep(s) <= floor or building:
                return
            slot = s.turn[s.counts[LOWERED] % s.period]
            s.counts[LOWERED] += 1
            s.room[slot] = max(0, s.room[slot] - 1)
            spared = 0
        else:
            slot, sensor = _choose(s, s.unseen[random_number(s) % s.counts[UNSEEN]], building)
            turn_on(s, slot, sensor)
            spared = 1 if s.load[slot] > 1 else 0
        if building:
            continue
        if s.load[slot] > s.room[slot]:
            seat = slot * s.sensors
            least = least_cost(s.cost, seat, seat + s.load[slot] - spared)
            while s.cost[seat] != least:
                seat += 1
            turn_off(s, slot, seat)
        add_weight(s)

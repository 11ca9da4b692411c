"""The compiled steps of the weighted local search at one period.

A *window* here is one of a target's runs of f slots; a target whose f reaches the period has just
one. An *activation* is a sensor in a slot, numbered `slot * sensors + sensor`. Each step takes an
unseen window, turns on the activation that sees it at most profit, and makes room by turning off
the cheapest in that slot. Windows that stay unseen grow heavier, so the search cannot get stuck.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._rows import Integers
from ._compiled import compiled, inlined

Small = NDArray[np.int32]

#: A cost is the weight that only this activation sees, above its age, which breaks ties.
_AGE_BITS = 30
_ENDLESS = 1 << 62
_TABU = 1 << 50
#: What making room would cost counts against a slot only up to this load. In a larger field the
#: cheapest activation is far away, and minding it only spoils the local choice.
_SMALL_LOAD = 64

#: Places in `State.counts`.
UNSEEN, STEP, RANDOM, LOWERED, WORK = range(5)


class State(NamedTuple):
    """All that a search knows. Arrays are in groups, by what indexes them."""

    period: int
    sensors: int
    counts: Integers
    # The coverage, in compressed rows.
    target_starts: Small
    targets: Small
    sensor_starts: Small
    covering: Small
    # By target.
    span: Small  # its f, cut to the period
    first_window: Small
    lacking: Small  # how many of its windows are unseen
    # By window.
    target: Small
    looks: Small
    looker: Small  # the exclusive or of the activations that see it: with one look, that one
    weight: Small
    unseen: Small  # the first counts[UNSEEN] are the unseen windows
    unseen_place: Small
    # By activation.
    seat: Small  # where it stands in `seated` and `cost`, while it is on
    left_at: Integers  # the step at which it was last turned off
    # By seat. Slot t has the first load[t] seats from t * sensors.
    seated: Small
    cost: Integers
    kept: Small  # `seated`, when last every window was seen
    # By slot.
    load: Integers
    kept_load: Integers
    room: Integers
    turn: Integers  # the slots, in the order in which they give up room
    # Scratch, by slot.
    rises: Integers
    gain: Integers
    gainer: Integers


@inlined
def _random(s: State) -> int:
    x = np.uint64(s.counts[RANDOM])
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    s.counts[RANDOM] = np.int64(x)
    return int(np.int64(x >> np.uint64(16)))


@inlined
def _turn_on(s: State, slot: int, sensor: int) -> None:
    activation = slot * s.sensors + sensor
    seat = slot * s.sensors + s.load[slot]
    s.load[slot] += 1
    s.seat[activation], s.seated[seat] = seat, sensor
    alone, unseen, work = 0, s.counts[UNSEEN], 0
    for entry in range(s.target_starts[sensor], s.target_starts[sensor + 1]):
        target = s.targets[entry]
        first, span = s.first_window[target], s.span[target]
        start, count = (0, 1) if span == s.period else (slot, span)
        work += count
        for _ in range(count):
            window = first + start
            looks = s.looks[window]
            if looks == 0:
                alone += s.weight[window]
                s.lacking[target] -= 1
                unseen -= 1
                moved, place = s.unseen[unseen], s.unseen_place[window]
                s.unseen[place], s.unseen_place[moved] = moved, place
            elif looks == 1:
                s.cost[s.seat[s.looker[window]]] -= np.int64(s.weight[window]) << _AGE_BITS
            s.looks[window] = looks + 1
            s.looker[window] ^= activation
            start = (start or s.period) - 1
    s.cost[seat] = (alone << _AGE_BITS) + s.counts[STEP] % (1 << _AGE_BITS)
    s.counts[UNSEEN] = unseen
    s.counts[WORK] += 8 * work  # for this, and for the turning off that follows


@inlined
def _turn_off(s: State, slot: int, seat: int) -> None:
    sensor = s.seated[seat]
    activation = slot * s.sensors + sensor
    s.load[slot] -= 1
    last = slot * s.sensors + s.load[slot]
    s.seated[seat], s.cost[seat] = s.seated[last], s.cost[last]
    s.seat[slot * s.sensors + s.seated[last]] = seat
    s.left_at[activation] = s.counts[STEP]
    unseen = s.counts[UNSEEN]
    for entry in range(s.target_starts[sensor], s.target_starts[sensor + 1]):
        target = s.targets[entry]
        first, span = s.first_window[target], s.span[target]
        start, count = (0, 1) if span == s.period else (slot, span)
        for _ in range(count):
            window = first + start
            looks = s.looks[window] - 1
            s.looks[window] = looks
            s.looker[window] ^= activation
            if looks == 0:
                s.lacking[target] += 1
                s.unseen[unseen], s.unseen_place[window] = window, unseen
                unseen += 1
            elif looks == 1:
                s.cost[s.seat[s.looker[window]]] += np.int64(s.weight[window]) << _AGE_BITS
            start = (start or s.period) - 1
    s.counts[UNSEEN] = unseen


@inlined
def _least_cost(cost: Integers, first: int, end: int) -> int:
    least = _ENDLESS
    for seat in range(first, end):
        least = min(least, cost[np.uint64(seat)])  # unsigned, so that the loop is vectorised
    return least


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
        s.gain[offset] = -_ENDLESS
    for place in range(s.sensor_starts[target], s.sensor_starts[target + 1]):
        sensor = s.covering[place]
        _mark_runs(s, sensor, start)
        total, slot = 0, start
        for offset in range(span):
            total += s.rises[offset]
            left_at = s.left_at[slot * s.sensors + sensor]
            gain = total - _TABU if left_at > tabu_after else total
            if gain > s.gain[offset] or (
                gain == s.gain[offset] and left_at < s.left_at[slot * s.sensors + s.gainer[offset]]
            ):
                s.gain[offset], s.gainer[offset] = gain, sensor
            slot = slot + 1 if slot + 1 < period else 0
        s.counts[WORK] += 6 * period + 2 * (s.target_starts[sensor + 1] - s.target_starts[sensor])


@inlined
def _choose(s: State, window: int, building: bool) -> tuple[int, int]:
    """Return the slot and sensor that see `window` at most profit; of equals, the longest off."""
    _find_gains(s, window, s.counts[STEP] - 2 - _random(s) % 3)
    target = s.target[window]
    slot = window - s.first_window[target]
    best, best_tie, best_slot, best_sensor = -_ENDLESS, 0, 0, 0
    for offset in range(s.span[target]):
        profit, sensor, first = s.gain[offset], s.gainer[offset], slot * s.sensors
        if profit >= best:
            if not building and s.room[slot] <= s.load[slot] <= _SMALL_LOAD:
                profit -= _least_cost(s.cost, first, first + s.load[slot]) >> _AGE_BITS
                s.counts[WORK] += 8 + s.load[slot]
            tie = s.load[slot] if building else s.left_at[first + sensor]
            if profit > best or (profit == best and tie < best_tie):
                best, best_tie, best_slot, best_sensor = profit, tie, slot, sensor
        slot = slot + 1 if slot + 1 < s.period else 0
    return best_slot, best_sensor


@inlined
def _add_weight(s: State) -> None:
    """Weigh every unseen window more, and all of one target's, since any phase is as hard."""
    unseen = s.counts[UNSEEN]
    for place in range(unseen):
        s.weight[s.unseen[place]] += 1
    s.counts[WORK] += 100 + unseen
    if unseen == 0:
        return
    target = s.target[s.unseen[_random(s) % unseen]]
    if s.span[target] < s.period:
        for window in range(s.first_window[target], s.first_window[target] + s.period):
            s.weight[window] += 1
            if s.looks[window] == 1:
                s.cost[s.seat[s.looker[window]]] += 1 << _AGE_BITS


@inlined
def _keep(s: State) -> int:
    """Keep the present schedule, which is valid, and return its k."""
    k = 0
    for slot in range(s.period):
        s.kept_load[slot] = s.load[slot]
        k = max(k, s.load[slot])
        for seat in range(slot * s.sensors, slot * s.sensors + s.load[slot]):
            s.kept[seat] = s.seated[seat]
        s.counts[WORK] += s.load[slot]
    return k


@compiled
def turn_on(s: State, slots: Integers, sensors: Integers) -> None:
    """Turn the given activations on."""
    for index in range(len(slots)):
        _turn_on(s, slots[index], sensors[index])


@compiled
def search(s: State, work: int, floor: int, building: bool) -> None:
    """Swap for about `work` nanoseconds, taking room from a slot whenever every window is seen.

    Stop at a k of `floor`. While `building`, only turn sensors on, until every window is seen.
    """
    s.counts[WORK] = 0
    while building or s.counts[WORK] < work:
        s.counts[STEP] += 1
        if s.counts[UNSEEN] == 0:
            if _keep(s) <= floor or building:
                return
            slot = s.turn[s.counts[LOWERED] % s.period]
            s.counts[LOWERED] += 1
            s.room[slot] = max(0, s.room[slot] - 1)
            spared = 0
        else:
            slot, sensor = _choose(s, s.unseen[_random(s) % s.counts[UNSEEN]], building)
            _turn_on(s, slot, sensor)
            spared = 1 if s.load[slot] > 1 else 0
        if building:
            continue
        if s.load[slot] > s.room[slot]:
            seat = slot * s.sensors
            least = _least_cost(s.cost, seat, seat + s.load[slot] - spared)
            while s.cost[seat] != least:
                seat += 1
            _turn_off(s, slot, seat)
        _add_weight(s)

"""What every weighted local search knows of a schedule of one period, and the steps on it.

A *window* here is one of a target's runs of f slots; a target whose f reaches the period has just
one. An *activation* is a sensor in a slot, numbered `slot * sensors + sensor`. Windows that stay
unseen grow heavier, so that a search cannot get stuck.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._problem import Problem
from .._rows import Integers, Rows
from ._compiled import compiled, inlined, unsigned, wide, wrapped

Small = NDArray[np.int32]

#: A cost is the weight that only this activation sees, above its age, which breaks ties.
AGE_BITS = 30
ENDLESS = 1 << 62
#: Taken from the gain of an activation that has only just been turned off.
TABU = 1 << 50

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
    seat: Small  # where it stands in `seated` and `cost`, or -1 while it is off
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
def random_number(s: State) -> int:
    """Return 48 random bits."""
    x: int = s.counts[RANDOM]
    x ^= x << 13
    x ^= x >> 7 & (1 << 57) - 1
    s.counts[RANDOM] = x = wrapped(x ^ x << 17)
    return x >> 16 & (1 << 48) - 1


@inlined
def turn_on(s: State, slot: int, sensor: int) -> None:
    """Turn on an activation that is off. It takes the last seat of its slot."""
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
                s.cost[s.seat[s.looker[window]]] -= wide(s.weight[window]) << AGE_BITS
            s.looks[window] = looks + 1
            s.looker[window] ^= activation
            start = (start or s.period) - 1
    s.cost[seat] = (alone << AGE_BITS) + s.counts[STEP] % (1 << AGE_BITS)
    s.counts[UNSEEN] = unseen
    s.counts[WORK] += 8 * work  # for this, and for the turning off that follows


@inlined
def turn_off(s: State, slot: int, seat: int) -> None:
    """Turn off the activation in a seat, to which the last of its slot then moves."""
    sensor = s.seated[seat]
    activation = slot * s.sensors + sensor
    s.load[slot] -= 1
    last = slot * s.sensors + s.load[slot]
    s.seated[seat], s.cost[seat] = s.seated[last], s.cost[last]
    s.seat[slot * s.sensors + s.seated[last]] = seat
    s.seat[activation], s.left_at[activation] = -1, s.counts[STEP]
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
                s.cost[s.seat[s.looker[window]]] += wide(s.weight[window]) << AGE_BITS
            start = (start or s.period) - 1
    s.counts[UNSEEN] = unseen


@inlined
def least_cost(cost: Integers, first: int, end: int) -> int:
    """Return the least cost of the seats from `first` up to `end`."""
    least = ENDLESS
    for seat in range(first, end):
        least = min(least, cost[unsigned(seat)])  # unsigned, so that the loop is vectorised
    return least


@inlined
def add_weight(s: State) -> None:
    """Weigh every unseen window more, and all of one target's, since any phase is as hard."""
    unseen = s.counts[UNSEEN]
    for place in range(unseen):
        s.weight[s.unseen[place]] += 1
    s.counts[WORK] += 100 + unseen
    if unseen == 0:
        return
    target = s.target[s.unseen[random_number(s) % unseen]]
    if s.span[target] < s.period:
        for window in range(s.first_window[target], s.first_window[target] + s.period):
            s.weight[window] += 1
            if s.looks[window] == 1:
                s.cost[s.seat[s.looker[window]]] += 1 << AGE_BITS


@inlined
def keep(s: State) -> int:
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
def turn_all_on(s: State, slots: Integers, sensors: Integers) -> None:
    """Turn the given activations on."""
    for index in range(len(slots)):
        turn_on(s, slots[index], sensors[index])


def empty_state(problem: Problem, period: int, seed: int) -> State:
    """Return the state in which nothing is on, and every weight is 1."""

    def small(values: Integers) -> Small:
        return values.astype(np.int32)

    counts = np.where(problem.windows < period, period, 1)
    target = np.arange(problem.target_count).repeat(counts)
    activations = period * problem.sensor_count
    tally = np.zeros(5, dtype=np.int64)
    tally[UNSEEN] = len(target)
    tally[STEP] = 10  # so that nothing is tabu at first
    tally[RANDOM] = (seed + 1) * 0x9E3779B97F4A7C15 % 2**63 | 1
    return State(
        period=period,
        sensors=problem.sensor_count,
        counts=tally,
        target_starts=small(problem.targets_of.starts),
        targets=small(problem.targets_of.columns),
        sensor_starts=small(problem.sensors_of.starts),
        covering=small(problem.sensors_of.columns),
        span=small(np.minimum(problem.windows, period)),
        first_window=small(counts.cumsum() - counts),
        lacking=small(counts),
        target=small(target),
        looks=np.zeros(len(target), dtype=np.int32),
        looker=np.zeros(len(target), dtype=np.int32),
        weight=np.ones(len(target), dtype=np.int32),
        unseen=np.arange(len(target), dtype=np.int32),
        unseen_place=np.arange(len(target), dtype=np.int32),
        seat=np.full(activations, -1, dtype=np.int32),
        left_at=np.zeros(activations, dtype=np.int64),
        seated=np.zeros(activations, dtype=np.int32),
        cost=np.zeros(activations, dtype=np.int64),
        kept=np.zeros(activations, dtype=np.int32),
        load=np.zeros(period, dtype=np.int64),
        kept_load=np.zeros(period, dtype=np.int64),
        room=np.zeros(period, dtype=np.int64),
        turn=np.arange(period),
        rises=np.zeros(period + 1, dtype=np.int64),
        gain=np.zeros(period, dtype=np.int64),
        gainer=np.zeros(period, dtype=np.int64),
    )


def kept_schedule(s: State) -> Rows:
    """Return the schedule that was last kept."""
    load = s.kept_load
    taken = np.arange(load.max()) < load[:, None]
    sensors = s.kept.reshape(s.period, -1)[:, : load.max()][taken].astype(np.int64)
    return Rows.from_pairs(np.arange(s.period).repeat(load), sensors, shape=(s.period, s.sensors))

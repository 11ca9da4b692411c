"""The compiled sweeps of the annealing for large fields.

The energy is the activations, a penalty on uneven slots, and each target's weight times the looks
that it lacks. A *cell* is a target in a slot, numbered `target * period + slot`. Each cell knows
how far off the nearest looks are, so a move is judged without being made.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._rows import Floats
from ._compiled import compiled, inlined, unsigned, wide

Small = NDArray[np.int32]
Indices = NDArray[np.uint32]
Bytes = NDArray[np.uint8]

WORK_PER_MOVE = 500
_TRIES = 3  # how many activations are tried in the place of one
#: With each sweep a weight comes this much of the way back to the least.
_DECAY, _LEAST_WEIGHT = 0.0003, 0.3


class Field(NamedTuple):
    """A schedule that need not be valid. Lanes share it, and each changes only its own region."""

    period: int
    target_starts: Indices
    targets: Indices
    sensor_starts: Indices
    sensors: Indices
    penalty: Floats  # by span and length of a gap, in rows of 2 * period + 1: the looks lacking
    on: Bytes  # by `sensor * period + slot`
    # By target.
    span: Small  # its f, cut to the period
    unseen: Small  # how many of its windows are
    weight: Floats
    lost: Small  # 1 while the move in hand would take a look that it needs
    # By cell.
    looks: Small
    behind: Bytes  # the slots since the last look before this slot, and at most the period
    ahead: Bytes  # likewise, to the next


class Region(NamedTuple):
    """A lane's part of a field: some targets, and the sensors that see no others."""

    targets: Indices
    inside: Bytes  # by sensor
    surplus: Floats  # by slot: this region's share of how far the load is above the mean
    losers: Indices  # scratch: the targets that are `lost`


class Climate(NamedTuple):
    """How freely moves are made. The unit of each is the energy of one activation."""

    temperature: float
    evenness: float  # what an activation costs for each by which its slot is above the mean
    growth: float  # what a sweep adds to the weight of a target with an unseen window


@inlined
def _next(random: int) -> int:
    """Return the next 31 random bits."""
    random = random * 48271
    random = (random & 0x7FFFFFFF) + (random >> 31)
    return (random & 0x7FFFFFFF) + (random >> 31)


@inlined
def _any_sensor(f: Field, target: int, random: int) -> int:
    """Return one of the target's sensors, by the low 16 bits of `random`."""
    start, end = wide(f.sensor_starts[target]), wide(f.sensor_starts[target + 1])
    return wide(f.sensors[unsigned(start + ((random & 0xFFFF) * (end - start) >> 16))])


@inlined
def _worth(f: Field, target: int, behind: int, ahead: int) -> float:
    """Return what a look is worth to a target whose other looks are so far off."""
    row = f.span[target] * (2 * f.period + 1)
    left = f.penalty[unsigned(row + behind)] + f.penalty[unsigned(row + ahead)]
    return float(f.weight[target] * (f.penalty[unsigned(row + behind + ahead)] - left))


@inlined
def _switch(f: Field, region: Region, sensor: int, slot: int, change: int) -> None:
    """Turn an activation on, with a `change` of 1, or off, with -1."""
    period = f.period
    f.on[sensor * period + slot] = change > 0
    region.surplus[slot] += change
    for entry in range(f.target_starts[sensor], f.target_starts[sensor + 1]):
        target = f.targets[entry]
        first = target * period
        cell = unsigned(first + slot)
        f.looks[cell] += change
        if f.looks[cell] != (change > 0):
            continue
        behind, ahead = wide(f.behind[cell]), wide(f.ahead[cell])
        span = f.span[target]
        seen = max(behind + ahead - span, 0) - max(behind - span, 0) - max(ahead - span, 0)
        f.unseen[target] -= change * seen
        beyond = 0 if change > 0 else ahead
        for step in range(1, behind + 1):
            other = slot - step if step <= slot else slot - step + period
            f.ahead[unsigned(first + other)] = min(step + beyond, period)
        beyond = 0 if change > 0 else behind
        for step in range(1, ahead + 1):
            other = slot + step if slot + step < period else slot + step - period
            f.behind[unsigned(first + other)] = min(step + beyond, period)


@inlined
def _gain(f: Field, sensor: int, slot: int, left: int) -> float:
    """Return what an activation would be worth, once the `lost` looks in slot `left` are gone."""
    period, gain = f.period, 0.0
    since = slot - left if slot >= left else slot - left + period
    for entry in range(f.target_starts[sensor], f.target_starts[sensor + 1]):
        target = f.targets[entry]
        if not f.lost[target] | f.unseen[target]:
            continue
        first = target * period
        cell = unsigned(first + slot)
        if f.looks[cell] > (f.lost[target] if since == 0 else 0):
            continue
        behind, ahead = wide(f.behind[cell]), wide(f.ahead[cell])
        if f.lost[target]:
            if behind == since:
                behind = min(behind + wide(f.behind[first + left]), period)
            if ahead == period - since:
                ahead = min(ahead + wide(f.ahead[first + left]), period)
        gain += _worth(f, target, behind, ahead)
    return gain


@inlined
def _move(
    f: Field, region: Region, sensor: int, slot: int, allowed: float, evenness: float, random: int
) -> int:
    """Drop an activation, or put another in its place, if the energy rises less than `allowed`."""
    period, count = f.period, 0
    rise = -evenness * (region.surplus[slot] - 0.5)
    for entry in range(f.target_starts[sensor], f.target_starts[sensor + 1]):
        target = f.targets[entry]
        cell = unsigned(target * period + slot)
        behind, ahead = wide(f.behind[cell]), wide(f.ahead[cell])
        region.losers[unsigned(count)] = target
        count += (f.looks[cell] == 1) & (behind + ahead > f.span[target])
    for place in range(count):
        target = region.losers[place]
        cell = unsigned(target * period + slot)
        rise += _worth(f, target, wide(f.behind[cell]), wide(f.ahead[cell]))
    if count == 0 or rise - 1 < allowed:
        _switch(f, region, sensor, slot, -1)
        return random
    for place in range(count):
        f.lost[region.losers[place]] = 1
    chosen, chosen_slot = -1, 0
    for _ in range(_TRIES):
        random = _next(random)
        target = region.losers[(random >> 16) * count >> 15]
        other = _any_sensor(f, target, random)
        # Between these two, a look mends as much of the gap as one look can.
        cell, span = unsigned(target * period + slot), f.span[target]
        one, two = wide(f.ahead[cell]) - span, span - wide(f.behind[cell])
        random = _next(random)
        to = slot + min(one, two) + (random * (abs(two - one) + 1) >> 31)
        to += period if to < 0 else -period if to >= period else 0
        if f.on[other * period + to] or not region.inside[other]:
            continue
        crowding = evenness * (region.surplus[to] + (-0.5 if to == slot else 0.5))
        total = rise + crowding - _gain(f, other, to, slot)
        if total < allowed:
            allowed, chosen, chosen_slot = total, other, to
    for place in range(count):
        f.lost[region.losers[place]] = 0
    if chosen >= 0:
        _switch(f, region, chosen, chosen_slot, 1)
        _switch(f, region, sensor, slot, -1)
    return random


@inlined
def _add(
    f: Field, region: Region, target: int, allowed: float, evenness: float, random: int
) -> None:
    """Turn on a sensor in a gap of the target, if the energy rises less than `allowed`."""
    period, sensor = f.period, _any_sensor(f, target, random)
    slot, best = 0, 0.0
    for step in range(period):
        other = ((random >> 16) + step) % period
        cell = target * period + other
        if f.looks[cell] == 0:
            worth = _worth(f, target, wide(f.behind[cell]), wide(f.ahead[cell]))
            if worth > best + 1e-9:
                slot, best = other, worth
    rise = 1 + evenness * (region.surplus[slot] + 0.5) - _gain(f, sensor, slot, slot)
    if region.inside[sensor] and not f.on[sensor * period + slot] and rise < allowed:
        _switch(f, region, sensor, slot, 1)


@compiled
def sweep(
    f: Field, region: Region, climate: Climate, allowances: Floats, work: int, random: int
) -> None:
    """Try to move each activation of the region and to mend each target, until `work` is spent."""
    period, evenness = f.period, climate.evenness
    while work > 0:
        for sensor in range(len(region.inside)):
            if not region.inside[sensor]:
                continue
            for slot in range(period):
                if f.on[unsigned(sensor * period + slot)]:
                    random = _next(random)
                    allowed = climate.temperature * allowances[random * len(allowances) >> 31]
                    random = _move(f, region, sensor, slot, allowed, evenness, random)
                    work -= WORK_PER_MOVE
        for place in range(len(region.targets)):
            target = region.targets[place]
            f.weight[target] -= _DECAY * (f.weight[target] - _LEAST_WEIGHT)
            if f.unseen[target]:
                f.weight[target] += climate.growth
                random = _next(random)
                allowed = climate.temperature * allowances[random * len(allowances) >> 31]
                random = _next(random)
                _add(f, region, target, allowed, evenness, random)
        work -= WORK_PER_MOVE + len(region.targets)
        mean = 0.0
        for slot in range(period):
            mean += region.surplus[slot] / period
        for slot in range(period):
            region.surplus[slot] -= mean

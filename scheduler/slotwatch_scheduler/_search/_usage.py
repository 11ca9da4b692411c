"""What a search under caps knows beyond the `State`: when each sensor is on, and what all draw."""

from typing import NamedTuple

import numpy as np

from .._rows import Integers
from ._compiled import compiled, inlined
from ._state import Small, State, turn_off, turn_on

#: Places in `Usage.totals`.
DRAWN, MOST_DRAWN, KEPT = range(3)


class Usage(NamedTuple):
    """Each sensor's activations, beside its cap. A slot's cap is `State.room`."""

    totals: Integers  # what all activations draw, the cap on that, and how many schedules were kept
    # By sensor.
    draw: Integers  # what one activation draws, from 1 up
    cap: Integers
    used: Integers
    # Sensor i is on in the first used[i] of these, from i * period.
    slots: Small
    # By activation.
    place: Small  # where it stands in `slots`, or -1 while it is off


def empty_usage(period: int, draw: Integers) -> Usage:
    """Return the usage of a schedule in which nothing is on, and nothing is allowed."""
    return Usage(
        totals=np.zeros(3, dtype=np.int64),
        draw=draw,
        cap=np.zeros_like(draw),
        used=np.zeros_like(draw),
        slots=np.zeros(period * len(draw), dtype=np.int32),
        place=np.full(period * len(draw), -1, dtype=np.int32),
    )


@inlined
def use(s: State, u: Usage, slot: int, sensor: int) -> None:
    """Turn an activation on, and count it."""
    turn_on(s, slot, sensor)
    place = sensor * s.period + u.used[sensor]
    u.slots[place], u.place[slot * s.sensors + sensor] = slot, place
    u.used[sensor] += 1
    u.totals[DRAWN] += u.draw[sensor]


@inlined
def release(s: State, u: Usage, slot: int, sensor: int) -> None:
    """Undo `use`."""
    activation = slot * s.sensors + sensor
    turn_off(s, slot, s.seat[activation])
    u.used[sensor] -= 1
    moved, place = u.slots[sensor * s.period + u.used[sensor]], u.place[activation]
    u.slots[place], u.place[moved * s.sensors + sensor] = moved, place
    u.place[activation] = -1
    u.totals[DRAWN] -= u.draw[sensor]


@compiled
def use_all(s: State, u: Usage, slots: Integers, sensors: Integers) -> None:
    """Turn the given activations on."""
    for index in range(len(slots)):
        use(s, u, slots[index], sensors[index])

"""What a search under caps knows beyond the `State`: when each sensor is on, and what all draw."""

from typing import NamedTuple

import numpy as np

from .._rows import Integers
from ._compiled import compiled, inlined
from ._state import Small, State, turn_off, turn_on

#: Places in `Usage.totals`: what all activations draw; the cap on that; how many schedules were
#: kept; how many of the sensors and slots are known to be within their caps; and how many sensors
#: the last step turned on.
DRAWN, MOST_DRAWN, KEPT, TRIMMED, ADDED = range(5)
#: Stands for no activation, and for no place.
NONE = -1


class Usage(NamedTuple):
    """Each sensor's activations, beside its cap. A slot's cap is `State.room`."""

    totals: Integers
    # By sensor.
    draw: Integers  # what one activation draws, from 1 up
    cap: Integers
    used: Integers
    last_loss: Integers  # the weight that went unseen when last it was over its cap
    # Sensor i is on in the first used[i] of these, from i * period.
    slots: Small
    # By activation.
    place: Small  # where it stands in `slots`, while it is on
    # Scratch.
    added: Integers  # the sensors that the last step turned on
    row: Integers  # by sensor: where its `rises` begin, or NONE
    rises: Integers  # how the unseen weight that a sensor would see changes, from slot to slot


def empty_usage(s: State, draw: Integers) -> Usage:
    """Return the usage of a state in which nothing is on, and nothing is allowed."""
    return Usage(
        totals=np.zeros(5, np.int64),
        draw=draw,
        cap=np.zeros_like(draw),
        used=np.zeros_like(draw),
        last_loss=np.zeros_like(draw),
        slots=np.zeros_like(s.seat),
        place=np.zeros_like(s.seat),
        added=np.zeros_like(draw),
        row=np.full_like(draw, NONE),
        rises=np.zeros((np.diff(s.sensor_starts) * (s.span + 1)).max(), np.int64),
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
    u.totals[DRAWN] -= u.draw[sensor]


@compiled
def use_all(s: State, u: Usage, slots: Integers, sensors: Integers) -> None:
    """Turn the given activations on."""
    for index in range(len(slots)):
        use(s, u, slots[index], sensors[index])

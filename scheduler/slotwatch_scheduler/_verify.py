"""The exact, cyclic check of a schedule against every window, and of its routes to the sink."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from ._errors import ScheduleError, SchedulerError
from ._gaps import ENDLESS, find_gaps, sensors_needed
from ._instance import Instance
from ._links import reaches_sink
from ._losses import losses
from ._names import quoted
from ._problem import Problem
from ._rows import Rows
from ._schedule import Schedule


@dataclass(frozen=True)
class Gap:
    """A maximal run of slots in which a target is unseen, long enough to hold its window.

    Attributes:
        target: The target's name.
        window: Its window, in slots.
        first_slot: Where in the period the run starts, from 0. It may wrap round the end.
        length: The number of slots in the run, or None if the target is never seen.
        sensors_needed: How many distinct sensors each window must hold. If that is more than one,
            "unseen" means that every window in the run holds fewer, and runs may overlap.
        dead: With links, the sensors whose death would leave this gap, by cutting others off.
    """

    target: str
    window: int
    first_slot: int
    length: int | None
    sensors_needed: int = 1
    dead: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.dead:
            return f"without {quoted(self.dead)}, {replace(self, dead=())}"
        if self.sensors_needed > 1:
            where = "every window"
            if self.length == 1:
                where = f"slot {self.first_slot}"
            elif self.length is not None:
                where = f"each window of the {self.length} slots from slot {self.first_slot}"
            return (
                f"target {self.target!r} (window {self.window}) is seen by fewer than "
                f"{self.sensors_needed} sensors in {where}"
            )
        if self.length is None:
            unseen = "never seen"
        elif self.length == 1:
            unseen = f"unseen in slot {self.first_slot}"
        else:
            unseen = f"unseen for {self.length} slots from slot {self.first_slot}"
        return f"target {self.target!r} is {unseen}, but its window is {self.window}"


@dataclass(frozen=True)
class CutOff:
    """A sensor that is on in a slot, with no route to the sink through the others that are on."""

    sensor: str
    slot: int

    def __str__(self) -> str:
        return f"sensor {self.sensor!r} is on in slot {self.slot}, but is cut off from the sink"


def verify(instance: Instance, schedule: Schedule, *, survive: int = 0) -> list[Gap | CutOff]:
    """Return every fault of the repeating schedule; none means valid.

    Gaps come by target and then by slot. Only an instance with links can have a `CutOff`; those
    come first, by slot.

    Args:
        instance: The targets and sensors.
        schedule: Who is on in each slot.
        survive: How many sensors may die. Each window of a target must then hold one more
            distinct sensor than this, or all that cover the target if those are fewer. With
            links, no such deaths may cut a window off while the target has any route left.

    Raises:
        ScheduleError: The schedule names a sensor that the instance does not have.
        SchedulerError: `survive` is not a whole number from 0 up.
    """
    if isinstance(survive, bool) or not isinstance(survive, Integral) or survive < 0:
        raise SchedulerError(
            f"survive must be a whole number of sensors, 0 or more, not {survive!r}"
        )
    problem = Problem.of(instance)
    on = _numbered(instance, schedule)
    found = find_gaps(problem, on, np.arange(problem.target_count), survive=survive)
    needed = sensors_needed(problem, found[:, 0], survive).tolist()
    rows = [(*row, sensors, ()) for row, sensors in zip(found.tolist(), needed, strict=True)]
    names, windows = list(instance.windows), list(instance.windows.values())
    sensors, faulty = list(instance.covers), set(found[:, 0].tolist())
    for loss in losses(problem, on, survive):
        dead = tuple(sensors[sensor] for sensor in loss.dead)
        rows += [(*row, 1, dead) for row in loss.gaps.tolist() if row[0] not in faulty]
        faulty.update(loss.gaps[:, 0].tolist())
    gaps = [
        Gap(names[target], windows[target], first, None if length == ENDLESS else length, *terms)
        for target, first, length, *terms in sorted(rows)
    ]
    return [*_cut_off(instance, on), *gaps]


def _cut_off(instance: Instance, on: Rows) -> list[CutOff]:
    if instance._links is None:
        return []
    lost, names = ~reaches_sink(instance._links, on), list(instance.covers)
    pairs = zip(on.columns[lost].tolist(), on.owners[lost].tolist(), strict=True)
    return [CutOff(names[sensor], slot) for sensor, slot in pairs]


def _numbered(instance: Instance, schedule: Schedule) -> Rows:
    numbers = {sensor: number for number, sensor in enumerate(instance.covers)}
    try:
        return Rows.from_names(schedule.slots, numbers)
    except KeyError as error:
        (sensor,) = error.args
        slot = next(slot for slot, on in enumerate(schedule.slots) if sensor in on)
        raise ScheduleError(
            f"slot {slot} turns on unknown sensor {sensor!r}: correct the name, or add that sensor"
        ) from None

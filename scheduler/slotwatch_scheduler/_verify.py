"""The exact, cyclic check of a schedule against every window."""

from dataclasses import dataclass

import numpy as np

from ._errors import ScheduleError
from ._instance import Instance
from ._problem import Problem
from ._rows import Integers, Rows
from ._schedule import Schedule

# Targets are checked in batches of about this many looks, which bounds the memory needed.
_BATCH_LOOKS = 2**18

# Stands for the length of a gap that never ends.
_ENDLESS = -1


@dataclass(frozen=True)
class Gap:
    """A maximal run of slots in which a target is unseen, long enough to hold its window.

    Attributes:
        target: The target's name.
        window: Its window, in slots.
        first_slot: Where in the period the run starts, from 0. It may wrap round the end.
        length: The number of slots in the run, or None if the target is never seen.
    """

    target: str
    window: int
    first_slot: int
    length: int | None

    def __str__(self) -> str:
        if self.length is None:
            unseen = "never seen"
        elif self.length == 1:
            unseen = f"unseen in slot {self.first_slot}"
        else:
            unseen = f"unseen for {self.length} slots from slot {self.first_slot}"
        return f"target {self.target!r} is {unseen}, but its window is {self.window}"


def verify(instance: Instance, schedule: Schedule) -> list[Gap]:
    """Return every gap in the repeating schedule, by target and then by slot; none means valid.

    Raises:
        ScheduleError: The schedule names a sensor that the instance does not have.
    """
    problem = Problem.of(instance)
    found = find_gaps(problem, _numbered(instance, schedule), np.arange(problem.target_count))
    names, windows = list(instance.windows), list(instance.windows.values())
    return [
        Gap(names[target], windows[target], first_slot, None if length == _ENDLESS else length)
        for target, first_slot, length in found.tolist()
    ]


def find_gaps(problem: Problem, on: Rows, targets: Integers) -> Integers:
    """Return a sorted row (target, first slot, length) for each gap of the given targets."""
    slots_of = on.transposed()
    looks = problem.sensors_of.sums(slots_of.sizes)[targets]
    never = targets[looks == 0]
    found = [np.column_stack((never, np.zeros_like(never), np.full_like(never, _ENDLESS)))]
    cuts = np.flatnonzero(np.diff(looks[looks > 0].cumsum() // _BATCH_LOOKS)) + 1
    for batch in np.split(targets[looks > 0], cuts):
        found.append(_gaps_between_looks(problem, slots_of, batch))
    gaps: Integers = np.concatenate(found)
    return gaps[np.lexsort((gaps[:, 1], gaps[:, 0]))]


def _gaps_between_looks(problem: Problem, slots_of: Rows, targets: Integers) -> Integers:
    """Find the gaps of targets that are each seen at least once."""
    period = slots_of.width
    sensors = problem.sensors_of.gather(targets)
    owners = np.arange(len(targets)).repeat(problem.sensors_of.sizes[targets])
    looks = Rows.from_pairs(
        owners.repeat(slots_of.sizes[sensors]),
        slots_of.gather(sensors),
        shape=(len(targets), period),
    )
    following = np.roll(looks.columns, -1)
    # After a target's last look comes its first look of the next period.
    following[looks.starts[1:] - 1] = looks.columns[looks.starts[:-1]] + period
    lengths = following - looks.columns - 1
    looked_at = targets.repeat(looks.sizes)
    late = lengths >= problem.windows[looked_at]
    return np.column_stack((looked_at[late], (looks.columns[late] + 1) % period, lengths[late]))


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

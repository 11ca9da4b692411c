"""The exact, cyclic check of a schedule against every window, and of its routes to the sink."""

from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from ._errors import ScheduleError, SchedulerError
from ._instance import Instance
from ._links import reaches_sink
from ._names import quoted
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
            distinct sensor than this, or all that cover the target if those are fewer.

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
    names, windows = list(instance.windows), list(instance.windows.values())
    needed = _sensors_needed(problem, found[:, 0], survive).tolist()
    gaps = [
        Gap(names[target], windows[target], first, None if length == _ENDLESS else length, sensors)
        for (target, first, length), sensors in zip(found.tolist(), needed, strict=True)
    ]
    return [*_cut_off(instance, on), *gaps]


def _cut_off(instance: Instance, on: Rows) -> list[CutOff]:
    if instance._links is None:
        return []
    lost, names = ~reaches_sink(instance._links, on), list(instance.covers)
    pairs = zip(on.columns[lost].tolist(), on.owners[lost].tolist(), strict=True)
    return [CutOff(names[sensor], slot) for sensor, slot in pairs]


def find_gaps(problem: Problem, on: Rows, targets: Integers, *, survive: int = 0) -> Integers:
    """Return a sorted row (target, first slot, length) for each gap of the given targets."""
    slots_of = on.transposed()
    looks = problem.sensors_of.sums(slots_of.sizes)[targets]
    found = [_endless(targets[looks == 0])]
    cuts = np.flatnonzero(np.diff(looks[looks > 0].cumsum() // _BATCH_LOOKS)) + 1
    for batch in np.split(targets[looks > 0], cuts):
        if survive and len(batch):
            found.append(_gaps_in_cover(problem, slots_of, batch, survive))
        else:
            found.append(_gaps_between_looks(problem, slots_of, batch))
    gaps: Integers = np.concatenate(found)
    return gaps[np.lexsort((gaps[:, 1], gaps[:, 0]))]


def _endless(targets: Integers) -> Integers:
    return np.column_stack((targets, np.zeros_like(targets), np.full_like(targets, _ENDLESS)))


def _sensors_needed(problem: Problem, targets: Integers, survive: int) -> Integers:
    return np.minimum(problem.sensors_of.sizes[targets], min(survive, problem.sensor_count) + 1)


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


def _gaps_in_cover(problem: Problem, slots_of: Rows, targets: Integers, survive: int) -> Integers:
    """Find the runs of windows with too few distinct sensors, for targets that are seen."""
    period = slots_of.width
    owners, firsts, held = _sensors_held(problem, slots_of, targets)
    thin = held < _sensors_needed(problem, targets, survive)[owners]
    turns = thin != thin[_neighbours(owners, -1)]
    always = np.setdiff1d(owners[thin], owners[turns])
    owners, firsts, thin = owners[turns], firsts[turns], thin[turns]
    windows_in_run = (firsts[_neighbours(owners, 1)] - firsts) % period
    lengths = windows_in_run + problem.windows[targets[owners]] - 1
    runs = np.column_stack((targets[owners], firsts, lengths))[thin]
    return np.concatenate((_endless(targets[always]), runs))


def _sensors_held(
    problem: Problem, slots_of: Rows, targets: Integers
) -> tuple[Integers, Integers, Integers]:
    """Count the distinct sensors in each window, as a step function of the window's first slot.

    Returns:
        For each step, in order: the target's place in `targets`, the first slot, and the count.
    """
    period = slots_of.width
    sensors = problem.sensors_of.gather(targets)
    pairs = np.arange(len(sensors)).repeat(slots_of.sizes[sensors])
    owners = np.arange(len(targets)).repeat(problem.sensors_of.sizes[targets])[pairs]
    slots = slots_of.gather(sensors)
    # A look counts for the windows in which it is its sensor's first, so no sensor counts twice.
    since_previous = (slots - slots[_neighbours(pairs, -1)] - 1) % period + 1
    spans = np.minimum(since_previous, problem.windows[targets[owners]])
    rises, falls = (slots + 1 - spans) % period, (slots + 1) % period
    wrapping = np.bincount(owners[rises + spans >= period], minlength=len(targets))
    rises, falls = np.sort(owners * period + rises), np.sort(owners * period + falls)
    steps = np.sort(np.concatenate((rises, falls)))
    steps = steps[np.diff(steps, prepend=-1) > 0]
    held = np.searchsorted(rises, steps, "right") - np.searchsorted(falls, steps, "right")
    return steps // period, steps % period, held + wrapping[steps // period]


def _neighbours(groups: Integers, offset: int) -> Integers:
    """Return the index `offset` places on from each, wrapping round within its sorted group."""
    sizes = np.bincount(groups)
    starts = (sizes.cumsum() - sizes)[groups]
    neighbours: Integers = starts + (np.arange(len(groups)) - starts + offset) % sizes[groups]
    return neighbours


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

"""Finding the runs of slots in which a target is unseen, at a cost that follows its looks."""

import numpy as np

from ._problem import Problem
from ._rows import Integers, Rows, distinct

# Targets are checked in batches of about this many looks, which bounds the memory needed.
_BATCH_LOOKS = 2**18

# Stands for the length of a gap that never ends.
ENDLESS = -1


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
    return np.column_stack((targets, np.zeros_like(targets), np.full_like(targets, ENDLESS)))


def sensors_needed(problem: Problem, targets: Integers, survive: int) -> Integers:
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
    thin = held < sensors_needed(problem, targets, survive)[owners]
    turns = thin != thin[_neighbours(owners, -1)]
    always = np.setdiff1d(distinct(owners[thin]), distinct(owners[turns]), assume_unique=True)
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

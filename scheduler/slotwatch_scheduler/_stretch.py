"""Stretched windows, and the gaps that a schedule really leaves."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ._errors import OptionError
from ._instance import Instance
from ._problem import Problem
from ._rows import Integers, Rows
from ._schedule import Schedule
from ._verify import _numbered

_BATCH_LOOKS = 2**18

#: Stands for the gap of a target that is never seen.
NEVER = 0


def stretched(instance: Instance, stretch: float) -> Instance:
    """Return the instance with each window f lengthened to floor(stretch × f).

    Raises:
        OptionError: The stretch is not a finite number from 1 up.
    """
    factor = as_fraction(stretch)
    if factor == 1:
        return instance
    windows = {
        target: window * factor.numerator // factor.denominator
        for target, window in instance.windows.items()
    }
    return replace(instance, windows=windows)


def longest_gaps(
    instance: Instance, schedule: Schedule, *, survive: int = 0
) -> dict[str, int | None]:
    """Return, by target, the most slots from one look to the next: the least window that is met.

    It is None for a target that is never seen. With `survive`, it is the worst case when that
    many sensors die; a target with too few keeps one.

    Raises:
        ScheduleError: The schedule names a sensor that the instance does not have.
    """
    gaps = measure_gaps(Problem.of(instance), _numbered(instance, schedule), survive)
    return {name: gap or None for name, gap in zip(instance.windows, gaps.tolist(), strict=True)}


def as_fraction(stretch: float) -> Fraction:
    """Return the ratio that a float stands for, so that 1.15 × 20 is 23 and 4/3 × 3 is 4."""
    if isinstance(stretch, bool) or not isinstance(stretch, int | float | Fraction):
        raise OptionError(f"the stretch must be a number, not {stretch!r}")
    if not 1 <= stretch < math.inf:
        raise OptionError(f"the stretch must be a finite number, 1 or more, not {stretch}")
    exact = Fraction(stretch)
    simple = exact.limit_denominator(10**7)
    return simple if float(simple) == stretch else exact


def measure_stretch(windows: Integers, gaps: Integers) -> Fraction:
    """Return the greatest ratio of gap to window, or 1 if every window is met."""
    worst = int((gaps / windows).argmax())
    return max(Fraction(int(gaps[worst]), int(windows[worst])), Fraction(1))


def measure_gaps(problem: Problem, on: Rows, survive: int = 0) -> Integers:
    """Return each target's longest gap when the worst `survive` of its sensors are dead."""
    period, slots_of = len(on), on.transposed()
    looks = problem.sensors_of.sums(slots_of.sizes)
    needed = np.minimum(problem.sensors_of.sizes, min(survive, problem.sensor_count) + 1)
    seen = np.flatnonzero(problem.sensors_of.sums(slots_of.sizes.clip(max=1)) >= needed)
    gaps = np.full(problem.target_count, NEVER)
    for batch in np.split(seen, np.flatnonzero(np.diff(looks[seen].cumsum() // _BATCH_LOOKS)) + 1):
        if not len(batch):
            continue
        # Each target's looks in order, for two periods, so that none need wrap round.
        sensors = problem.sensors_of.gather(batch)
        owners = np.arange(len(batch)).repeat(looks[batch])
        times = owners * 2 * period + slots_of.gather(sensors)
        times = np.concatenate((times, times + period))
        order = np.argsort(times, kind="stable")
        times, lookers = times[order], np.tile(sensors.repeat(slots_of.sizes[sensors]), 2)[order]
        firsts = np.flatnonzero(times // period % 2 == 0)
        waits = times[_nth_distinct(lookers, firsts + 1, needed[batch][owners])] - times[firsts]
        gaps[batch] = np.maximum.reduceat(waits, looks[batch].cumsum() - looks[batch])
    return gaps


def _nth_distinct(values: Integers, starts: Integers, counts: Integers) -> Integers:
    """Return, for each start, the place at which the values from there first hold so many kinds."""
    end, order = len(values), np.argsort(values, kind="stable")
    again = np.full(end, end)
    again[order[:-1]] = np.where(np.diff(values[order]) == 0, order[1:], end)
    places, found = np.arange(end), starts.copy()
    for count in range(2, int(counts.max()) + 1):
        # A value adds a kind to those that follow it, unless it comes again among them.
        following = np.append(places[1:], end)
        places = np.minimum.accumulate(np.where(again > following, following, end)[::-1])[::-1]
        found[counts == count] = places[starts[counts == count]]
    return found

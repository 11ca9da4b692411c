"""Stretched windows, and the gaps that a schedule really leaves."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ._errors import OptionError
from ._instance import Instance
from ._problem import Problem
from ._rota import as_table
from ._rows import Integers, Rows
from ._schedule import Schedule
from ._verify import _numbered

_BATCH_CELLS = 2**22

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
    period = len(on)
    clock = np.arange(2 * period, dtype=np.min_scalar_type(4 * period))
    due = np.where(np.tile(as_table(on), 2), clock, 4 * period)
    waits = np.minimum.accumulate(due[:, ::-1], axis=1)[:, ::-1][:, :period] - clock[:period]

    # From any slot, a target waits for the first of its sensors that is not dead.
    gaps = np.empty(problem.target_count, dtype=np.int64)
    sizes = problem.sensors_of.sizes
    for size in np.unique(sizes).tolist():
        targets, dead = np.flatnonzero(sizes == size), min(survive, size - 1)
        for batch in np.array_split(targets, 1 + len(targets) * size * period // _BATCH_CELLS):
            theirs = waits[problem.sensors_of.gather(batch).reshape(-1, size)]
            first = np.partition(theirs, dead, axis=1)[:, dead] if dead else theirs.min(axis=1)
            gaps[batch] = first.max(axis=1) + 1
    return np.where(gaps > period, NEVER, gaps)

"""Making a valid schedule lean and fair, at the same k or less.

The work is bounded by steps and never by time, so the same schedule always gives the same result.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ._problem import Problem
from ._rota import Flags, Rota, as_rows, as_table
from ._rows import Rows

# No new pass of handing over begins after this many steps.
_MOST_STEPS = 40_000_000
# A period is repeated freely in a small problem, once in a middling one, and up to these lengths.
_SMALL_ENTRIES = 2000
_MIDDLING_ENTRIES = 20_000
_SHORT_PERIOD = 12
_LONG_PERIOD = 120


def polish(problem: Problem, on: Rows) -> Rows:
    """Drop needless activations, shorten a period that repeats, and even out the duty."""
    best = first = _evened(problem, _shortened(as_table(on)))
    twins = _twins(problem)
    for times in _repeats(problem, first.shape[1], twins):
        longer = _evened(problem, np.tile(first, times))
        if _burden(longer, twins) < _burden(best, twins):
            best = longer
    return as_rows(best)


def _evened(problem: Problem, on: Flags) -> Flags:
    rota = Rota(problem, on)
    _hand_over(rota)
    while rota.steps < _MOST_STEPS:
        before = rota.on.copy()
        if not _lower_peak(rota):
            # The attempt may have cost camera time, and has gained nothing.
            if (before != rota.on).any():
                rota = Rota(problem, before)
            break
        _hand_over(rota)
    return _pruned(rota)


def _hand_over(rota: Rota) -> None:
    while rota.steps < _MOST_STEPS:
        if not sum(rota.relieve(sensor, hand_over=True) for sensor in rota.busiest_first()):
            return


def _lower_peak(rota: Rota) -> bool:
    """Take one activation from each of the busiest sensors, however many others it needs."""
    peak = int(rota.duty.max())
    busiest = np.flatnonzero(rota.duty == peak).tolist()
    return all(rota.relieve(sensor, hand_over=True, down_to=peak - 1) for sensor in busiest)


def _pruned(rota: Rota) -> Flags:
    # One pass is enough: dropping an activation never makes another needless. Nor does
    # shortening, since what one repeat cannot spare, all of them together cannot.
    for sensor in rota.busiest_first():
        rota.relieve(sensor, hand_over=False)
    return _shortened(rota.on)


def _shortened(on: Flags) -> Flags:
    period = on.shape[1]
    divisors = (length for length in range(1, period + 1) if period % length == 0)
    return next(on[:, :n] for n in divisors if np.array_equal(on[:, n:], on[:, : period - n]))


def _twins(problem: Problem) -> list[list[int]]:
    """Return each group of several sensors that cover the same targets."""
    groups: dict[bytes, list[int]] = {}
    for sensor in np.flatnonzero(problem.targets_of.sizes).tolist():
        groups.setdefault(problem.targets_of[sensor].tobytes(), []).append(sensor)
    return [group for group in groups.values() if len(group) > 1]


def _repeats(problem: Problem, period: int, twins: list[list[int]]) -> Iterator[int]:
    """Yield the numbers of repeats that may let sensors take turns, or rest for longer."""
    if (entries := len(problem.targets_of.columns)) > _SMALL_ENTRIES:
        if entries <= _MIDDLING_ENTRIES and 2 * period <= _SHORT_PERIOD:
            yield 2
        return
    sizes = sorted({len(group) for group in twins})
    for_twins = {*sizes[-3:], int(np.lcm.reduce(sizes[-3:] or [1]))}
    for_rest = min(int(problem.windows.max()), _LONG_PERIOD) // period
    short = {times for times in (2, 3, 4, 6) if period * times <= _SHORT_PERIOD}
    long = {times for times in (*for_twins, for_rest) if period < period * times <= _LONG_PERIOD}
    yield from sorted(short | long)


def _burden(on: Flags, twins: list[list[int]]) -> tuple[Fraction, ...]:
    """Return what a longer period must lower: the greatest duty, twins' spread or camera time."""
    duty, period = on.sum(axis=1), on.shape[1]
    spread = sum(int(np.ptp(duty[group])) for group in twins)
    return tuple(Fraction(int(slots), period) for slots in (duty.max(), spread, duty.sum()))

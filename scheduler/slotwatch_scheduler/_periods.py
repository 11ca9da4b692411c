"""Choosing a period that suits given windows.

In a period T, a window f takes ⌈T / f⌉ looks. Its *excess* is how far that is above T / f.
"""

import numpy as np

from ._rows import Floats, Integers, distinct

LONGEST_PERIOD = 100_000
#: A duty within this ratio of one over the window is good enough.
TOLERANCE = 1.05
#: Windows up to this are settled first, in a short period that is then repeated for the rest.
SHORT_WINDOW = 64

# How much of a schedule can be built, named and verified in a second.
_ACTIVATIONS_A_SECOND = 1_500_000
_LOOKS_A_SECOND = 4_000_000
# The excess that a longer period must save: for each doubling, and for each slot.
_GAIN_PER_DOUBLING = 0.015
_GAIN_PER_SLOT = 1e-6
_MOST_CELLS = 2**21


def longest_period(activations: float, looks: float, seconds: float) -> int:
    """Return the longest period that there is time for, given a schedule's size for each slot."""
    slots_a_second = min(_ACTIVATIONS_A_SECOND / activations, _LOOKS_A_SECOND / looks)
    return int(min(LONGEST_PERIOD, seconds * slots_a_second))


def length_penalty(periods: Integers | int) -> Floats:
    """Return the share of camera time that one would give to be rid of each period's length."""
    return np.asarray(_GAIN_PER_DOUBLING * np.log2(periods) + _GAIN_PER_SLOT * periods)


def ranked_periods(windows: Integers, *, step: int, longest: int) -> Integers:
    """Return multiples of `step`, best first: those that are short and leave little excess."""
    longest = max(longest, step)
    windows = distinct(np.minimum(windows, longest))
    top = int(windows[-1])
    # From twenty looks on, one more is within the tolerance.
    times = np.arange(max(1, int(top / TOLERANCE) // step), min(longest // step, 40 * top) + 1)
    times = times[: max(1, 40 * top // step) + 40]
    periods = step * times[:: 1 + len(times) * len(windows) // _MOST_CELLS]
    ratios = -(-periods // windows[:, None]) * windows[:, None] / periods
    over = ratios > TOLERANCE
    faults = ratios.max(axis=0) + over.any(axis=0) + over.mean(axis=0)
    return periods[np.argsort(faults + length_penalty(periods), kind="stable")]

"""The limit on periods, which keeps time and memory independent of the windows."""

from .._problem import Problem

# The paper's simulations have this many sensors, and no longer window.
ALWAYS_ALLOWED = 64
_LONGEST = 1024
_MOST_LOOKS = 2**26


def period_limit(problem: Problem) -> int:
    """Return the longest period to use: one with few enough looks even if all sensors are on."""
    affordable = _MOST_LOOKS // len(problem.targets_of.columns)
    return min(max(affordable, ALWAYS_ALLOWED), _LONGEST)

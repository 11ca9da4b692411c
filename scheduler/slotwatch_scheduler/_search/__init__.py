"""The search behind the algorithm `best`: reduce, bound, and close the gap from both sides."""

from ._aims import Energy, Lifetime
from ._compiled import Kernel
from ._lighten import lightened
from ._portfolio import Found, Progress, cores, search
from ._pursuit import Pursuit
from ._stopwatch import now, overdue, waiting_until

__all__ = [
    "Energy",
    "Found",
    "Kernel",
    "Lifetime",
    "Progress",
    "Pursuit",
    "cores",
    "lightened",
    "now",
    "overdue",
    "search",
    "waiting_until",
]

"""The search behind the algorithm `best`: reduce, bound, and close the gap from both sides."""

from ._lighten import lightened
from ._portfolio import Found, Progress, search
from ._stopwatch import now

__all__ = ["Found", "Progress", "lightened", "now", "search"]

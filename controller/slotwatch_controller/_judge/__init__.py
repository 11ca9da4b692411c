"""The verdict of a run, from its store alone."""

from ._findings import FalseDetection, Outcome
from ._overdue import OverdueMonitor
from ._report import Report, Tally, Verdict
from ._verdict import judge, outcomes

__all__ = [
    "FalseDetection",
    "Outcome",
    "OverdueMonitor",
    "Report",
    "Tally",
    "Verdict",
    "judge",
    "outcomes",
]

"""The verdict of a run, from its store alone."""

from ._findings import FalseDetection, Outcome
from ._report import Report, Tally, Verdict
from ._verdict import judge, outcomes

__all__ = ["FalseDetection", "Outcome", "Report", "Tally", "Verdict", "judge", "outcomes"]

"""The verdict of a run, from its store alone."""

from ._findings import FalseDetection, Outcome
from ._gaps import Gap, Gaps
from ._overdue import OverdueMonitor
from ._report import EXIT_STATUS, Report, Summary, Tally, Verdict
from ._timeline import timeline
from ._verdict import judge, outcomes, proofs, recount, summary, update_totals

__all__ = [
    "EXIT_STATUS",
    "FalseDetection",
    "Gap",
    "Gaps",
    "Outcome",
    "OverdueMonitor",
    "Report",
    "Summary",
    "Tally",
    "Verdict",
    "judge",
    "outcomes",
    "proofs",
    "recount",
    "summary",
    "timeline",
    "update_totals",
]

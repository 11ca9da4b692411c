"""Everything that is drawn or written for people. Each folder is imported only when needed."""

from ._folder import REPORT_FILES, clear_reports, save_reports

__all__ = ["REPORT_FILES", "clear_reports", "save_reports"]

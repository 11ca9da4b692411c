"""A stored run as files: a page for people, JUnit XML for CI, and CSV and JSON for programs."""

from ._files import export, write_reports

__all__ = ["export", "write_reports"]

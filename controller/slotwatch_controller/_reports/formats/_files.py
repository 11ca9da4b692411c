"""The formats of a report, and the files that they are written to."""

from collections.abc import Callable
from pathlib import Path

from ..._errors import InputError
from ..._judge import Report, judge
from ..._store import Store
from .._folder import save_reports
from ._csv import events_csv
from ._json import report_json
from ._junit import junit_xml
from ._page import page_html

_FORMATS: dict[str, Callable[[Store, Report], str]] = {
    "html": page_html,
    "xml": lambda _, report: junit_xml(report),
    "csv": events_csv,
    "json": lambda _, report: report_json(report),
}


def export(store: Store, run: str, format: str) -> bytes:
    """Return the report of `run` as "html", "xml", "csv" or "json", in UTF-8."""
    if format not in _FORMATS:
        raise InputError(f"There is no report format {format!r}. Use one of {', '.join(_FORMATS)}.")
    with store.snapshot():
        return _FORMATS[format](store, judge(store, run)).encode()


def write_reports(store: Store, run: str, folder: Path) -> None:
    """Write report.html, junit.xml, events.csv and report.json, in place of any in `folder`."""
    with store.snapshot():
        report = judge(store, run)
        contents = {format: render(store, report).encode() for format, render in _FORMATS.items()}
    save_reports(folder, run, contents)

"""The formats of a report, and the files that they are written to."""

from collections.abc import Callable
from pathlib import Path

from ..._errors import InputError
from ..._judge import Report, judge
from ..._store import Store
from ._csv import events_csv
from ._json import report_json
from ._junit import junit_xml
from ._page import page_html

_FORMATS: dict[str, tuple[str, Callable[[Store, Report], str]]] = {
    "html": ("report.html", page_html),
    "xml": ("junit.xml", lambda _, report: junit_xml(report)),
    "csv": ("events.csv", events_csv),
    "json": ("report.json", lambda _, report: report_json(report)),
}


def export(store: Store, run: str, format: str) -> bytes:
    """Return the report of `run` as "html", "xml", "csv" or "json", in UTF-8."""
    if format not in _FORMATS:
        raise InputError(f"There is no report format {format!r}. Use one of {', '.join(_FORMATS)}.")
    _, render = _FORMATS[format]
    with store.snapshot():
        return render(store, judge(store, run)).encode()


def write_reports(store: Store, run: str, folder: Path) -> None:
    """Write report.html, junit.xml, events.csv and report.json, in place of any in `folder`."""
    with store.snapshot():
        report = judge(store, run)
        texts = {folder / name: render(store, report) for name, render in _FORMATS.values()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # If the disk fills, CI must not find an earlier run's pass.
        for path in texts:
            path.unlink(missing_ok=True)
        for path, text in texts.items():
            path.write_bytes(text.encode())
    except OSError as error:
        raise InputError(
            f"The reports cannot be written to {error.filename or folder}: {error.strerror}. "
            f"The run is stored: use `slotwatch report {run} --out DIR` with another folder."
        ) from error

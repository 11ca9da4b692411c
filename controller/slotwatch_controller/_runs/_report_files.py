"""A command's last step: print a run's report, write its files, and give its exit status."""

from pathlib import Path

from .._judge import EXIT_STATUS, judge
from .._reports import REPORT_FILES, clear_reports, save_reports
from .._reports.terminal import print_report
from .._store import Store
from ._client import Client


def show_stored_report(store: Store, run: str, folder: Path | None, *, as_json: bool) -> int:
    """Print the report of `run`, write its files in `folder`, and return the exit status."""
    report = judge(store, run)
    print_report(report.document(), as_json=as_json)
    if folder:
        from .._reports.formats import write_reports

        write_reports(store, run, folder)
    return report.exit_status


def show_served_report(client: Client, run: str, folder: Path | None, *, as_json: bool) -> int:
    """Do as `show_stored_report` does, for a server's run."""
    report = client.report(run)
    print_report(report, as_json=as_json)
    if folder:
        clear_reports(folder)
        save_reports(folder, run, {format: client.export(run, format) for format in REPORT_FILES})
    return EXIT_STATUS[report["verdict"]]

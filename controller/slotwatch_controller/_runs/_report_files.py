"""A command's last step: print a run's report, write its files, and give its exit status."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._errors import InputError
from .._judge import EXIT_STATUS, judge
from .._reports.terminal import print_report
from .._store import Store
from ._client import Client

_FILES = {"html": "report.html", "xml": "junit.xml", "csv": "events.csv", "json": "report.json"}


def clear_reports(folder: Path) -> None:
    """Make `folder` ready, so that an earlier run's pass is never taken for this run's."""
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name in _FILES.values():
            (folder / name).unlink(missing_ok=True)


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
        for kind, name in _FILES.items():
            content = client.export(run, kind)
            with _writing(folder):
                (folder / name).write_bytes(content)
    return EXIT_STATUS[report["verdict"]]


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write reports in {folder}: {error.strerror}. Give another --out."
        ) from None

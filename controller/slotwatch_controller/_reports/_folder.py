"""The folder that `--out` names, in which an earlier run's pass must never be found."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from .._errors import InputError

#: The file of each format.
REPORT_FILES = {
    "html": "report.html",
    "xml": "junit.xml",
    "csv": "events.csv",
    "json": "report.json",
}


def clear_reports(folder: Path) -> None:
    """Make `folder` if need be, and remove the reports that it holds."""
    with _writing(folder, "Give another --out."):
        _clear(folder)


def save_reports(folder: Path, run: str, contents: Mapping[str, bytes]) -> None:
    """Write the report of `run` in each format. If the disk fills, no older one is left."""
    remedy = f"The run is stored: use `slotwatch report {run} --out DIR` with another folder."
    with _writing(folder, remedy):
        _clear(folder)
        for format, content in contents.items():
            (folder / REPORT_FILES[format]).write_bytes(content)


def _clear(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in REPORT_FILES.values():
        (folder / name).unlink(missing_ok=True)


@contextmanager
def _writing(folder: Path, remedy: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write reports in {folder}: {error.strerror}. {remedy}") from None

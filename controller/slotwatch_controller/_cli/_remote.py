"""What commands share when `--server` points them at `slotwatch serve`, and their report files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from rich.text import Text

from .._errors import InputError
from ._output import out, print_json, printable
from ._token import given_token, kept_token, token_file

if TYPE_CHECKING:
    from .._runs._client import Client

ServerOption = Annotated[
    str | None,
    typer.Option(metavar="URL", help="Use this `slotwatch serve`, with SLOTWATCH_TOKEN."),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", file_okay=False, help="Write HTML, JUnit, CSV and JSON reports."
    ),
]

_FILES = {"html": "report.html", "xml": "junit.xml", "csv": "events.csv", "json": "report.json"}
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_MOST_MISSES = 12


def connect(url: str, state: Path | None) -> "Client":
    """Return a client. The token that a server here made is sent to this machine only."""
    from urllib.parse import urlsplit

    from .._runs._client import Client

    try:
        local = urlsplit(url).hostname in _LOOPBACK
    except ValueError:
        local = False
    token = given_token() or (kept_token(token_file(state), create=False) if local else "")
    return Client(url, token)


def clear_reports(folder: Path) -> None:
    """Make `folder` ready, so that an earlier run's pass is never taken for this run's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _FILES.values():
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None


def finish(
    client: "Client", report: dict[str, Any], folder: Path | None, *, as_json: bool
) -> NoReturn:
    """Print a server's report, download its files, and exit with the verdict's status."""
    from .._judge._report import EXIT_STATUS

    if as_json:
        print_json(report)
    else:
        _print_summary(report)
    if folder:
        clear_reports(folder)
        for kind, name in _FILES.items():
            content = client.export(report["run"], kind)
            try:
                (folder / name).write_bytes(content)
            except OSError as error:
                raise _unwritable(folder, error) from None
    raise typer.Exit(EXIT_STATUS[report["verdict"]])


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write reports in {folder}: {error.strerror}. Give another --out.")


def _print_summary(report: dict[str, Any]) -> None:
    from ._summary import VERDICT_STYLES

    events, missed, verdict = report["events"], report["missed"], report["verdict"]
    unit = "windows" if report["event_mode"] == "none" else "events"
    out.print(Text(printable(f"Run {report['run']} on {report['testbed']}"), "bold"))
    out.print(
        f"{report['slots_played']:,} slots of {report['slot_seconds']:g} s, k = {report['k']}, "
        f"events {report['event_mode']}, seed {report['seed']}"
    )
    for miss in missed[:_MOST_MISSES]:
        first, last = miss["first_slot"], miss["last_slot"]
        span = f"slot {first}" if first == last else f"slots {first}-{last}"
        device = f" ({miss['device']})" if miss["device"] else ""
        out.print(printable(f"  Missed {miss['target']} in {span}: {miss['cause']}{device}"))
    if len(missed) > _MOST_MISSES:
        out.print(f"  ... and {len(missed) - _MOST_MISSES:,} more; --json has them all")
    for warning in report["warnings"]:
        out.print(printable(f"  Warning: {warning}"))
    stretched = ", on stretched windows" if report["stretched"] else ""
    counts = f" ({events['captured']:,} of {events['total']:,} {unit} captured{stretched})"
    out.print(Text.assemble("Verdict: ", (verdict, f"bold {VERDICT_STYLES[verdict]}"), counts))
    for reason in report["reasons"]:
        out.print(printable(f"  {reason}"))

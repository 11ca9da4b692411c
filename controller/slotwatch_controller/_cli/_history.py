"""The commands that read stored runs: `runs` and `report`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import InputError
from ._options import JsonFlag, StateOption
from ._output import err, out, print_json, printable
from ._remote import OutOption, ServerOption, connect, finish

_ALL_RUNS = 10**6


def runs(
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="List the N newest runs.")] = 20,
    server: ServerOption = None,
    state: StateOption = None,
    as_json: JsonFlag = False,
) -> None:
    """List the stored runs with their verdicts, newest first."""
    entries, stored = _newest(state, limit) if server is None else _served(server, state, limit)
    if as_json:
        print_json({"runs": entries, "stored": stored})
    elif entries:
        _print_table(entries)
    else:
        out.print("No run is stored yet. Start one with `slotwatch run` or `slotwatch demo`.")
    if stored > limit:
        err.print(f"These are the newest {limit} of {stored} runs; --limit lists more.")


def report(
    run: Annotated[
        str | None,
        typer.Argument(metavar="[RUN]", help="A run, or its first letters. Default: the newest."),
    ] = None,
    server: ServerOption = None,
    state: StateOption = None,
    folder: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Judge a stored run again, print its report, and exit with its verdict's status."""
    if server is not None:
        with connect(server, state) as client:
            names = [row["run"] for row in client.runs(1 if run is None else _ALL_RUNS)["runs"]]
            finish(client, client.report(_choose(names, run)), folder, as_json=as_json)

    from .._judge import judge
    from .._store import open_store
    from ._summary import print_report

    with open_store(state, create=False) as store:
        judged = judge(store, _choose([row.run for row in store.runs()], run))
        print_report(judged, as_json=as_json)
        if folder:
            from .._reports.formats import write_reports

            write_reports(store, judged.run, folder)
    raise typer.Exit(judged.exit_status)


def _choose(names: Sequence[str], prefix: str | None) -> str:
    if not names:
        raise InputError("No run is stored yet. Start one, or give the --state folder that has it.")
    if prefix is None:
        return names[0]
    # An empty name is usually a script's unset variable, and must not borrow another's verdict.
    matches = [prefix] if prefix in names else [n for n in names if prefix and n.startswith(prefix)]
    if not matches:
        raise InputError(f"There is no run {prefix!r}. `slotwatch runs` lists them.")
    if len(matches) > 1:
        raise InputError(
            f"{len(matches)} runs begin with {prefix!r}, such as {matches[0]} and {matches[1]}. "
            "Give more of the name."
        )
    return matches[0]


def _newest(state: Path | None, limit: int) -> tuple[list[dict[str, Any]], int]:
    """Return the entries of the newest runs, and the number of runs that are stored."""
    from .._judge import judge
    from .._store import open_store

    try:
        store = open_store(state, create=False)
    except InputError:
        return [], 0
    entries = []
    with store:
        rows = store.runs()
        for row in rows[:limit]:
            document = judge(store, row.run).document()
            entry = {key: document[key] for key in ("run", "testbed", "verdict", "k", "events")}
            entries.append(entry | {"created": row.created, "ended": row.ending is not None})
    return entries, len(rows)


def _served(server: str, state: Path | None, limit: int) -> tuple[list[dict[str, Any]], int]:
    """Return what `_newest` does, from a server."""
    with connect(server, state) as client:
        rows = client.runs(_ALL_RUNS)["runs"]
        reports = (client.report(row["run"]) for row in rows[:limit])
        entries = [
            row | {key: report[key] for key in ("verdict", "ended", "k", "events")}
            for row, report in zip(rows, reports, strict=False)
        ]
    return entries, len(rows)


def _print_table(entries: Sequence[dict[str, Any]]) -> None:
    from datetime import datetime

    from rich.table import Table
    from rich.text import Text

    from ._summary import VERDICT_STYLES

    table = Table(box=None, pad_edge=False)
    for heading in ("Run", "Started", "Testbed", "k", "Captured", "Verdict"):
        table.add_column(heading, overflow="fold", no_wrap=heading == "Run")
    for entry in entries:
        verdict, events = entry["verdict"], entry["events"]
        table.add_row(
            Text(entry["run"]),
            f"{datetime.fromisoformat(entry['created']).astimezone():%Y-%m-%d %H:%M}",
            Text(printable(entry["testbed"])),
            str(entry["k"]),
            f"{events['captured']:,}/{events['total']:,}",
            Text(verdict, VERDICT_STYLES[verdict]) if entry["ended"] else "not ended",
        )
    out.print(table)

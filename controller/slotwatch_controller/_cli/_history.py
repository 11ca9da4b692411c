"""The commands that read stored runs: `runs` and `report`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import InputError
from .._reports.terminal import VERDICT_STYLES, err, out, print_json, printable, shown_time
from ._options import JsonFlag, OutOption, ServerOption, StateOption

_ALL_RUNS = 10**6


def runs(
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="List the N newest runs.")] = 20,
    server: ServerOption = None,
    state: StateOption = None,
    as_json: JsonFlag = False,
) -> None:
    """List the stored runs with their verdicts, newest first."""
    listed = _stored(state, limit) if server is None else _served(server, state, limit)
    entries, stored = listed["runs"], listed["stored"]
    if as_json:
        print_json(listed)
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
    from .._runs import connect, show_served_report, show_stored_report
    from .._store import open_store

    if server is not None:
        with connect(server, state) as client:
            rows = client.runs(_ALL_RUNS if run else 1)["runs"]
            name = _choose([row["run"] for row in rows], run)
            raise typer.Exit(show_served_report(client, name, folder, as_json=as_json))
    with open_store(state, create=False) as store:
        name = _choose([row.run for row in store.runs()], run)
        raise typer.Exit(show_stored_report(store, name, folder, as_json=as_json))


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


def _stored(state: Path | None, limit: int) -> dict[str, Any]:
    """Return the newest `runs`, and how many are `stored`."""
    from .._runs import list_runs
    from .._store import open_store

    try:
        store = open_store(state, create=False)
    except InputError:
        return {"runs": [], "stored": 0}
    with store:
        return list_runs(store, limit)


def _served(server: str, state: Path | None, limit: int) -> dict[str, Any]:
    """Return what `_stored` does, from a server."""
    from .._runs import connect

    with connect(server, state) as client:
        listed = client.runs(min(limit, _ALL_RUNS))
        for row in listed["runs"]:
            if "so_far" in row:
                row["verdict"] = row.pop("so_far")
            else:  # an older server has the counts only in its reports
                report = client.report(row["run"])
                row |= {key: report[key] for key in ("verdict", "k", "events")}
        if "stored" not in listed:
            listed["stored"] = len(client.runs(_ALL_RUNS)["runs"])
    return listed


def _print_table(entries: Sequence[dict[str, Any]]) -> None:
    from datetime import datetime

    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for heading in ("Run", "Started", "Testbed", "k", "Captured", "Verdict"):
        table.add_column(heading, overflow="fold", no_wrap=heading == "Run")
    for entry in entries:
        verdict, events = entry["verdict"], entry["events"]
        table.add_row(
            Text(entry["run"]),
            shown_time(
                datetime.fromisoformat(entry.get("started") or entry["created"]).timestamp()
            ),
            Text(printable(entry["testbed"])),
            str(entry["k"]),
            f"{events['captured']:,}/{events['total']:,}",
            Text(verdict, VERDICT_STYLES[verdict]) if entry["ended"] else "not ended",
        )
    out.print(table)

"""The commands that look in on a server: `status` and `stop`."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from .._reports.terminal import abridged, out, print_json, printable, shown_duty
from ._options import JsonFlag, StateOption

_LOCAL_SERVER = "http://127.0.0.1:8080"
_MOST_DEVICES = 20
_Server = Annotated[
    str, typer.Option(metavar="URL", help="The `slotwatch serve` to ask, with SLOTWATCH_TOKEN.")
]


def status(
    server: _Server = _LOCAL_SERVER, state: StateOption = None, as_json: JsonFlag = False
) -> None:
    """Show what a served rig is doing, who holds it, and how its devices are."""
    from .._runs import connect

    with connect(server, state) as client:
        document = client.state()
    if as_json:
        print_json(document)
        return
    for line in _lines(document):
        out.print(printable(line))
    _print_devices(document["devices"])


def stop(
    server: _Server = _LOCAL_SERVER, state: StateOption = None, as_json: JsonFlag = False
) -> None:
    """Stop a served rig's run, whoever started it, and wait until it has ended."""
    from .._runs import connect

    with connect(server, state) as client:
        document = client.stop()
    if as_json:
        print_json(document)
    else:
        out.print(f"Stopped run {document['run']}." if document["run"] else "No run is playing.")


def _lines(state: dict[str, Any]) -> Iterator[str]:
    yield f"{state['testbed']}: {state['activity']}"
    if not state["broker"]["connected"]:
        yield f"Broker: {state['broker']['problem'] or 'not connected'}"
    if run := state["run"]:
        end = "with no end" if run["slots"] is None else f"of {run['slots']:,}"
        where = run["phase"] if run["slot"] is None else f"slot {run['slot']:,} {end}"
        yield f"Run {run['run']}: {where}, k = {run['k']}"
        if run["hindrances"]:
            yield f"Waiting: {abridged(run['hindrances'], most=3)}"
    elif last := state["last_run"]:
        yield f"Last run {last['run']}: {last['verdict']}"
    if state.get("uncovered"):  # an older server does not say
        yield f"Uncovered: {abridged(state['uncovered'])}"
    if state["overdue"]:
        yield f"Overdue: {abridged(state['overdue'])}"
    if state["lease"]:
        yield f"Held by: {state['lease']['holder']}"
    if state["queue"]:
        yield f"Queue: {abridged(state['queue'])}"
    online = sum(device["online"] for device in state["devices"])
    yield f"{online:,} of {len(state['devices']):,} devices online"


def _print_devices(devices: list[dict[str, Any]]) -> None:
    from rich.table import Table

    table = Table("Device", "State", "Now", "Clock error", "Duty", "Last fault", box=None)
    worst_first = sorted(devices, key=lambda each: (each["online"], not each["standing"]))
    for device in worst_first[:_MOST_DEVICES]:
        clock, duty = device["clock_error_ms"], device["duty"]
        table.add_row(
            printable(device["name"]),
            device["standing"] or ("online" if device["online"] else "offline"),
            "on" if device["on"] else "off",
            "" if clock is None else f"{clock:.1f} ms",
            "" if duty is None else shown_duty(duty),
            printable(str(device["last_fault"] or "")),
        )
    out.print(table)
    if len(devices) > _MOST_DEVICES:
        out.print(f"... and {len(devices) - _MOST_DEVICES:,} more; --json has them all")

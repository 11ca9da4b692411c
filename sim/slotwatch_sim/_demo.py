"""`slotwatch demo`: a whole run on a simulated rig."""

import signal
import tempfile
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slotwatch_controller.plugin import (
    DEFAULT_WAIT_SECONDS,
    InputError,
    RunOptions,
    Testbed,
    err,
    read_testbed,
    warn,
    warned,
)

if TYPE_CHECKING:
    from ._faults import Fault
    from ._rig import SimulatedRig

_PAPER = Path(__file__).with_name("paper.toml")
_SHORT_SLOT_SECONDS = 0.5
_SHORT_HORIZON_SECONDS = 15.0
_START_SECONDS_PER_DEVICE = 0.1
_LISTEN = "127.0.0.1:8080"
_ABORTED = 130
_MOST_BOOT_SECONDS = 100


def demo(
    context: typer.Context,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="The testbed file; by default, the paper's testbed."),
    ] = None,
    *,
    broker: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL", help="Use this broker, or repeated, a cluster; not the embedded one."
        ),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND:NAME@SLOT",
            help="Break something at that slot: blind, frozen-clock, card, stale, slow, busy, "
            "resize, night, moved, unreadable, hang, dead-switch (a sensor); "
            "dead-led, stuck-led (a target); "
            "kill, stop, freeze, skew (a sensor, ledpi, broker or controller). Repeatable.",
        ),
    ] = None,
    boot: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Give every camera a power switch, and have it take this long to boot.",
        ),
    ] = None,
    console: Annotated[
        bool, typer.Option("--console", help="Show the run in the console, until Ctrl-C.")
    ] = False,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help=f"For --console; else {_LISTEN}.")
    ] = None,
    options: RunOptions,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", dir_okay=False, help="Draw the schedule, as PNG, SVG or PDF."),
    ] = None,
    state: Annotated[
        Path | None, typer.Option(metavar="DIR", file_okay=False, help="The folder of stored runs.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", file_okay=False, help="Write HTML, JUnit, CSV and JSON reports."
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the report as one JSON document.")
    ] = False,
    # For a caller that holds our standard input, and must not be outlived.
    end_with_input: Annotated[bool, typer.Option("--end-with-input", hidden=True)] = False,
) -> None:
    """Do a whole run on a simulated rig: the real daemons, with simulated cameras and LEDs."""
    import asyncio

    from slotwatch_controller.plugin import runs

    from . import _child
    from ._faults import check_slot, parse_fault
    from ._play import ControllerStoppedError, play
    from ._rig import SimulatedRig

    if end_with_input:
        _child.end_with_input(signal.SIGTERM)
    _check_console(console, listen, schedule=options.schedule, out=out, json=as_json)
    if out:
        runs.clear_reports(out)  # an old pass must not outlast a rig that fails to start
    testbed = _read(file or _PAPER, options.slot_seconds)
    if boot is not None:
        testbed = _with_switches(testbed, boot)
    faults = [parse_fault(text, testbed) for text in fault or ()]
    address = runs.find_broker(None, broker) if broker else None
    rig = SimulatedRig(testbed, broker=address, faults=faults, boot_seconds=boot)
    options = _with_suited_defaults(options, context, rig, faults)
    # Settled here, to refuse bad input before any process starts, and handed on to `run`.
    spec = runs.prepare_with_progress(rig.testbed, options, plot=plot)
    if spec.endless:  # a demo has an end, even with no events
        spec = spec.model_copy(
            update={"slots": runs.default_slots(spec.windows, len(spec.schedule))}
        )
        options = replace(options, slots=spec.slots)
    for each in faults:
        check_slot(each, slots=spec.slots)
        if (each.kind, each.name) == ("skew", "broker") and each.name not in rig.devices:
            warn(f"{each} does not reach the embedded broker's native code, so it shows little")
    if console:
        from ._console import show_console

        options = replace(options, seed=spec.seed)
        show = partial(show_console, rig, listen or _LISTEN, options, faults, state=state)
        raise typer.Exit(asyncio.run(_with_rig(rig, show, interrupted_status=0)))
    with tempfile.TemporaryDirectory(prefix="slotwatch-plan-") as folder:
        prepared = Path(folder, "spec.json")
        prepared.write_text(spec.model_dump_json(), encoding="utf-8")
        output = [f"--{name}={path}" for name, path in (("state", state), ("out", out)) if path]
        output += ["--json"] * as_json
        words = [*options.flags(), *output, f"--prepared={prepared}"]
        again = [*RunOptions(wait_seconds=options.wait_seconds).flags(), *output]
        once = partial(play, rig, words, resume_options=again, faults=faults, warn=warn)
        try:
            raise typer.Exit(asyncio.run(_with_rig(rig, once, interrupted_status=_ABORTED)))
        except ControllerStoppedError as error:
            # Ended here, so that no real rig ever resumes it.
            cause = "the controller was stopped for good"
            status = runs.end_abandoned(error.run, cause, state=state, out=out, as_json=as_json)
            raise typer.Exit(status) from None


def _check_console(console: bool, listen: str | None, **without_console: object) -> None:
    """Refuse the flags that need --console, or that cannot be honoured with it."""
    if listen and not console:
        raise InputError("--listen is the console's address; give --console too")
    for name, given in without_console.items():
        if console and given:
            raise InputError(f"--console does not go with --{name}; leave one of them out")


def _with_suited_defaults(
    options: RunOptions, context: typer.Context, rig: "SimulatedRig", faults: Sequence["Fault"]
) -> RunOptions:
    """Fill in the options that the user left out, and whose defaults would not suit this run."""
    if rig.big and options.wait_seconds is None:
        seconds = DEFAULT_WAIT_SECONDS + _START_SECONDS_PER_DEVICE * len(rig.devices)
        options = replace(options, wait_seconds=seconds)
    source = context.get_parameter_source("horizon_seconds")
    if any(fault.kind == "stop" for fault in faults) and source and source.name == "DEFAULT":
        options = replace(options, horizon_seconds=_SHORT_HORIZON_SECONDS)
        err.print(
            f"The demo shortens the horizon to {_SHORT_HORIZON_SECONDS:g} s, as the verdict waits "
            "that long for what has stopped; --horizon sets it."
        )
    return options


def _read(file: Path, slot_seconds: float | None) -> Testbed:
    """Read the testbed, and unless told the slot's length, make it short enough to watch."""
    testbed = warned(read_testbed(file, slot_seconds=slot_seconds))
    if slot_seconds is not None or testbed.slot_seconds <= _SHORT_SLOT_SECONDS:
        return testbed
    err.print(
        f"The demo shortens slots from {testbed.slot_seconds:g} s to {_SHORT_SLOT_SECONDS:g} s; "
        "--slot sets their length."
    )
    # Windows keep their slots: keeping their durations would multiply the run's length.
    targets = {name: replace(target, duration=None) for name, target in testbed.targets.items()}
    return replace(testbed, slot_seconds=_SHORT_SLOT_SECONDS, targets=targets)


def _with_switches(testbed: Testbed, boot_seconds: float) -> Testbed:
    """Give every camera a `power`, for which the rig puts a simulated switch."""
    if not 0 <= boot_seconds <= _MOST_BOOT_SECONDS:
        raise InputError(f"--boot {boot_seconds:g}: give from 0 to {_MOST_BOOT_SECONDS} seconds")
    sensors = {
        name: replace(sensor, power="sim:switch") if sensor.covers else sensor
        for name, sensor in testbed.sensors.items()
    }
    return replace(testbed, sensors=sensors)


async def _with_rig(
    rig: "SimulatedRig", act: Callable[[], Awaitable[int]], *, interrupted_status: int
) -> int:
    """Start the rig and `act` on it. Turn any request to end into an orderly abort."""
    import asyncio

    task = asyncio.current_task()
    assert task is not None
    endings = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
    if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:  # under nohup
        endings.remove(signal.SIGHUP)
    for number in endings:
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    try:
        with rig:
            return await act()
    except asyncio.CancelledError:
        return interrupted_status

"""`slotwatch demo`: a whole run on a simulated rig."""

import signal
import tempfile
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slotwatch_controller._cli._output import err, warn
from slotwatch_controller._cli._remote import clear_reports
from slotwatch_controller._cli._running import find_broker, prepare_from_options, run
from slotwatch_controller._errors import InputError

from ._forwarding import command_line, with_options_of

if TYPE_CHECKING:
    from slotwatch_controller._testbed import Testbed

    from ._faults import Fault
    from ._rig import SimulatedRig

_PAPER = Path(__file__).with_name("paper.toml")
_SHORT_SLOT_SECONDS = 0.5
_SHORT_HORIZON_SECONDS = 15.0
_START_SECONDS_PER_DEVICE = 0.1
_RESUME_OPTIONS = ("state", "as_json", "wait", "out")
_NOT_FOR_CONSOLE = ("schedule", "out", "as_json")
_LISTEN = "127.0.0.1:8080"
_ABORTED = 130


@with_options_of(run, without={"config", "prepared", "resume", "server"})
def demo(
    context: typer.Context,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="The testbed file; by default, the paper's testbed."),
    ] = None,
    *,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="Use this broker, not the embedded one.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND:NAME@SLOT",
            help="Break something at that slot: blind (a sensor); dead-led, stuck-led (a target); "
            "kill, stop, freeze, skew (a sensor, ledpi, broker or controller). Repeatable.",
        ),
    ] = None,
    console: Annotated[
        bool, typer.Option("--console", help="Show the run in the console, until Ctrl-C.")
    ] = False,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help=f"For --console; else {_LISTEN}.")
    ] = None,
    **options: Any,
) -> None:
    """Do a whole run on a simulated rig: the real daemons, with simulated cameras and LEDs."""
    import asyncio

    from slotwatch_controller._runs import default_slots

    from ._faults import check_slot, parse_fault
    from ._play import ControllerStoppedError, play
    from ._rig import SimulatedRig

    if listen and not console:
        raise InputError("--listen is the console's address; give --console too")
    if console and (unusable := command_line(context, _some(options, _NOT_FOR_CONSOLE))):
        raise InputError(f"--console does not go with {unusable[0]}; leave one of them out")
    if options["out"]:
        clear_reports(options["out"])  # an old pass must not outlast a rig that fails to start
    testbed = _read(file or _PAPER, options["slot"])
    faults = [parse_fault(text, testbed) for text in fault or ()]
    address = None if broker is None else find_broker(None, broker)
    rig = SimulatedRig(testbed, broker=address, faults=faults)
    options |= _suited_defaults(context, rig, faults)
    # Settled here, to refuse bad input before any process starts, and handed on to `run`.
    spec = prepare_from_options(rig.testbed, options)
    if spec.endless:  # a demo has an end, even with no events
        options["slots"] = default_slots(spec.windows, len(spec.schedule))
        spec = spec.model_copy(update={"slots": options["slots"]})
    for each in faults:
        check_slot(each, slots=spec.slots)
        if (each.kind, each.name) == ("skew", "broker") and each.name not in rig.devices:
            warn(f"{each} does not reach the embedded broker's native code, so it shows little")
    if console:
        from ._console import show_console

        show = partial(show_console, rig, listen or _LISTEN, options | {"seed": spec.seed}, faults)
        raise typer.Exit(asyncio.run(_perform(rig, show, interrupted_status=0)))
    with tempfile.TemporaryDirectory(prefix="slotwatch-plan-") as folder:
        prepared = Path(folder, "spec.json")
        prepared.write_text(spec.model_dump_json(), encoding="utf-8")
        words = [*command_line(context, options), f"--prepared={prepared}"]
        again = command_line(context, _some(options, _RESUME_OPTIONS))
        once = partial(play, rig, words, resume_options=again, faults=faults, warn=warn)
        try:
            raise typer.Exit(asyncio.run(_perform(rig, once, interrupted_status=_ABORTED)))
        except ControllerStoppedError as error:
            status = _end_abandoned(error.run, **_some(options, ("state", "out", "as_json")))
            raise typer.Exit(status) from None


def _some(options: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in names}


def _suited_defaults(
    context: typer.Context, rig: "SimulatedRig", faults: Sequence["Fault"]
) -> dict[str, float]:
    """Return the options that the user left out, and whose defaults would not suit this run."""

    def left_out(name: str) -> bool:
        source = context.get_parameter_source(name)
        return source is None or source.name == "DEFAULT"

    suited = {}
    if rig.big and left_out("wait"):
        suited["wait"] = context.params["wait"] + _START_SECONDS_PER_DEVICE * len(rig.devices)
    if any(fault.kind == "stop" for fault in faults) and left_out("horizon"):
        suited["horizon"] = _SHORT_HORIZON_SECONDS
        err.print(
            f"The demo shortens the horizon to {_SHORT_HORIZON_SECONDS:g} s, as the verdict waits "
            "that long for what has stopped; --horizon sets it."
        )
    return suited


def _end_abandoned(name: str, *, state: Path | None, out: Path | None, as_json: bool) -> int:
    """End and report a run whose controller is gone, so that no real rig ever resumes it."""
    from slotwatch_controller._cli._summary import print_report
    from slotwatch_controller._judge import judge
    from slotwatch_controller._reports.formats import write_reports
    from slotwatch_controller._store import Ending, open_store

    with open_store(state) as store:
        # Some results of the last slot that was reported may never have arrived.
        played = max(0, store.last_reported_slot(name) - 1)
        store.end_run(name, Ending("error", "the controller was stopped for good", played))
        store.commit()
        report = judge(store, name)
        if out:
            write_reports(store, name, out)
    print_report(report, as_json=as_json)
    return report.exit_status


def _read(file: Path, slot_seconds: float | None) -> "Testbed":
    """Read the testbed, and unless told the slot's length, make it short enough to watch."""
    from dataclasses import replace

    from slotwatch_controller._testbed import read_testbed

    testbed = read_testbed(file, slot_seconds=slot_seconds)
    if slot_seconds is not None or testbed.slot_seconds <= _SHORT_SLOT_SECONDS:
        return testbed
    err.print(
        f"The demo shortens slots from {testbed.slot_seconds:g} s to {_SHORT_SLOT_SECONDS:g} s; "
        "--slot sets their length."
    )
    # Not read again at the new length, which would multiply every window given as a duration.
    return replace(testbed, slot_seconds=_SHORT_SLOT_SECONDS)


async def _perform(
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

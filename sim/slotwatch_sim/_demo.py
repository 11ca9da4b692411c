"""`slotwatch demo`: a whole run on a simulated rig."""

import signal
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slotwatch_controller._cli._output import err, warn
from slotwatch_controller._cli._running import find_broker, prepare_from_options, run

from ._forwarding import command_line, with_options_of

if TYPE_CHECKING:
    from slotwatch_controller._testbed import Testbed

    from ._faults import Fault
    from ._rig import SimulatedRig

_PAPER = Path(__file__).with_name("paper.toml")
_SHORT_SLOT_SECONDS = 0.5
_ABORTED = 130


@with_options_of(run, without={"config", "prepared"})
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
            help="Break something from that slot on: blind (a sensor), dead-led or stuck-led "
            "(a target). Repeatable.",
        ),
    ] = None,
    **options: Any,
) -> None:
    """Do a whole run on a simulated rig: the real daemons, with simulated cameras and LEDs."""
    import asyncio

    from ._faults import parse_fault
    from ._rig import SimulatedRig

    testbed = _read(file or _PAPER, options["slot"])
    rig = SimulatedRig(testbed, broker=None if broker is None else find_broker(None, broker))
    # Settled here, to refuse bad input before any process starts, and handed on to `run`.
    spec = prepare_from_options(testbed, options)
    faults = [parse_fault(text, testbed, slots=spec.slots) for text in fault or ()]
    with tempfile.TemporaryDirectory(prefix="slotwatch-plan-") as folder:
        prepared = Path(folder, "spec.json")
        prepared.write_text(spec.model_dump_json(), encoding="utf-8")
        words = [*command_line(context, options), f"--prepared={prepared}"]
        raise typer.Exit(asyncio.run(_perform(rig, words, faults)))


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


async def _perform(rig: "SimulatedRig", options: Sequence[str], faults: Sequence["Fault"]) -> int:
    """Play the run, and turn any request to end into an orderly abort."""
    import asyncio

    from ._play import play

    task = asyncio.current_task()
    assert task is not None
    endings = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
    if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:  # under nohup
        endings.remove(signal.SIGHUP)
    for number in endings:
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    try:
        with rig:
            return await play(rig, options, faults=faults, warn=warn)
    except asyncio.CancelledError:
        return _ABORTED

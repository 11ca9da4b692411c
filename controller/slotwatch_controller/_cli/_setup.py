"""The `doctor` and `calibrate` commands."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from .._errors import InputError
from ._options import JsonFlag, SlotOption, TestbedFile, positive_seconds
from ._output import counted, err, out, print_json, printable, warn
from ._planning._show import print_testbed
from ._running import find_broker

_Config = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The controller's file, with its login.")
]
_Broker = Annotated[
    str | None, typer.Option(metavar="URL", help="The broker; else the one on this machine.")
]
_Wait = Annotated[
    float,
    typer.Option(
        metavar="SECONDS", callback=positive_seconds, help="How long to wait for the rig."
    ),
]
_STYLES = {"ok": "green", "failed": "bold red", "skipped": "yellow"}


def doctor(
    file: TestbedFile,
    config: _Config = None,
    broker: _Broker = None,
    slot: SlotOption = None,
    wait: _Wait = 20,
    as_json: JsonFlag = False,
) -> None:
    """Check the broker, each device and each LED, and say how to mend what is wrong."""
    import asyncio

    from .. import _setup
    from .._testbed import read_testbed

    testbed = read_testbed(file, slot_seconds=slot, coverage="optional")
    address = find_broker(config, broker)
    with err.status("Checking the rig"):
        checks = asyncio.run(_setup.doctor(testbed, address, wait_seconds=wait))
    well = all(check.state == "ok" for check in checks)
    if as_json:
        print_json({"ok": well, "checks": [asdict(check) for check in checks]})
    else:
        width = max(len(check.subject) for check in checks)
        for check in checks:
            line = printable(f"{check.subject:{width}}  {check.name:9}  {check.finding}")
            out.print(Text.assemble((f"{check.state:9}", _STYLES[check.state]), line))
            if check.remedy:
                out.print(f"{'':9}to mend: {printable(check.remedy)}")
        failures = sum(check.state == "failed" for check in checks)
        out.print("\nAll is well." if well else f"\n{counted(failures, 'check')} failed.")
    raise typer.Exit(0 if well else 1)


def calibrate(
    file: TestbedFile,
    config: _Config = None,
    broker: _Broker = None,
    slot: SlotOption = None,
    wait: _Wait = 20,
    out_file: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", dir_okay=False, help="Write it, as TOML or JSON."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find which camera really sees which LED, and show that testbed."""
    import asyncio

    from .. import _setup
    from .._testbed import read_testbed, write_testbed

    testbed = read_testbed(file, slot_seconds=slot, coverage="ignored")
    address = find_broker(config, broker)
    if out_file and not out_file.parent.is_dir():
        raise InputError(f"{out_file}: its folder does not exist; make it first")
    with err.status("Flashing the LEDs"):
        found = asyncio.run(_setup.calibrate(testbed, address, wait_seconds=wait))
    print_testbed(found.testbed, as_json=as_json)
    if out_file:
        write_testbed(out_file, found.testbed)
    if found.unseen:
        warn(
            f"no camera sees {printable(', '.join(found.unseen))}; "
            "check the wiring and the cameras' aim, and calibrate again"
        )
        raise typer.Exit(1)

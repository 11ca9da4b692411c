"""The `doctor` and `calibrate` commands."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from .._errors import InputError
from .._model import DEFAULT_WAIT_SECONDS
from .._reports.terminal import counted, err, out, print_json, printable, warn, warned
from ._options import BrokerOption, ConfigOption, JsonFlag, SlotOption, TestbedFile, WaitOption
from ._planning._show import print_testbed
from ._signals import run_interruptibly

_STYLES = {"ok": "green", "failed": "bold red", "skipped": "yellow"}


def doctor(
    file: TestbedFile,
    config: ConfigOption = None,
    broker: BrokerOption = None,
    slot: SlotOption = None,
    wait: WaitOption = DEFAULT_WAIT_SECONDS,
    as_json: JsonFlag = False,
) -> None:
    """Check the broker, each device and each LED, and say how to mend what is wrong."""
    from .. import _setup
    from .._runs import find_broker
    from .._testbed import read_testbed

    testbed = warned(read_testbed(file, slot_seconds=slot, coverage="optional"))
    address = find_broker(config, broker)
    with err.status("Checking the rig"):
        checks = run_interruptibly(_setup.doctor(testbed, address, wait_seconds=wait))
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
    config: ConfigOption = None,
    broker: BrokerOption = None,
    slot: SlotOption = None,
    wait: WaitOption = DEFAULT_WAIT_SECONDS,
    out_file: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", dir_okay=False, help="Write it, as TOML or JSON."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find which camera really sees which LED, and show that testbed."""
    from .. import _setup
    from .._runs import find_broker
    from .._testbed import read_testbed, write_testbed

    testbed = warned(read_testbed(file, slot_seconds=slot, coverage="ignored"))
    address = find_broker(config, broker)
    if out_file and not out_file.parent.is_dir():
        raise InputError(f"{out_file}: its folder does not exist; make it first")
    with err.status("Flashing the LEDs"):
        found = run_interruptibly(_setup.calibrate(testbed, address, wait_seconds=wait))
    print_testbed(found.testbed, as_json=as_json)
    if out_file:
        write_testbed(out_file, found.testbed)
    if found.unseen:
        warn(
            f"no camera sees {printable(', '.join(found.unseen))}; "
            "check the wiring and the cameras' aim, and calibrate again"
        )
        raise typer.Exit(1)

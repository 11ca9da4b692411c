"""The `provision` command."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._reports.terminal import abridged, counted, out, print_json, printable, warn
from ._options import JsonFlag, TestbedFile

if TYPE_CHECKING:
    from .._setup.provision import Provisioned


def provision(
    file: TestbedFile,
    broker: Annotated[
        str, typer.Option(metavar="URL", help="The broker as devices reach it: mqtts://HOST.")
    ],
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", file_okay=False, help="Where the files go.")
    ],
    as_json: JsonFlag = False,
) -> None:
    """Write each device's file, the controller's, and those of a locked Mosquitto broker."""
    from .._runs import find_broker
    from .._setup.provision import provision_rig
    from .._testbed import read_testbed

    testbed = read_testbed(file, coverage="ignored")
    if testbed.has_links:  # only its coverage tells a relay from a sensor that lacks its camera
        testbed = read_testbed(file, coverage="optional")
    address = find_broker(None, broker)
    rig = provision_rig(testbed, address, folder)
    warnings = list(_warnings(rig, encrypted=address.tls))
    for warning in warnings:
        warn(warning)
    if not as_json:
        _print_summary(rig)
        return
    print_json(
        {
            "testbed": testbed.name,
            "broker": address.url,
            "devices": {name: str(path) for name, path in rig.devices.items()},
            "controller": str(rig.controller),
            "mosquitto": str(rig.broker_configuration),
            "changed": list(map(str, rig.changed)),
            "revoked": rig.revoked,
            "warnings": warnings,
        }
    )


def _warnings(rig: "Provisioned", *, encrypted: bool) -> Iterator[str]:
    if not encrypted:
        yield "mqtt:// is not encrypted, so the network can read every password; use mqtts://"
    if rig.without_camera:
        yield (
            f"no camera is given for {abridged(rig.without_camera)}, and a node cannot start "
            'without one; add one such as camera = "v4l2:/dev/video0", and provision again'
        )
    if rig.without_pin:
        yield (
            f"no pin is given for {abridged(rig.without_pin)}, so no LED Pi can light them; "
            "add one such as pin = 17 and provision again, or run with --events none"
        )


def _print_summary(rig: "Provisioned") -> None:
    folder = rig.controller.parent
    out.print(f"Provisioned {counted(len(rig.devices), 'device')} in {printable(str(folder))}")
    changed = [str(path.relative_to(folder)) for path in rig.changed]
    out.print(f"Written: {abridged(changed, most=20)}" if changed else "Nothing has changed.")
    if rig.revoked:
        out.print(f"Revoked, once the broker restarts: {abridged(rig.revoked)}")
    if changed:
        out.print("Give each device its own file, with ca.crt beside it if there is one.")
        out.print(f"Start the broker: mosquitto -c {shlex.quote(str(rig.broker_configuration))}")

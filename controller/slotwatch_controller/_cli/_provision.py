"""The `provision` command."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._reports.terminal import abridged, counted, out, print_json, printable, warn, warned
from ._options import JsonFlag, TestbedFile

if TYPE_CHECKING:
    from .._setup.provision import Provisioned


def provision(
    file: TestbedFile,
    broker: Annotated[
        list[str],
        typer.Option(
            metavar="URL",
            help="The broker as devices reach it: mqtts://HOST. Repeated, a cluster's members.",
        ),
    ],
    folder: Annotated[
        Path, typer.Option("--out", metavar="DIR", file_okay=False, help="Where the files go.")
    ],
    as_json: JsonFlag = False,
) -> None:
    """Write each device's file, the controller's, and those of a locked broker."""
    from .._runs import find_broker
    from .._setup.provision import provision_rig
    from .._testbed import read_testbed

    testbed = read_testbed(file, coverage="ignored")
    if testbed.has_links:  # only its coverage tells a relay from a sensor that lacks its camera
        testbed = read_testbed(file, coverage="optional")
    warned(testbed)
    address = find_broker(None, broker)
    rig = provision_rig(testbed, address, folder)
    warnings = list(_warnings(rig, testbed.name, encrypted=address.tls))
    for warning in warnings:
        warn(warning)
    if not as_json:
        _print_summary(rig, address.urls)
        return
    print_json(
        {
            "testbed": testbed.name,
            "broker": address.urls[0],
            "brokers": address.urls,
            "devices": {name: str(path) for name, path in rig.devices.items()},
            "controller": str(rig.controller),
            "mosquitto": rig.broker_configuration and str(rig.broker_configuration),
            "nats": list(map(str, rig.member_configurations)),
            "changed": list(map(str, rig.changed)),
            "revoked": rig.revoked,
            "warnings": warnings,
        }
    )


def _warnings(rig: "Provisioned", testbed: str, *, encrypted: bool) -> Iterator[str]:
    from slotwatch_protocol import escape

    if not encrypted:
        yield "mqtt:// is not encrypted, so the network can read every password; use mqtts://"
    if len(rig.member_configurations) == 2:
        yield "a NATS cluster of two lets nobody in once either is lost; give a third --broker"
    dotted = [name for name in (testbed, *rig.devices) if "." in escape(name)]
    if dotted and rig.member_configurations:
        yield f"NATS before 2.10 refuses dots in names: upgrade it, or rename {abridged(dotted)}"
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


def _print_summary(rig: "Provisioned", urls: Sequence[str]) -> None:
    folder = rig.controller.parent
    out.print(f"Provisioned {counted(len(rig.devices), 'device')} in {printable(str(folder))}")
    changed = [str(path.relative_to(folder)) for path in rig.changed]
    out.print(f"Written: {abridged(changed, most=20)}" if changed else "Nothing has changed.")
    if rig.revoked:
        out.print(f"Revoked, once the broker restarts: {abridged(rig.revoked)}")
    if changed:
        out.print("Give each device its own file, with ca.crt beside it if there is one.")
        for line in _how_to_start(rig, urls):
            out.print(line)


def _how_to_start(rig: "Provisioned", urls: Sequence[str]) -> Iterator[str]:
    if not rig.member_configurations:
        yield f"Start the broker: mosquitto -c {shlex.quote(str(rig.broker_configuration))}"
        return
    yield "Give each member broker/ and any ca.crt, and start it from within broker/:"
    for url, path in zip(urls, rig.member_configurations, strict=True):
        yield f"  {url}: nats-server -c {path.name}"

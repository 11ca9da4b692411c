"""Brings a folder of device files and broker files into line with a testbed."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from slotwatch_protocol import Broker, escape

from ..._errors import InputError
from ..._testbed import Testbed
from ._certificates import stage_certificates
from ._folder import Folder
from ._logins import CONTROLLER, Table, device_settings, file_name, read_login, stage_login
from ._mosquitto import known_users, stage_broker
from ._nats import stage_cluster


@dataclass(frozen=True)
class Provisioned:
    """What was written. It holds no secret."""

    devices: dict[str, Path]
    controller: Path
    broker_configuration: Path | None  # none for a cluster
    member_configurations: list[Path]  # none for a lone broker
    changed: list[Path]
    revoked: list[str]
    without_camera: list[str]
    without_pin: list[str]


def provision_rig(testbed: Testbed, broker: Broker, out: Path) -> Provisioned:
    """Write a rig's files in `out`, keeping the secrets that are there already."""
    for member in broker.members:
        _check_broker(member)
    folder = Folder(out)
    if not str(folder.path).isprintable():
        raise InputError(f"--out: Mosquitto cannot read the path {str(folder.path)!r}; rename it")
    devices = device_settings(testbed)
    if broker.tls:
        stage_certificates(folder, [member.host for member in broker.members])
    everyone: dict[str, Table] = {CONTROLLER: {}, **devices}
    files = {
        name: stage_login(folder, broker, testbed.name, name, settings)
        for name, settings in everyone.items()
    }
    passwords = {name: table["broker"]["password"] for name, table in files.items()}
    configuration = stage_broker(folder, broker, testbed.name, passwords)
    members = stage_cluster(folder, broker, testbed.name, passwords)

    revoked = sorted(set(known_users(folder)) - set(map(escape, files)))
    for user in revoked:
        # Left there, the file would bring its password back to life if the name returned.
        if read_login(folder, user, testbed.name):
            folder.discard(f"{user}.toml")
    return Provisioned(
        devices={name: folder.path / file_name(name) for name in devices},
        controller=folder.path / file_name(CONTROLLER),
        broker_configuration=folder.path / configuration if configuration else None,
        member_configurations=[folder.path / name for name in members],
        changed=folder.commit(),
        revoked=[unquote(user) for user in revoked],
        without_camera=[
            name for name in testbed.sensors if not {"camera", "relay"} & files[name].keys()
        ],
        without_pin=[name for name, target in testbed.targets.items() if target.pin is None],
    )


def _check_broker(broker: Broker) -> None:
    if broker.username is not None:
        raise InputError("--broker: leave the login out; each device is given its own")
    try:
        usable = broker.host.encode("idna") not in (b"0.0.0.0", b"::")
    except UnicodeError:
        usable = False
    if not usable:
        raise InputError(
            f"--broker: no device can connect to {broker.host!r}; "
            "give the name or address by which the devices reach the broker"
        )

"""The files of the devices and the controller. Each is the only record of its password."""

import secrets
import tomllib
from collections.abc import Iterable
from typing import Any

import tomli_w

from slotwatch_protocol import Broker, escape

from ..._errors import InputError
from ..._testbed import Sensor, Testbed
from ._certificates import CA_CERTIFICATE
from ._folder import Folder

CONTROLLER = "controller"
_VERSION = 1
_LONGEST_FILE_NAME = 255
_NODE_KEYS = ("camera", "camera_options", "power", "power_options")

Table = dict[str, Any]


def file_name(name: str) -> str:
    """Return the name of a device's file."""
    return f"{escape(name)}.toml"


def device_settings(testbed: Testbed) -> dict[str, Table]:
    """Return what the testbed says of each device: its camera, switch, pins or role as a relay."""
    devices: dict[str, Table] = {name: _node(sensor) for name, sensor in testbed.sensors.items()}
    for name in testbed.relays:
        if "camera" not in devices[name]:
            devices[name].pop("camera_options", None)
            devices[name]["relay"] = True
    for name, target in testbed.targets.items():
        if target.pin is not None:
            devices.setdefault(target.ledpi, {}).setdefault("leds", {})[name] = target.pin
    _check_names(devices)
    return devices


def _node(sensor: Sensor) -> Table:
    # Only what is given: a daemon older than a key refuses a file that has it.
    settings = {key: getattr(sensor, key) for key in _NODE_KEYS}
    return {key: value for key, value in settings.items() if value}


def _check_names(names: Iterable[str]) -> None:
    # Without case, as the files may pass through a memory card or a Mac.
    owners = {file_name(CONTROLLER): "the controller"}
    for name in names:
        file = file_name(name)
        if len(file) > _LONGEST_FILE_NAME:
            raise InputError(f"the device name {name!r} is too long for a file; shorten it")
        if owner := owners.get(file.lower()):
            raise InputError(f"the device {name!r} would share {file} with {owner}; rename it")
        owners[file.lower()] = repr(name)


def read_login(folder: Folder, user: str, testbed: str) -> Table:
    """Return the file that `user` was given before, if any. Refuse one that is something else."""
    path = folder.path / f"{user}.toml"
    if (raw := folder.read(path.name)) is None:
        return {}
    mend = "mend it, move it away, or choose another --out"
    try:
        table = tomllib.loads(raw.decode("utf-8-sig"))
    except ValueError:
        raise InputError(f"{path}: is not TOML in UTF-8; {mend}") from None
    broker = table.get("broker")
    if not isinstance(broker, dict) or not isinstance(broker.get("password", ""), str):
        raise InputError(f"{path}: is not a device's or a controller's file; {mend}")
    if table.get("version", _VERSION) != _VERSION:
        raise InputError(f"{path}: this slotwatch reads only version {_VERSION}; upgrade it")
    if (other := table.get("testbed", testbed)) != testbed:
        raise InputError(f"{path}: belongs to the testbed {other!r}, not {testbed!r}; {mend}")
    return table


def stage_login(folder: Folder, broker: Broker, testbed: str, name: str, settings: Table) -> Table:
    """Stage and return the file of `name`, keeping its password and any keys added by hand."""
    table: Table = {"version": _VERSION, "testbed": testbed}
    table |= read_login(folder, escape(name), testbed)
    login = {
        "url": broker.url,
        "username": escape(name),
        "password": table.get("broker", {}).get("password") or secrets.token_hex(24),
    }
    if broker.tls:
        login["ca_file"] = CA_CERTIFICATE
    if name != CONTROLLER:
        table["name"] = name
    for key in _NODE_KEYS if "leds" in settings else ["leds"]:  # a name may have changed roles
        table.pop(key, None)
    table.pop("relay", None)
    if "camera" in table and "relay" in settings:  # added by hand, as for an older daemon
        settings = {key: value for key, value in settings.items() if key != "relay"}
    # Options belong to an address, and go when it is replaced.
    if settings.keys() & {"camera", "camera_options", "relay"}:
        table.pop("camera_options", None)
    if "power" in settings:
        table.pop("power_options", None)
    table |= settings | {"broker": login}
    folder.stage(file_name(name), tomli_w.dumps(table).encode(), secret=True)
    return table

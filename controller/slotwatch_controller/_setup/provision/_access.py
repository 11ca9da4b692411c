"""Who may reach a broker, and which topics each may use, whatever program the broker is."""

from ipaddress import ip_address
from typing import NamedTuple

from slotwatch_protocol import Topics

from ._logins import CONTROLLER


class Access(NamedTuple):
    """The topic filters that one login may read, and those that it may write."""

    read: tuple[str, ...]
    write: tuple[str, ...]


def access_of(name: str, topics: Topics) -> Access:
    """Return all that a device, or the controller, needs."""
    if name != CONTROLLER:
        return Access(read=(topics.inbox(name),), write=(topics.from_device(name, "+"),))
    to_devices = f"{topics.from_devices.removesuffix('from/+/+')}to/+/+"
    return Access((topics.from_devices, topics.controllers), (to_devices, topics.controllers))


def loopback_address(host: str) -> str | None:
    """Return the loopback address that `host` stands for, if it stands for one."""
    try:
        return host if ip_address(host).is_loopback else None
    except ValueError:
        return "127.0.0.1" if host.rstrip(".").split(".")[-1] == "localhost" else None

"""The installed drivers, of cameras and of switches."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points


@cache
def drivers_in(group: str) -> dict[str, EntryPoint]:
    """Return the entry points of `group`, by the scheme that each serves."""
    return {entry.name: entry for entry in entry_points(group=group)}


def schemes_in(group: str) -> str:
    """Return the schemes of `group`, as a message lists them."""
    return ", ".join(f"{name}:" for name in sorted(drivers_in(group))) or "none is installed"

"""What the driver of a power switch must do, and how one is found."""

import inspect
from collections.abc import Mapping
from typing import Protocol

from slotwatch_protocol import without_secrets_of

from ._errors import SwitchError, brief
from ._plugins import drivers_in, schemes_in

_GROUP = "slotwatch.switches"
#: How long a driver waits for its switch, unless `timeout_seconds` says otherwise, and at the most.
TIMEOUT_SECONDS, MOST_TIMEOUT_SECONDS = 3.0, 30.0

Addresses = str | Mapping[str, str]


class Switch(Protocol):
    """The driver of a power switch.

    Register a callable that returns one of these in the entry-point group `slotwatch.switches`,
    named after the address's scheme. It takes the one address, or those for on and off. Its
    keyword arguments, if it has any, are the `power_options` that it takes.
    """

    def turn(self, *, on: bool) -> None:
        """Block until the switch has confirmed that state, whatever it is thought to have now.

        Raise `SwitchError`, with no secret in its text, if it has not within a bounded time.
        """

    def close(self) -> None:
        """Let go of the switch, which has been turned off."""


def load_switch(power: Addresses, options: Mapping[str, object]) -> Switch:
    """Make the switch that a `power` key names, with the driver of its scheme."""
    addresses, drivers = _listed(power), drivers_in(_GROUP)
    scheme = addresses[0].partition(":")[0].lower()
    if scheme not in drivers:
        known = schemes_in(_GROUP)
        raise SwitchError(f"no switch driver for '{scheme}:'; use a known scheme ({known})")
    try:
        driver = drivers[scheme].load()
        try:
            inspect.signature(driver).bind(*addresses, **options)
        except TypeError as error:
            raise SwitchError(f"it {error}; check `power` and `power_options`") from None
        switch: Switch = driver(*addresses, **options)
    except Exception as error:
        cause = explained(error, power)
        raise SwitchError(f"the '{scheme}:' switch driver could not start: {cause}") from None
    return switch


def explained(error: Exception, power: Addresses) -> str:
    """Return what may be shown of a driver's error. A library's text may quote any secret."""
    text = str(error) if isinstance(error, SwitchError | ImportError) else ""
    for address in _listed(power):
        text = without_secrets_of(address, text)
    return brief(text or type(error).__name__)


def checked_timeout(seconds: object) -> float:
    """Return the option `timeout_seconds`, or raise `SwitchError`."""
    if isinstance(seconds, int | float) and 0 < seconds <= MOST_TIMEOUT_SECONDS:
        return seconds
    raise SwitchError(f"`timeout_seconds` must be a number above 0, up to {MOST_TIMEOUT_SECONDS:g}")


def _listed(power: Addresses) -> list[str]:
    return [power] if isinstance(power, str) else [power["on"], power["off"]]

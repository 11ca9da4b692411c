"""Opens the pins of a Raspberry Pi's header, whose GPIO chip's number varies with the kernel."""

import os
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from ._errors import ConfigError

if TYPE_CHECKING:
    import gpiozero

_DEVICES = Path("/dev")
_HEADER_LABELS = {"pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"}


@contextmanager
def header_pins(state: Path) -> Iterator["gpiozero.Factory | None"]:
    """Yield lgpio's factory for the header's chip, or None to leave the choice to gpiozero."""
    wanted = os.environ.get("GPIOZERO_PIN_FACTORY", "lgpio").lower() == "lgpio"
    lgpio = _import_lgpio(state) if wanted else None
    chip = _header_chip(lgpio) if lgpio else None
    if chip is None:
        yield None
        return
    factory = import_module("gpiozero.pins.lgpio").LGPIOFactory(chip=chip)
    try:
        if factory.chip != chip:
            raise ConfigError(
                f"the header is gpiochip{chip}, but gpiozero opened gpiochip{factory.chip}; "
                "upgrade gpiozero to 2.0.1.post3 or later"
            )
        yield factory
    finally:
        factory.close()


def pin_refusal(pin: int, error: Exception) -> str:
    """Say why `pin` could not be opened. gpiozero lets each pin library's own errors through."""
    cause = str(error).strip("'")
    if "busy" in cause.lower():
        cause = (
            "it is busy; stop the program that holds it (`gpioinfo` names it), "
            "turn off the overlay that uses it, or choose another pin"
        )
    return f"cannot use pin {pin}: {cause}"


def _import_lgpio(state: Path) -> ModuleType | None:
    # As it is imported, lgpio makes a pipe in the working directory, which may be read-only.
    try:
        state.mkdir(parents=True, exist_ok=True)
        with chdir(state):
            return import_module("lgpio")
    except ImportError:
        return None
    except OSError as error:
        raise ConfigError(f"{state}: {error.strerror}; name a writable --state") from error


def _header_chip(lgpio: ModuleType) -> int | None:
    refused = []
    for device in sorted(_DEVICES.glob("gpiochip[0-9]*")):
        number = int(device.name.removeprefix("gpiochip"))
        try:
            handle = lgpio.gpiochip_open(number)
        except lgpio.error:
            refused.append(device)
            continue
        try:
            *_, label = lgpio.gpio_get_chip_info(handle)
        finally:
            lgpio.gpiochip_close(handle)
        if label in _HEADER_LABELS:
            return number
    if refused:
        raise ConfigError(f"cannot open {refused[0]}; add this user to the group that owns it")
    return None

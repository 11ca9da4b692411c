"""Switches at `gpio:` addresses: a relay or a transistor on a pin of the node's own header."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import gpiozero

from slotwatch_protocol import header_pins, pin_refusal

from .._errors import SwitchError


class GpioSwitch:
    """Drives its pin high for on, or low if it is `active_low`. It starts off.

    Once it is closed, or its process is gone, nothing drives the pin: the wiring must then keep
    the power off.
    """

    def __init__(self, address: str, *, active_low: bool = False) -> None:
        if not isinstance(active_low, bool):
            raise SwitchError("`active_low` must be true or false, with no quotes")
        self._pin = int(address.partition(":")[2])
        with ExitStack() as stack:
            try:
                folder = Path(stack.enter_context(TemporaryDirectory(prefix="slotwatch-gpio-")))
                factory = stack.enter_context(header_pins(folder))
                output = gpiozero.OutputDevice(
                    self._pin, active_high=not active_low, initial_value=False, pin_factory=factory
                )
            except Exception as error:
                raise SwitchError(pin_refusal(self._pin, error)) from error
            self._output = stack.enter_context(output)
            self._stack = stack.pop_all()

    def turn(self, *, on: bool) -> None:
        """Drive the pin. Nothing tells whether a relay has followed it."""
        try:
            self._output.value = on
        except Exception as error:
            raise SwitchError(pin_refusal(self._pin, error)) from error

    def close(self) -> None:
        """Give the pin back."""
        self._stack.close()

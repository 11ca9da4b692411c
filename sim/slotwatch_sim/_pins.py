"""A gpiozero pin factory whose output pins light the LEDs of the simulated world."""

import os
from pathlib import Path

from gpiozero import BadPinFactory
from gpiozero.pins.mock import MockFactory, MockPin

from ._world import World

_BOARD_VARIABLE = "SLOTWATCH_SIM_BOARD"


def board_address(world: Path, first_cell: int) -> str:
    """Name the board whose pin 0 is `first_cell`."""
    return f"{first_cell}:{world}"


def board_environment(world: Path, first_cell: int) -> dict[str, str]:
    """Return the variables that give a process the board whose pin 0 is `first_cell`."""
    return {
        "GPIOZERO_PIN_FACTORY": "slotwatch_sim",
        _BOARD_VARIABLE: board_address(world, first_cell),
    }


class _WiredPin(MockPin):  # type: ignore[misc]
    """A pin with an LED on it, which is lit only while the pin is an output and high."""

    def _set_function(self, value: str) -> None:
        super()._set_function(value)
        if value == "output":
            self._state = False  # a pull-up's level must not flash the LED
        self._drive()

    def _set_state(self, value: float) -> None:
        super()._set_state(value)
        self.clear_states()  # the mock's history would grow for as long as the run lasts
        self._drive()

    def _drive(self) -> None:
        cell = self.factory.first_cell + int(self.info.name.removeprefix("GPIO"))
        self.factory.world.drive(cell, high=self._function == "output" and bool(self._state))


class SimulatedFactory(MockFactory):  # type: ignore[misc]
    """The pins of one simulated LED Pi: that at `board`, or else the one in the environment."""

    def __init__(self, board: str | None = None) -> None:
        first_cell, _, path = (board or os.environ.get(_BOARD_VARIABLE, "")).partition(":")
        if not (first_cell.isdecimal() and path):
            raise BadPinFactory(
                "the pin factory slotwatch_sim works only inside `slotwatch demo`; "
                "for pins that light nothing, set GPIOZERO_PIN_FACTORY=mock"
            )
        super().__init__(pin_class=_WiredPin)
        self.first_cell = int(first_cell)
        self.world = World(Path(path))

"""The switch driver for `sim:` addresses, which feeds the simulated camera of the same view."""

from contextlib import closing

from slotwatch_node import SwitchError

from ._camera import View
from ._world import Damage, World


class SimulatedSwitch:
    """Like a smart plug, it keeps its state when its daemon dies."""

    def __init__(self, address: str) -> None:
        self._view = View.at(address)

    def turn(self, *, on: bool) -> None:
        """Give the camera power, or take it away."""
        with closing(World(self._view.world)) as world:
            if world.damage(self._view.cell) is Damage.JAMMED:
                raise SwitchError("the switch does not answer")
            world.supply(self._view.cell, on=on)

    def close(self) -> None:
        """Do nothing: it holds nothing open."""

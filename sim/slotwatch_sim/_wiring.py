"""Wires a testbed into the simulated world: a pin for every target, a cell for every camera."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from slotwatch_controller.plugin import Testbed

from ._world import PINS_PER_BOARD

_SPARE_PINS = range(2, PINS_PER_BOARD)  # on a real board, 0 and 1 belong to the HAT's EEPROM


@dataclass(frozen=True)
class Board:
    """A simulated LED Pi."""

    first_cell: int
    pins: dict[str, int]  # by target


class Wiring:
    """Where each LED and each camera of a testbed is in the world."""

    def __init__(self, testbed: Testbed) -> None:
        self.testbed = testbed
        self.boards = {
            name: Board(index * PINS_PER_BOARD, pins)
            for index, (name, pins) in enumerate(_assign_pins(testbed).items())
        }
        self.led_cells = {
            target: board.first_cell + pin
            for board in self.boards.values()
            for target, pin in board.pins.items()
        }
        pin_cells = len(self.boards) * PINS_PER_BOARD
        self.camera_cells = {name: cell for cell, name in enumerate(testbed.sensors, pin_cells)}
        self.cells = pin_cells + len(self.camera_cells)

    def wired(self) -> Testbed:
        """Return the testbed with every target's pin and LED Pi."""
        targets = dict(self.testbed.targets)
        for ledpi, board in self.boards.items():
            for name, pin in board.pins.items():
                targets[name] = replace(targets[name], pin=pin, ledpi=ledpi)
        return replace(self.testbed, targets=targets)

    def document(self) -> dict[str, Any]:
        """Return the testbed file of the simulated rig: every pin, and no real camera or switch."""
        document = self.wired().document()
        for name, target in self.testbed.targets.items():
            document["targets"][name]["window"] = target.duration or target.window
        for sensor in document["sensors"].values():
            for key in ("camera", "camera_options", "power", "power_options"):
                sensor.pop(key, None)
        return document


def _assign_pins(testbed: Testbed) -> dict[str, dict[str, int]]:
    """Return the pins by LED Pi and target. Those that the testbed gives stay where they are."""
    boards: dict[str, dict[str, int]] = {}
    for name, target in testbed.targets.items():
        if target.pin is not None:
            boards.setdefault(target.ledpi, {})[name] = target.pin

    taken = {*testbed.sensors, *(target.ledpi for target in testbed.targets.values())}

    def free_pins(home: str) -> Iterator[tuple[str, int]]:
        added = (f"{home}-{number}" for number in itertools.count(2))
        for ledpi in itertools.chain([home], (name for name in added if name not in taken)):
            used = set(boards.get(ledpi, {}).values())
            yield from ((ledpi, pin) for pin in _SPARE_PINS if pin not in used)

    free: dict[str, Iterator[tuple[str, int]]] = {}
    for name, target in testbed.targets.items():
        if target.pin is None:
            ledpi, pin = next(free.setdefault(target.ledpi, free_pins(target.ledpi)))
            boards.setdefault(ledpi, {})[name] = pin
    return boards

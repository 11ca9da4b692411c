"""The physical state of a simulated rig: one small file that all of its processes map.

Every pin and every camera has a cell of two bytes: the level that is driven, and any damage.
Pins write levels, faults write damage, and cameras only read. Each byte has one writer, so
nothing needs a lock. The plan is never written here.
"""

import mmap
from enum import IntEnum
from pathlib import Path

#: The cells of one LED Pi: BCM pins 0 to 27.
PINS_PER_BOARD = 28


class Damage(IntEnum):
    """What is physically wrong with an LED or a camera."""

    NONE = 0
    DEAD = 1
    STUCK = 2
    BLIND = 3
    FROZEN = 4
    FROZEN_CLOCK = 5
    CARD = 6
    STALE = 7
    SLOW = 8
    BUSY = 9
    RESIZED = 10
    NIGHT = 11
    MOVED = 12
    UNREADABLE = 13


class World:
    """One process's view of the shared file."""

    def __init__(self, path: Path) -> None:
        with path.open("r+b") as file:
            self._bytes = mmap.mmap(file.fileno(), 0)

    @classmethod
    def create(cls, path: Path, *, cells: int) -> "World":
        """Make a world in which every pin is low and nothing is damaged."""
        path.write_bytes(bytes(2 * cells))
        return cls(path)

    def drive(self, cell: int, *, high: bool) -> None:
        """Set the level of a pin."""
        self._bytes[2 * cell] = high

    def inflict(self, cell: int, damage: Damage) -> None:
        """Damage an LED or a camera, unknown to the daemon that works it."""
        self._bytes[2 * cell + 1] = damage

    def damage(self, cell: int) -> Damage:
        """Return what is wrong with an LED or a camera."""
        return Damage(self._bytes[2 * cell + 1])

    def shines(self, cell: int) -> bool:
        """Say whether the LED on a pin gives light now."""
        damage = self.damage(cell)
        if damage is Damage.NONE:
            return bool(self._bytes[2 * cell])
        return damage is Damage.STUCK

    def close(self) -> None:
        """Unmap the file."""
        self._bytes.close()

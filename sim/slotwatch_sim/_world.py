"""The physical state of a simulated rig: one small file that all of its processes map.

Every pin and every camera has a cell: the level that is driven, any damage, and when its power
came on. Pins and switches write the first and the last, faults write damage, and cameras only
read. Each byte has one writer, so nothing needs a lock. The plan is never written here.
"""

import mmap
import struct
import time
from enum import IntEnum
from pathlib import Path

#: The cells of one LED Pi: BCM pins 0 to 27.
PINS_PER_BOARD = 28
_LEVEL, _DAMAGE, _POWERED_AT, _CELL_BYTES = 0, 1, 2, 10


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
    HUNG = 14
    JAMMED = 15


class World:
    """One process's view of the shared file."""

    def __init__(self, path: Path) -> None:
        with path.open("r+b") as file:
            self._bytes = mmap.mmap(file.fileno(), 0)

    @classmethod
    def create(cls, path: Path, *, cells: int) -> "World":
        """Make a world in which every pin is low and nothing is damaged."""
        path.write_bytes(bytes(_CELL_BYTES * cells))
        return cls(path)

    def drive(self, cell: int, *, high: bool) -> None:
        """Set the level of a pin."""
        self._bytes[_CELL_BYTES * cell + _LEVEL] = high

    def supply(self, cell: int, *, on: bool) -> None:
        """Switch a camera's power."""
        if on and self.powered_at(cell) is None:
            struct.pack_into("d", self._bytes, _CELL_BYTES * cell + _POWERED_AT, time.monotonic())
        self.drive(cell, high=on)

    def powered_at(self, cell: int) -> float | None:
        """Return when a camera's power came on, on the monotonic clock; None if it is off."""
        if not self._bytes[_CELL_BYTES * cell + _LEVEL]:
            return None
        return float(struct.unpack_from("d", self._bytes, _CELL_BYTES * cell + _POWERED_AT)[0])

    def inflict(self, cell: int, damage: Damage) -> None:
        """Damage an LED or a camera, unknown to the daemon that works it."""
        self._bytes[_CELL_BYTES * cell + _DAMAGE] = damage

    def damage(self, cell: int) -> Damage:
        """Return what is wrong with an LED or a camera."""
        return Damage(self._bytes[_CELL_BYTES * cell + _DAMAGE])

    def shines(self, cell: int) -> bool:
        """Say whether the LED on a pin gives light now."""
        damage = self.damage(cell)
        if damage is Damage.NONE:
            return bool(self._bytes[_CELL_BYTES * cell + _LEVEL])
        return damage is Damage.STUCK

    def close(self) -> None:
        """Unmap the file."""
        self._bytes.close()

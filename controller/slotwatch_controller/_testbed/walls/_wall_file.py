"""What every reader of walls returns, and the steps that they share."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import groupby
from pathlib import Path

from ..._errors import InputError
from .._limits import MAX_COORDINATE, MAX_WALLS
from .._model import Point, Wall
from .._values import described

METRES_IN = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0, "in": 0.0254, "ft": 0.3048}

_DECIMALS = 9  # enough for degrees, and drops what a rotation leaves in the last digits
_MOST_NAMED = 30


@dataclass(frozen=True)
class WallFile:
    """Walls as (x, y) or (longitude, latitude), and what a user should be told of them."""

    walls: tuple[Wall, ...]
    in_degrees: bool
    #: What the file's numbers were multiplied by to make metres; None if they are as they were.
    metres_per_unit: float | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def segments(self) -> int:
        """How many straight pieces the walls have."""
        return sum(len(wall) - 1 for wall in self.walls)


def tidy_walls(path: Path, lines: Iterable[Sequence[Point]], notes: list[str]) -> tuple[Wall, ...]:
    """Return lines as walls within the limits, and note the segments that have no length."""
    walls, segments, empty = [], 0, 0
    for line in filter(None, lines):
        if not all(abs(each) <= MAX_COORDINATE for point in line for each in point):
            raise InputError(f"{path}: a wall's position is not within ±{MAX_COORDINATE:,}")
        wall = tuple(point for point, _ in groupby(scaled(line, 1)))
        empty += len(line) - len(wall)
        if (segments := segments + len(wall) - 1) > MAX_WALLS:
            raise InputError(
                f"{path}: its walls have more than the limit of {MAX_WALLS:,} segments; "
                "choose fewer with --layer, or simplify them"
            )
        if len(wall) > 1:
            walls.append(wall)
    if not walls:
        raise InputError(f"{path}: has no walls: no line or polygon of any length was found")
    if empty:
        notes.append(f"segments of no length, left out: {empty:,}")
    return tuple(walls)


def scaled(line: Sequence[Point], factor: float) -> Wall:
    """Return a line in another unit."""
    return tuple((round(x * factor, _DECIMALS), round(y * factor, _DECIMALS)) for x, y in line)


def named_layers(path: Path, wanted: Sequence[str], layers: Collection[str]) -> list[str]:
    """Return the layers that some name or pattern asks for, in any case. Each must find one."""
    found: set[str] = set()
    for pattern in wanted:
        folded = pattern.casefold()
        matching = {
            layer
            for layer in layers
            for name in (layer.casefold(), own_name(layer).casefold())
            if name == folded or fnmatchcase(name, folded)
        }
        if not matching:
            there = f"its layers are {listed(layers)}" if layers else "it has no layers"
            raise InputError(f"{path}: has no lines on a layer {described(pattern)}; {there}")
        found |= matching
    return [layer for layer in layers if layer in found]


def own_name(layer: str) -> str:
    """Return a layer's name without that of the drawing from which it was brought in."""
    return layer.rpartition("|")[2].rpartition("$0$")[2]


def listed(names: Collection[str]) -> str:
    """Return the first of some names, for a message."""
    text = ", ".join(map(described, sorted(names)[:_MOST_NAMED]))
    return text if len(names) <= _MOST_NAMED else f"{text} and {len(names) - _MOST_NAMED:,} more"

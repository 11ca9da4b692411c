"""The one system of coordinates that a site's files are brought into."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._testbed import Point
from .._testbed._geometry import sensor_range
from .._testbed._values import BadValueError
from ._quantities import METRES, size_of, tidy


@dataclass
class Frame:
    """Degrees with lengths in metres, or a plane in the unit of the sensors' own x and y."""

    in_degrees: bool
    #: The length of that unit, if anything says it.
    metres: float | None
    #: Whether a length in metres was converted although nothing says the unit of x and y.
    assumed_metres: bool = False

    @property
    def unit(self) -> str | None:
        """The name of the unit of length."""
        if self.metres is None:
            return None
        named = (unit for unit, metres in METRES.items() if metres == self.metres)
        return next(named, f"units of {self.metres:g} m")

    def length(self, value: float, unit: str) -> float:
        """Return a distance in this frame's unit, which it has already if it names none."""
        metres = size_of(unit, METRES)
        if unit and self.metres is None and metres != 1:
            raise BadValueError(
                f"is in {unit}, but nothing gives the unit of x and y; say it with --unit"
            )
        self.assumed_metres |= bool(unit) and self.metres is None
        return sensor_range(tidy(value * metres / (self.metres or 1) if unit else value))

    def point(self, point: Point, metres: float | None) -> Point:
        """Return a point in this frame, from one whose unit is `metres` long."""
        scale = metres / self.metres if metres and self.metres and not self.in_degrees else 1
        return tidy(point[0] * scale), tidy(point[1] * scale)

    def position_keys(self, point: Point, unit: str = "") -> dict[str, Any]:
        """Return the keys that place a sensor or a target."""
        x, y = self.point(point, METRES.get(unit))
        return {"lat": y, "lon": x} if self.in_degrees else {"at": [x, y]}

    def wall(self, points: Sequence[Point], metres: float | None) -> list[Any]:
        """Return a wall as a testbed file has it."""
        if self.in_degrees:
            return [self.position_keys(point) for point in points]
        return [list(self.point(point, metres)) for point in points]

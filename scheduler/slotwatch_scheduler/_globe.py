"""The Earth as a sphere. A position on it is (longitude, latitude), in degrees."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float]
Floats = NDArray[np.float64]

EARTH_RADIUS_METRES = 6_371_008.8


def directions(positions: Sequence[Point] | Floats) -> Floats:
    """Return the unit vector from the Earth's centre to each position."""
    lon, lat = np.radians(np.array(positions, dtype=float).reshape(-1, 2)).T
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)


def positions_of(vectors: Floats) -> Floats:
    """Return the position that each vector points to, whatever its length."""
    x, y, z = vectors.T
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return np.stack([lon, lat], axis=1)


class LocalPlane:
    """A map in metres east (x) and north (y) of its centre, anywhere on Earth.

    Distances and bearings from the centre are true. Others are too long by up to 0.1% at 500 km
    from it, and 1% at 1,500 km. This is the azimuthal equidistant projection.
    """

    def __init__(self, centre: Point) -> None:
        self.centre = centre
        lon, lat = centre
        #: Its east, north and up, as rows.
        self.axes = directions([(lon + 90, 0), (lon, lat + 90), centre])

    @classmethod
    def around(cls, positions: Sequence[Point] | Floats) -> "LocalPlane":
        """Return the plane whose centre is amid these positions."""
        lon, lat = positions_of(directions(positions).sum(axis=0, keepdims=True))[0]
        return cls((float(lon), float(lat)))

    def to_metres(self, positions: Sequence[Point] | Floats) -> Floats:
        """Return each (longitude, latitude) as (x, y)."""
        return self.from_directions(directions(positions))

    def from_directions(self, vectors: Floats) -> Floats:
        """Return (x, y) for unit vectors, which lie along the last axis."""
        # The difference is taken first, so that the centre itself is exactly (0, 0).
        east, north, drop = np.moveaxis((vectors - self.axes[2]) @ self.axes.T, -1, 0)
        metres = EARTH_RADIUS_METRES * np.arctan2(np.hypot(east, north), 1 + drop)
        angle = np.arctan2(north, east)
        return np.stack([metres * np.cos(angle), metres * np.sin(angle)], axis=-1)

    def to_degrees(self, points: Sequence[Point] | Floats) -> Floats:
        """Return each (x, y) as (longitude, latitude)."""
        flat = np.array(points, dtype=float).reshape(-1, 2) / EARTH_RADIUS_METRES
        arcs = np.hypot(*flat.T)[:, None]
        return positions_of(np.hstack([flat * np.sinc(arcs / np.pi), np.cos(arcs)]) @ self.axes)

    def heading(self, position: Point, heading_degrees: float) -> float:
        """Return a heading at `position` as it runs on this map, where north may not be up."""
        turn = np.radians(heading_degrees)
        ahead = LocalPlane(position).to_degrees([(0, 0), (np.cos(turn), np.sin(turn))])
        east, north = np.diff(self.to_metres(ahead), axis=0)[0]
        return float(np.degrees(np.arctan2(north, east)))

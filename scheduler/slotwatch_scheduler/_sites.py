"""Targets and walls on a flat floor or on the globe, as a sensor sees them from where it stands.

Each site has an index: one plane for all of it, on which nothing is further apart than in truth.
That plane only proposes what may be near a sensor. What the sensor sees is decided on its own.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ._errors import InstanceError
from ._globe import EARTH_RADIUS_METRES, Floats, LocalPlane, Point, directions

Indices = NDArray[np.intp]
Segment = tuple[Point, Point]

# A wall follows a great circle, which on a sensor's plane is straight only in short pieces.
_PIECE_METRES = 100_000
_MOST_PIECES = 1_000_000
_FARTHEST_WALL_METRES = 19_000_000  # the far side of the Earth is the whole rim of a plane


class FlatSite:
    """Positions as (x, y), in any one unit."""

    #: How near to a wall a thing is mounted on it, besides rounding.
    mount = 0.0
    #: How far a wall may stray from its line on the index.
    slack = 0.0

    def __init__(self, targets: Sequence[Point], walls: Sequence[Segment]) -> None:
        self.targets = self.indexed(targets)
        self.walls = np.array(walls, dtype=float).reshape(-1, 2, 2)

    def indexed(self, positions: Sequence[Point]) -> Floats:
        """Return positions as the index has them."""
        return np.array(positions, dtype=float).reshape(-1, 2)

    def seen_from(self, at: Point, targets: Indices, walls: Indices) -> tuple[Floats, Floats]:
        """Return some targets and walls, relative to `at`."""
        return self.targets[targets] - at, self.walls[walls] - at


class RoundSite:
    """Positions as (longitude, latitude). Its index is the globe as seen from far above."""

    mount = 0.01  # metres, which is the seventh decimal of a degree

    def __init__(self, targets: Sequence[Point], walls: Sequence[Segment]) -> None:
        self._targets, self._walls = directions(targets), _in_pieces(walls)
        self._to_index = EARTH_RADIUS_METRES * LocalPlane.around(targets).axes[:2].T
        self.targets, self.walls = self._targets @ self._to_index, self._walls @ self._to_index
        longest = np.linalg.norm(self._walls[:, 1] - self._walls[:, 0], axis=1).max(initial=0)
        self.slack = self.mount + EARTH_RADIUS_METRES * float(longest) ** 2 / 4

    def indexed(self, positions: Sequence[Point]) -> Floats:
        """Return positions as the index has them."""
        return directions(positions) @ self._to_index

    def seen_from(self, at: Point, targets: Indices, walls: Indices) -> tuple[Floats, Floats]:
        """Return some targets and walls, in metres east and north of `at`."""
        plane = LocalPlane(at)
        offsets = plane.from_directions(self._targets[targets])
        offsets[np.hypot(*offsets.T) < 1e-6] = 0  # a pole, or the 180th meridian, has many names
        ends = plane.from_directions(self._walls[walls])
        return offsets, ends[np.linalg.norm(ends[:, 0], axis=1) < _FARTHEST_WALL_METRES]


def _in_pieces(walls: Sequence[Segment]) -> Floats:
    """Return the directions of both ends of each short piece of the walls."""
    starts, ends = (directions([wall[end] for wall in walls]) for end in (0, 1))
    arcs = np.arctan2(np.linalg.norm(np.cross(starts, ends), axis=1), (starts * ends).sum(axis=1))
    counts = np.ceil(arcs * EARTH_RADIUS_METRES / _PIECE_METRES).astype(np.intp)
    if counts.sum() > _MOST_PIECES or (arcs * EARTH_RADIUS_METRES > _FARTHEST_WALL_METRES).any():
        raise InstanceError("the walls reach round the Earth; check their 'lat' and 'lon'")
    wall = np.repeat(np.arange(len(counts)), counts)
    piece = np.arange(len(wall)) - (counts.cumsum() - counts)[wall]
    shares = ((piece[:, None] + (0, 1)) / counts[wall, None])[..., None]
    arc = arcs[wall, None, None]
    from_start, from_end = (np.sin(share * arc) / np.sin(arc) for share in (1 - shares, shares))
    pieces: Floats = from_start * starts[wall, None] + from_end * ends[wall, None]
    return pieces

"""The outline of what each sensor sees, as far as walls let it."""

from itertools import pairwise
from typing import TYPE_CHECKING

from ..._testbed import Sensor, Testbed

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_RAYS = 720
_MOST_CHECKS = 50_000_000  # of a ray against a wall, which take about a second
_MOST_AT_ONCE = 2000  # segments
_MOUNT = 1e-6  # a wall within this share of the range carries the sensor, and hides nothing


def view_outlines(testbed: Testbed) -> list["NDArray[np.float64]"]:
    """Return a polygon for each view on a plane. Among very many walls, views are left whole."""
    import numpy as np

    sensors = [sensor for sensor in testbed.sensors.values() if sensor.at and sensor.range]
    pairs = [ends for wall in testbed.walls for ends in pairwise(wall)]
    if len(sensors) * len(pairs) * _RAYS > _MOST_CHECKS:
        pairs = []
    segments = np.array(pairs, dtype=float).reshape(-1, 2, 2)
    return [_outline(sensor, segments) for sensor in sensors]


def _outline(sensor: Sensor, segments: "NDArray[np.float64]") -> "NDArray[np.float64]":
    import numpy as np

    assert sensor.range
    centre = np.array(sensor.at, dtype=float)
    turns = np.linspace(-0.5, 0.5, _RAYS if len(segments) else _RAYS // 8)
    angles = np.radians(sensor.facing + sensor.fov * turns)
    x, y = np.cos(angles)[:, None], np.sin(angles)[:, None]
    reach = np.full(len(angles), float(sensor.range))
    for first in range(0, len(segments), _MOST_AT_ONCE):
        batch = segments[first : first + _MOST_AT_ONCE]
        (start_x, start_y), (run_x, run_y) = (batch[:, 0] - centre).T, (batch[:, 1] - batch[:, 0]).T
        with np.errstate(all="ignore"):  # a wall along a ray meets it nowhere
            across = x * run_y - y * run_x
            distance = (start_x * run_y - start_y * run_x) / across
            along = (start_x * y - start_y * x) / across
        hits = (distance > _MOUNT * sensor.range) & (along >= 0) & (along <= 1)
        reach = np.minimum(reach, np.where(hits, distance, np.inf).min(axis=1))
    rim = centre + np.hstack([x, y]) * reach[:, None]
    return np.vstack([rim, centre] if sensor.fov < 360 else [rim])

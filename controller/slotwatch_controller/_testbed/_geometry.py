"""Reads a sensor's view, and works out the coverage that follows from positions and walls."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ._limits import MAX_COORDINATE, MAX_PAIRS, MAX_WALL_CHECKS
from ._model import Testbed
from ._problems import Problems
from ._values import BadValueError, described


def number(value: object) -> float:
    """Return a finite number of a size that leaves the geometry its precision."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise BadValueError(f"must be a plain number such as 1.5, not {described(value)}")
    if not abs(value) <= MAX_COORDINATE:  # written so that NaN is refused too
        raise BadValueError(f"{described(value)} is not within the limit of ±{MAX_COORDINATE:,}")
    return value


def sensor_range(value: object) -> float:
    """Return how far a sensor sees, or its links reach."""
    if (distance := number(value)) <= 0:
        raise BadValueError(f"must be a distance above 0, not {described(value)}")
    return distance


def fov(value: object) -> float:
    """Return the whole width of a sensor's view, in degrees."""
    if not 0 < (degrees := number(value)) <= 360:
        raise BadValueError(f"must be above 0 and at most 360 degrees, not {described(value)}")
    return degrees


def with_coverage(testbed: Testbed, viewers: Sequence[str], problems: Problems) -> Testbed:
    """Return the testbed with each of the sensors in `viewers` covering what it has in sight."""
    from slotwatch_scheduler import InstanceError
    from slotwatch_scheduler.geometry import View, targets_in_sight

    names = [name for name, target in testbed.targets.items() if target.at]
    views = {
        name: View(sensor.at, sensor.range, sensor.facing, sensor.fov)
        for name in viewers
        if (sensor := testbed.sensors[name]).at and sensor.range
    }
    sights = targets_in_sight(
        [target.at for target in testbed.targets.values() if target.at],
        list(views.values()),
        [segment for wall in testbed.walls for segment in pairwise(wall)],
        in_degrees=testbed.in_degrees,
        most_pairs=MAX_PAIRS,
        most_wall_checks=MAX_WALL_CHECKS,
    )
    try:
        covering = {
            name: replace(testbed.sensors[name], covers=tuple(map(names.__getitem__, seen)))
            for name, seen in zip(views, sights, strict=True)
        }
    except InstanceError as error:
        problems.add(("sensors",), str(error))
        return testbed
    return replace(testbed, sensors=testbed.sensors | covering)

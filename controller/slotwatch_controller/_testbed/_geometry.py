"""Reads positions, views and walls, and works out the coverage that follows from them."""

from collections.abc import Mapping
from dataclasses import replace

from ._limits import MAX_COORDINATE, MAX_PAIRS, MAX_WALL_CHECKS, MAX_WALLS, too_many
from ._model import Point, Sensor, Target, Wall
from ._problems import Problems
from ._values import BadValueError, described


def point(value: object) -> Point:
    """Return a position, from `[x, y]`."""
    if not isinstance(value, list) or len(value) != 2:
        raise BadValueError("must be a position of two numbers, such as [4, 1.5]")
    return number(value[0]), number(value[1])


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


def read_walls(value: object, problems: Problems) -> tuple[Wall, ...]:
    """Return the walls in a list, and note the other items."""
    if not isinstance(value, list):
        cause = f"must be a list such as [[[5, 0], [5, 3]]], not {described(value)}"
        problems.add(("walls",), cause)
        return ()
    if len(value) > MAX_WALLS:
        problems.add(("walls",), too_many(len(value), "walls", MAX_WALLS))
        return ()
    walls = (problems.read(("walls", index), _wall, item) for index, item in enumerate(value))
    return tuple(filter(None, walls))


def _wall(value: object) -> Wall:
    if not (isinstance(value, list) and [type(end) for end in value] == [list, list]):
        raise BadValueError("a wall must be its two ends, as in walls = [[[5, 0], [5, 3]]]")
    start, end = map(point, value)
    if start == end:
        raise BadValueError("both ends of this wall are the same; move one, or remove the wall")
    return start, end


def with_coverage(
    sensors: Mapping[str, Sensor],
    targets: Mapping[str, Target],
    walls: tuple[Wall, ...],
    problems: Problems,
) -> dict[str, Sensor]:
    """Return sensors that have a position and a range, each covering what it has in sight."""
    from slotwatch_scheduler import InstanceError
    from slotwatch_scheduler._sight import View, targets_in_sight

    names = [name for name, target in targets.items() if target.at]
    points = [target.at for target in targets.values() if target.at]
    views = {
        name: View(sensor.at, sensor.range, sensor.heading, sensor.fov)
        for name, sensor in sensors.items()
        if sensor.at and sensor.range
    }
    sights = targets_in_sight(
        points, list(views.values()), walls, most_pairs=MAX_PAIRS, most_wall_checks=MAX_WALL_CHECKS
    )
    try:
        return {
            name: replace(sensors[name], covers=tuple(map(names.__getitem__, seen)))
            for name, seen in zip(views, sights, strict=True)
        }
    except InstanceError as error:
        problems.add(("sensors",), str(error))
        return {}

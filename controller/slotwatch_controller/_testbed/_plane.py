"""Lays a testbed that is in degrees on a plane, to be drawn."""

from dataclasses import replace

from ._model import Point, Sensor, Testbed


def on_plane(testbed: Testbed) -> Testbed:
    """Return a testbed with its positions in metres east and north of its middle.

    Coverage and links stay as they are on the globe. One that is not in degrees is returned itself.
    """
    if not testbed.in_degrees:
        return testbed
    from slotwatch_scheduler.geometry import LocalPlane

    positions = list(testbed.positions())
    plane = LocalPlane.around(positions)
    metres = plane.to_metres(positions).round(3).tolist()
    flat: dict[Point, Point] = {at: (x, y) for at, (x, y) in zip(positions, metres, strict=True)}

    def placed(name: str, sensor: Sensor) -> Sensor:
        links = testbed.links[name] if testbed.links else None
        sensor = replace(sensor, links=links, link_range=None)
        if not sensor.at:
            return sensor
        heading = plane.heading(sensor.at, sensor.facing) if sensor.is_directed else 0
        return replace(sensor, at=flat[sensor.at], heading=heading, bearing=None)

    return replace(
        testbed,
        targets={name: replace(t, at=t.at and flat[t.at]) for name, t in testbed.targets.items()},
        sensors={name: placed(name, sensor) for name, sensor in testbed.sensors.items()},
        walls=tuple(tuple(flat[at] for at in wall) for wall in testbed.walls),
        sink=testbed.sink and flat[testbed.sink],
        in_degrees=False,
    )

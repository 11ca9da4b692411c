"""A testbed as it was read: whole-slot windows and explicit coverage."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from . import _values as values
from ._links import SINK, Links, connected, links_in_range
from ._secrets import masked_address, masked_option

if TYPE_CHECKING:
    from slotwatch_scheduler import Instance

FORMAT_VERSION = 1
DEFAULT_LEDPI = "ledpi"
DEFAULT_SLOT_SECONDS = 5.0
ALL_ROUND = 360

#: (x, y); in a testbed that is in degrees, that is (longitude, latitude).
Point = tuple[float, float]
#: Two or more points, each joined to the next.
Wall = tuple[Point, ...]
CameraOptions = dict[str, str | float]
#: One address, or those for `on` and `off`.
SwitchAddress = str | dict[str, str]
SwitchOptions = dict[str, str | float | bool]


@dataclass(frozen=True, slots=True)
class Target:
    """Something to be seen once in any `window` slots. Its LED is on BCM `pin` of `ledpi`."""

    window: int
    pin: int | None = None
    ledpi: str = DEFAULT_LEDPI
    at: Point | None = None
    #: The window as it was written, if that was a time and not a number of slots.
    duration: str | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Sensor:
    """A camera or a relay, and what it covers. Never print `camera` or `power`, for passwords.

    Its view is `fov` degrees wide about `facing`. Once it is read, only `covers` counts.
    """

    covers: tuple[str, ...]
    camera: str | None = field(default=None, repr=False)
    at: Point | None = None
    range: float | None = None
    heading: float = 0
    fov: float = ALL_ROUND
    camera_options: CameraOptions = field(default_factory=dict, hash=False)
    #: The links that it names itself. `Testbed.links` has all that there are.
    links: tuple[str, ...] | None = None
    link_range: float | None = None
    watts: float | None = None
    idle_watts: float | None = None
    battery_wh: float | None = None
    power: SwitchAddress | None = field(default=None, repr=False, hash=False)
    power_options: SwitchOptions = field(default_factory=dict, repr=False, hash=False)
    #: Degrees clockwise from north, in place of `heading`.
    bearing: float | None = None

    @property
    def facing(self) -> float:
        """Where it points, in degrees counter-clockwise from +x, or from east."""
        return self.heading if self.bearing is None else 90 - self.bearing

    @property
    def is_directed(self) -> bool:
        """Whether it matters where it points."""
        return self.fov != ALL_ROUND

    @property
    def masked_camera(self) -> str | None:
        """The camera's address with its password hidden, fit to print."""
        return self.camera and masked_address(self.camera)

    @property
    def masked_power(self) -> SwitchAddress | None:
        """The switch's addresses, likewise."""
        if isinstance(self.power, dict):
            return {state: masked_address(address) for state, address in self.power.items()}
        return self.power and masked_address(self.power)

    @property
    def masked_power_options(self) -> SwitchOptions:
        """The switch's options, without any value that could hold a login."""
        return {key: masked_option(key, value) for key, value in self.power_options.items()}


@dataclass(frozen=True)
class Testbed:
    """Targets and sensors by name, in the order of the file."""

    __test__ = False  # pytest would take the name for a class of tests

    name: str
    slot_seconds: float
    targets: dict[str, Target]
    sensors: dict[str, Sensor]
    walls: tuple[Wall, ...] = ()
    sink: Point | None = None
    #: Whether positions are on the globe, and ranges in metres.
    in_degrees: bool = False
    #: What may be a mistake in its file, each with its place.
    warnings: tuple[str, ...] = field(default=(), compare=False, kw_only=True)

    def positions(self) -> Iterator[Point]:
        """Yield the positions of its targets, sensors, sink and walls."""
        yield from (target.at for target in self.targets.values() if target.at)
        yield from (sensor.at for sensor in self.sensors.values() if sensor.at)
        yield from (self.sink,) if self.sink else ()
        yield from (point for wall in self.walls for point in wall)

    @cached_property
    def has_links(self) -> bool:
        """Whether a sensor that is on needs a route to the sink."""
        sensors = self.sensors.values()
        return bool(self.sink) or any(s.links is not None or s.link_range for s in sensors)

    @cached_property
    def links(self) -> Links | None:
        """Every link, named or by range, under at least one of its ends; None without links."""
        if not self.has_links:
            return None
        sensors = self.sensors.items()
        ends = {name: (s.at, s.link_range) for name, s in sensors if s.at and s.link_range}
        ranged: Links = {}
        if ends and self.sink:
            ends[SINK] = self.sink, math.inf
            ranged = links_in_range(ends, in_degrees=self.in_degrees)
        return {name: (*(s.links or ()), *ranged.get(name, ())) for name, s in sensors}

    @property
    def relays(self) -> list[str]:
        """The sensors that cover nothing, and so serve only their links."""
        sensors = self.sensors.items() if self.has_links else ()
        return [name for name, sensor in sensors if not sensor.covers]

    @property
    def cut_off(self) -> list[str]:
        """The sensors that have no route to the sink, even when all are on."""
        reached = self.sensors if self.links is None else connected(self.links)
        return [name for name in self.sensors if name not in reached]

    @property
    def shared_switches(self) -> list[list[str]]:
        """Each group of sensors that name one web address. A pin or a command is a node's own."""
        groups: dict[object, list[str]] = {}
        for name, sensor in self.sensors.items():
            if isinstance(sensor.power, dict) and sensor.power["off"].lower().startswith("http"):
                request = sensor.power["off"], sensor.power_options.get("off_body")
                groups.setdefault(request, []).append(name)
        return [group for group in groups.values() if len(group) > 1]

    def at_slot(self, slot_seconds: float | None) -> "Testbed":
        """Return this testbed as its file would read with such slots: durations keep their time."""
        if slot_seconds is None or slot_seconds == self.slot_seconds:
            return self
        targets = dict(self.targets)
        for name, target in self.targets.items():
            if target.duration:
                try:
                    window = values.window(target.duration, slot_seconds=slot_seconds)
                except values.BadValueError as error:
                    raise InputError(f"the window of {values.described(name)}: {error}") from None
                assert window is not None
                targets[name] = replace(target, window=window)
        return replace(self, slot_seconds=slot_seconds, targets=targets)

    def instance(self) -> "Instance":
        """Return the scheduling problem that this testbed poses."""
        from slotwatch_scheduler import Instance

        return Instance(
            windows={name: target.window for name, target in self.targets.items()},
            covers={name: sensor.covers for name, sensor in self.sensors.items()},
            links=self.links,
            watts=self._figures("watts"),
            idle_watts=self._figures("idle_watts"),
            battery_wh=self._figures("battery_wh"),
        )

    def _figures(self, key: str) -> dict[str, float]:
        figures = {name: getattr(sensor, key) for name, sensor in self.sensors.items()}
        return {name: figure for name, figure in figures.items() if figure is not None}

    def document(self, *, masked: bool = True) -> dict[str, Any]:
        """Return the tables of a testbed file that reads as this one, masked by default."""
        degrees, targets, sensors = self.in_degrees, self.targets.items(), self.sensors.items()
        walls = [[_written(point, degrees) for point in wall] for wall in self.walls]
        return {
            "version": FORMAT_VERSION,
            "name": self.name,
            "slot_seconds": self.slot_seconds,
            **({"walls": walls} if walls else {}),
            **({"sink": _written(self.sink, degrees)} if self.sink else {}),
            "targets": {name: _target_table(target, degrees) for name, target in targets},
            "sensors": {name: _sensor_table(sensor, degrees, masked) for name, sensor in sensors},
        }


def _written(point: Point, in_degrees: bool) -> list[float] | dict[str, float]:
    return {"lat": point[1], "lon": point[0]} if in_degrees else list(point)


def _position_keys(at: Point | None, in_degrees: bool) -> dict[str, Any]:
    if not at:
        return {}
    written = _written(at, in_degrees)
    return written if isinstance(written, dict) else {"at": written}


def _target_table(target: Target, in_degrees: bool) -> dict[str, Any]:
    table: dict[str, Any] = {"window": target.window}
    if target.pin is not None:
        table["pin"] = target.pin
    if target.ledpi != DEFAULT_LEDPI:
        table["ledpi"] = target.ledpi
    return table | _position_keys(target.at, in_degrees)


def _switch_keys(sensor: Sensor, masked: bool) -> dict[str, Any]:
    keys = {
        "power": sensor.masked_power if masked else sensor.power,
        "power_options": sensor.masked_power_options if masked else sensor.power_options,
    }
    return {key: value for key, value in keys.items() if value}


def _sensor_table(sensor: Sensor, in_degrees: bool, masked: bool) -> dict[str, Any]:
    table: dict[str, Any] = {"covers": list(sensor.covers)}
    if sensor.camera is not None:
        table["camera"] = sensor.masked_camera if masked else sensor.camera
    if sensor.camera_options:
        table["camera_options"] = dict(sensor.camera_options)
    table |= _switch_keys(sensor, masked)
    table |= _position_keys(sensor.at, in_degrees)
    if sensor.range:
        table["range"] = sensor.range
    if sensor.bearing is not None:
        table |= {"bearing": sensor.bearing, "fov": sensor.fov}
    elif sensor.heading or sensor.is_directed:
        table |= {"heading": sensor.heading, "fov": sensor.fov}
    if sensor.links is not None:
        table["links"] = list(sensor.links)
    for key in ("link_range", "watts", "idle_watts", "battery_wh"):
        if (figure := getattr(sensor, key)) is not None:
            table[key] = figure
    return table

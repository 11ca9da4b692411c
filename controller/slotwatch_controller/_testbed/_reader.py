"""Checks a file's tables and builds the testbed, finding every problem in one linear pass."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from .._errors import InputError
from . import _geometry as geometry
from . import _link_keys as link_keys
from . import _power_keys as power_keys
from . import _values as values
from ._camera_options import read_camera_options
from ._doubts import warn_of_geometry, warn_of_half_a_view, warn_of_names
from ._formats import open_source
from ._keys import (
    AT_THE_TOP,
    FILE_KEYS,
    SENSOR_KEYS,
    TARGET_KEYS,
    VIEW_READERS,
    check_keys,
    misspelt,
)
from ._limits import MAX_PAIRS, MAX_SENSORS, MAX_TARGETS, too_many
from ._links import SINK
from ._model import DEFAULT_LEDPI, DEFAULT_SLOT_SECONDS, FORMAT_VERSION, Sensor, Target, Testbed
from ._positions import KEYS as POSITION_KEYS
from ._positions import Positions, is_placed
from ._problems import Problems
from ._secrets import holds_password
from ._source import Source
from ._values import described

_EXAMPLES = {"targets": "a = { window = 2 }", "sensors": 'cam1 = { covers = ["a"] }'}

Coverage = Literal["required", "optional", "ignored"]
_Origin = Literal["text", "sheet", "import"]


def read_testbed(
    path: Path,
    *,
    slot_seconds: float | None = None,
    coverage: Coverage = "required",
    preview: Callable[[Testbed], None] | None = None,
) -> Testbed:
    """Read a testbed file, or raise an `InputError` that lists all that is wrong with it.

    `slot_seconds` replaces the file's own, also for turning durations into slots. A rig that is
    still being set up may leave its `coverage` incomplete, or have it ignored. `preview` is
    given the testbed before any uncovered target is refused.
    """
    source = open_source(path)
    document = source.parse()
    if not isinstance(document, dict):
        raise InputError(
            f"{path}: must be a table with 'targets' and 'sensors', not {described(document)}"
        )
    stem = path.stem.encode(errors="replace").decode()  # a file's name need not be text
    origin: _Origin = "text" if isinstance(source, Source) else "sheet"
    reader = _Reader(document, source.problems(), coverage, origin)
    return reader.testbed(stem, slot_seconds, preview)


def check_testbed(document: dict[str, Any], path: Path) -> Testbed:
    """Return the testbed that `path` would hold with these tables, even with targets uncovered."""
    reader = _Reader(document, Problems(path, lambda _: {}), "optional", "import")
    return reader.testbed("testbed", None, None)


class _Reader:
    """Carries on past each problem, and keeps quiet about what merely follows from one."""

    def __init__(
        self, document: dict[str, Any], problems: Problems, coverage: Coverage, origin: _Origin
    ) -> None:
        self._origin = origin
        self._positions = Positions(problems)
        self._coverage = coverage
        self._document = document
        self._problems = problems
        self._pin_owners: dict[tuple[str, int], str] = {}
        self._by_geometry: list[str] = []
        self._coverage_is_known = coverage == "required"

    def testbed(
        self,
        default_name: str,
        slot_seconds: float | None,
        preview: Callable[[Testbed], None] | None,
    ) -> Testbed:
        document, problems = self._document, self._problems
        read_version = partial(values.version, newest=FORMAT_VERSION)
        if not problems.read(("version",), read_version, document.get("version", FORMAT_VERSION)):
            problems.raise_any()  # a newer file's keys would only make noise
        self._refuse_too_large()

        check_keys((), document, FILE_KEYS, problems)
        name = problems.read(("name",), values.name, document.get("name", default_name))
        slot_seconds = self._slot_seconds(slot_seconds)
        target_tables, sensor_tables = self._section("targets"), self._section("sensors")
        targets = {
            key: self._target(key, table, slot_seconds) for key, table in target_tables.items()
        }
        names = {name: name for name in targets}
        ends = {name: name for name in (*sensor_tables, SINK)}
        sensors = {
            key: self._sensor(key, table, names, ends) for key, table in sensor_tables.items()
        }
        sink = link_keys.read_sink(document, self._positions, problems)
        walls = self._positions.walls(document.get("walls", []))
        self._check_device_names(targets, sensors)
        in_degrees = self._positions.in_degrees
        testbed = Testbed(name or "", slot_seconds or 0, targets, sensors, walls, sink, in_degrees)
        warn_of_names(testbed, problems, declared=self._origin != "sheet")
        warn_of_geometry(testbed, problems)
        if self._by_geometry:
            problems.raise_any()  # coverage from faulty geometry would only mislead
            testbed = geometry.with_coverage(testbed, self._by_geometry, problems)
            problems.raise_any()
        if testbed.has_links:
            problems.raise_any()  # so would routes from faulty links
            link_keys.check_links(testbed, problems)
        if preview:
            problems.raise_any()
            preview(testbed)
        self._check_coverage(targets, testbed.sensors)
        if self._coverage_is_known:
            link_keys.check_routes(testbed, problems)
        problems.raise_any()
        warnings = problems.warnings()
        return replace(testbed, warnings=warnings) if warnings else testbed

    def _refuse_too_large(self) -> None:
        """Count before anything is built, so that the refusal is quick."""
        for key, limit in (("targets", MAX_TARGETS), ("sensors", MAX_SENSORS)):
            if isinstance(section := self._document.get(key), dict) and len(section) > limit:
                self._problems.add((), too_many(len(section), key, limit))
                self._problems.raise_any()
        if isinstance(sensors := self._document.get("sensors"), dict):
            lists = (table.get("covers") for table in sensors.values() if isinstance(table, dict))
            pairs = sum(len(covers) for covers in lists if isinstance(covers, list))
            if pairs > MAX_PAIRS:
                self._problems.add((), too_many(pairs, "pairs of a sensor and a target", MAX_PAIRS))
                self._problems.raise_any()

    def _slot_seconds(self, override: float | None) -> float | None:
        read = partial(self._problems.read, ("slot_seconds",), values.slot_seconds)
        own = read(self._document.get("slot_seconds", DEFAULT_SLOT_SECONDS))
        return own if override is None else read(override)

    def _section(self, key: str) -> dict[str, Any]:
        section = self._document.get(key)
        if isinstance(section, dict) and section:
            return section
        example = _EXAMPLES[key]
        if section:
            cause = f"must be a table of names, not {described(section)}; for example {example}"
            self._problems.add((key,), cause)
        elif not misspelt(key, self._document, FILE_KEYS):
            self._problems.add((key,), f"there are none; add one such as {example}")
        return {}

    def _entry(
        self, place: tuple[str, str], table: object, keys: tuple[str, ...]
    ) -> dict[str, Any]:
        """Return the table of a target or a sensor, in which the first of `keys` is required.

        A sensor may have a view instead.
        """
        self._problems.read(place, values.name, place[1])
        if holds_password(place[1]):
            cause = "a name is printed everywhere, and this one holds a password; choose another"
            self._problems.add(place, cause)
        if not isinstance(table, dict):
            cause = f"must be a table, as in {_EXAMPLES[place[0]]}, not {described(table)}"
            self._problems.add(place, AT_THE_TOP if place[1] in FILE_KEYS else cause)
            return {}
        check_keys(place, table, keys, self._problems)
        required = place[0] == "targets" or (self._coverage == "required" and not _has_view(table))
        if required and keys[0] not in table and not misspelt(keys[0], table, keys):
            cause = f"{keys[0]!r} is missing, as in {_EXAMPLES[place[0]]}"
            self._problems.add(place, cause + link_keys.relay_advice(table))
        return table

    def _target(self, name: str, entry: object, slot_seconds: float | None) -> Target:
        place, read = ("targets", name), self._problems.read
        table = self._entry(place, entry, TARGET_KEYS)
        window = pin = None
        ledpi: str | None = DEFAULT_LEDPI
        if "window" in table:
            read_window = partial(values.window, slot_seconds=slot_seconds)
            window = read((*place, "window"), read_window, table["window"])
        if table.get("ledpi") is not None:
            ledpi = read((*place, "ledpi"), values.name, table["ledpi"])
        if table.get("pin") is not None:
            pin = read((*place, "pin"), values.pin, table["pin"])
        if pin is not None and ledpi is not None:
            owner = self._pin_owners.setdefault((ledpi, pin), name)
            if owner != name:
                self._problems.add(
                    (*place, "pin"),
                    f"pin {pin} is given to both {described(owner)} and {described(name)}; "
                    "each LED needs its own",
                )
        at = self._positions.of_entry(place, table)
        # A stand-in for a refused value never gets out, since the file is refused with it.
        duration = table["window"] if window and values.is_duration(table["window"]) else None
        return Target(window or 1, pin, ledpi or "", at, duration)

    def _sensor(
        self, name: str, entry: object, targets: Mapping[str, str], ends: Mapping[str, str]
    ) -> Sensor:
        place = ("sensors", name)
        table = self._entry(place, entry, SENSOR_KEYS)
        covers, camera = table.get("covers"), table.get("camera")
        if camera is not None:
            camera = self._problems.read((*place, "camera"), values.camera, camera)
        sensor = Sensor(
            (),
            camera,
            self._positions.of_entry(place, table),
            **self._problems.read_keys(place, table, VIEW_READERS),
            **link_keys.read_links(place, table, ends, self._problems),
            **power_keys.read_power(place, table, self._problems),
        )
        if sensor.bearing is not None and table.get("heading") is not None:
            self._problems.add(place, "has both 'heading' and 'bearing'; keep one")
        if (given := table.get("camera_options")) is not None:
            options = read_camera_options((*place, "camera_options"), given, self._problems)
            sensor = replace(sensor, camera_options=options)
        if self._coverage == "ignored":
            return sensor
        if isinstance(covers, list):
            covered = self._problems.read_names((*place, "covers"), "target", covers, targets)
            return replace(sensor, covers=covered)
        if "covers" not in table and _has_view(table):
            self._add_viewer(place, table)
            return sensor
        self._coverage_is_known = False
        if "covers" in table:
            cause = f'must be a list of targets such as ["a", "b"], not {described(covers)}'
            self._problems.add((*place, "covers"), cause)
        return sensor

    def _add_viewer(self, place: tuple[str, str], table: dict[str, Any]) -> None:
        given = {"at": is_placed(table), "range": table.get("range") is not None}
        missing = [key for key in given if not given[key]]
        if not missing:
            self._by_geometry.append(place[1])
            if self._origin != "import":  # which names the rows of its own list
                warn_of_half_a_view(place, table, self._problems)
            return
        self._coverage_is_known = False
        for key in missing:
            meant = POSITION_KEYS if key == "at" else (key,)
            if self._coverage == "required" and not any(
                misspelt(k, table, SENSOR_KEYS) for k in meant
            ):
                what = "its position" if key == "at" and self._positions.in_degrees else repr(key)
                example = f"{{ {self._positions.example}, range = 7 }}"
                cause = f"{what} is missing, as in {example}; or give 'covers'"
                self._problems.add(place, cause + link_keys.relay_advice(table))

    def _check_coverage(self, targets: dict[str, Target], sensors: dict[str, Sensor]) -> None:
        if not (sensors and self._coverage_is_known):
            return
        covered = set[str]().union(*(sensor.covers for sensor in sensors.values()))
        for name, target in targets.items():
            if name in covered:
                continue
            if not self._by_geometry:
                remedy = "add it to a sensor's 'covers'"
            elif target.at:
                remedy = "it is out of range, out of view or behind a wall (see show --plot)"
            else:
                remedy = f"give it a position, such as {self._positions.example}"
            self._problems.add(("targets", name), f"no sensor covers {described(name)}; {remedy}")

    def _check_device_names(self, targets: dict[str, Target], sensors: dict[str, Sensor]) -> None:
        for name in sorted({target.ledpi for target in targets.values()} & sensors.keys()):
            self._problems.add(
                ("sensors", name),
                f"{described(name)} is also an LED Pi; each device needs its own name",
            )


def _has_view(table: dict[str, Any]) -> bool:
    return not table.keys().isdisjoint((*POSITION_KEYS, *VIEW_READERS))

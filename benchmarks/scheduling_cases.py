"""The scheduling benchmark's instances, read or drawn, and its own check of a schedule."""

import csv
import json
import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from slotwatch_scheduler import Instance
from slotwatch_scheduler.paper import random_instance

DISTRIBUTIONS = ("uniform", "exponential")
SENSORS_PER_UNIT_AREA = 2.5
_WATTS = (1, 2, 3, 5, 8)


@dataclass(frozen=True)
class Case:
    """An instance as plain data, with the best k or hours known for it, if any.

    `links` has both ends of each, and the sink. `reference` is its row of a reference.csv.
    """

    name: str
    windows: dict[str, int]
    covers: dict[str, list[str]]
    best_known: float | None = None
    links: dict[str, list[str]] | None = None
    watts: dict[str, float] = field(default_factory=dict)
    battery_wh: dict[str, float] = field(default_factory=dict)
    reference: dict[str, str] = field(default_factory=dict)

    def instance(self) -> Instance:
        """Return a new instance, so that no timing gains from work cached on an earlier one."""
        return Instance(
            self.windows,
            self.covers,
            links=self.links,
            watts=self.watts,
            battery_wh=self.battery_wh,
        )

    def write(self, path: Path) -> None:
        """Save as a testbed file."""
        targets = {name: {"window": window} for name, window in self.windows.items()}
        sensors = {name: {"covers": covered} for name, covered in self.covers.items()}
        for name, sensor in sensors.items():
            others = {"links": self.links or {}, "watts": self.watts, "battery_wh": self.battery_wh}
            sensor |= {key: values[name] for key, values in others.items() if name in values}
            if "links" in sensor:
                sensor["links"] = [end for end in sensor["links"] if end != name]
        path.write_text(json.dumps({"targets": targets, "sensors": sensors}), encoding="utf-8")

    def checked_k(self, slots: Sequence[Sequence[str]]) -> int:
        """Return a schedule's k, or stop the benchmark if it is invalid. Uses none of our code."""
        looks: dict[str, set[int]] = {target: set() for target in self.windows}
        for slot, on in enumerate(slots):
            for sensor in on:
                for target in self.covers[sensor]:
                    looks[target].add(slot)
        for target, window in self.windows.items():
            seen = sorted(looks[target])
            if not seen or any(b - a > window for a, b in pairwise([*seen, seen[0] + len(slots)])):
                raise SystemExit(f"{self.name}: the schedule misses a window of {target!r}")
        if self.links and any(_cut_off(self.links, on) for on in slots):
            raise SystemExit(f"{self.name}: a sensor that is on cannot reach the sink")
        return max(map(len, slots))

    def figure(self, goal: str, slots: Sequence[Sequence[str]]) -> float:
        """Return a checked schedule's k, watt-hours a day or hours of life."""
        k, counts = self.checked_k(slots), Counter(sensor for on in slots for sensor in on)
        if goal == "k":
            return k
        watts = {sensor: self.watts[sensor] * n / len(slots) for sensor, n in counts.items()}
        if goal == "energy":
            return 24 * sum(watts.values())
        return min(self.battery_wh.get(sensor, math.inf) / draw for sensor, draw in watts.items())


def _cut_off(links: dict[str, list[str]], on: Sequence[str]) -> set[str]:
    left, reached = set(on), ["sink"]
    while reached:
        reached += (near := left.intersection(links[reached.pop()]))
        left -= near
    return left


def read_case(path: Path) -> Case:
    """Read a JSON testbed file with whole-slot windows, and no walls, views or idle draw."""
    return _case(path.stem, json.loads(path.read_text(encoding="utf-8")))


def _case(name: str, testbed: dict[str, Any]) -> Case:
    targets, sensors = testbed["targets"], testbed["sensors"]
    if all("covers" in sensor for sensor in sensors.values()):
        covers = {name: sensor["covers"] for name, sensor in sensors.items()}
    else:
        covers = _within(sensors, targets, [[sensor["range"]] for sensor in sensors.values()])
    links = None
    if "sink" in testbed:
        ends = sensors | {"sink": {"at": testbed["sink"], "link_range": math.inf}}
        ranges = [end["link_range"] for end in ends.values()]
        links = _within(ends, ends, np.minimum.outer(ranges, ranges))
    elif any("links" in sensor for sensor in sensors.values()):
        links = {end: list(sensors.get(end, {}).get("links", ())) for end in [*sensors, "sink"]}
        for end, other in [(end, other) for end, others in links.items() for other in others]:
            links[other] += [] if end in links[other] else [end]
    watts, battery_wh = (
        {name: sensor[key] for name, sensor in sensors.items() if key in sensor}
        for key in ("watts", "battery_wh")
    )
    windows = {name: target["window"] for name, target in targets.items()}
    return Case(name, windows, covers, None, links, watts, battery_wh)


def _within(these: dict[str, Any], those: dict[str, Any], ranges: Any) -> dict[str, list[str]]:
    """Return, for each of these, those that are within its row of `ranges`."""
    here, there = (np.array([each["at"] for each in group.values()]) for group in (these, those))
    near = np.linalg.norm(here[:, None] - there, axis=2) <= np.array(ranges)
    names = np.array(list(those))
    return {name: names[row].tolist() for name, row in zip(these, near, strict=True)}


def read_cases(folder: Path, section: str) -> Iterator[Case]:
    """Yield the rows of pinwheel.csv, or a subfolder's files with its optional reference.csv."""
    if section == "pinwheel":
        for row in _rows(folder / "pinwheel.csv"):
            yield _pinwheel([int(each) for each in row["windows"].split()], int(row["optimal_k"]))
        return
    if section == "energy":  # the same fields, with unequal draws
        for case in read_cases(folder, "lifetime"):
            rng = random.Random(case.name)
            watts = {sensor: float(rng.choice(_WATTS)) for sensor in case.covers}
            yield replace(case, watts=watts, best_known=None, reference={})
        return
    rows = {row["file"]: row for row in _rows(folder / section / "reference.csv")}
    for path in sorted((folder / section).glob("*.json")):
        row = rows.get(path.name, {})
        known = row.get("best_known") or row.get("best_known_hours")
        yield replace(read_case(path), best_known=known and json.loads(known), reference=row)


def draw_cases(section: str, seed: int) -> Iterator[Case]:
    """Yield instances of the kind that a section is about."""
    if section == "paper-scale":
        kinds = product((5, 8), DISTRIBUTIONS, range(2, 7))
        for number, (side, distribution, delta) in enumerate(kinds):
            name = f"side{side}-{distribution}-delta{delta}"
            yield _field(name, 1000, side, distribution, delta, seed * 20 + number)
    elif section == "large":
        yield from (large_field(10_000, distribution, seed) for distribution in DISTRIBUTIONS)
    elif section in ("connected", "lifetime", "energy"):
        yield from (_disks(section, sensors, seed) for sensors in (64, 128, 256))
    elif section == "set-cover":
        # The optima are those published for the Steiner triple systems of these orders.
        yield from (_steiner(3, 18), _steiner(4, 61), _steiner(5, 198))
    elif section == "set-cover-large":
        yield from (_squares(8, 342), _squares(9, 772), _squares(10, 1798))
    else:
        yield from _tight_pinwheels(random.Random(seed), 12)


def large_field(targets: int, distribution: str, seed: int) -> Case:
    """Draw a field with the paper's share of sensors, and windows up to 32."""
    side = math.sqrt(_sensor_count(targets) / SENSORS_PER_UNIT_AREA)
    return _field(f"{targets}-{distribution}", targets, side, distribution, 5, seed)


def _sensor_count(targets: int) -> int:
    return targets * 64 // 1000


def _field(name: str, targets: int, side: float, distribution: str, delta: int, seed: int) -> Case:
    instance = random_instance(
        targets=targets,
        sensors=_sensor_count(targets),
        side=side,
        distribution="uniform" if distribution == "uniform" else "exponential",
        delta=delta,
        seed=seed,
    )
    covers = {sensor: list(covered) for sensor, covered in instance.covers.items()}
    return Case(name, dict(instance.windows), covers)


def _disks(section: str, count: int, seed: int) -> Case:
    """Draw unit disks and a target beside each: with links, or with unequal draws and batteries."""
    rng, side = random.Random(seed * 1000 + count), math.sqrt(count / 5)
    sensors, targets = {}, {}
    for number in range(count):
        x, y = rng.uniform(0, side), rng.uniform(0, side)
        sensors[f"s{number}"] = {"at": [x, y], "range": 1} | (
            {"link_range": 1.5}
            if section == "connected"
            else {"watts": rng.choice(_WATTS), "battery_wh": rng.randint(10, 100)}
        )
        at = [x + rng.uniform(-0.7, 0.7), y + rng.uniform(-0.7, 0.7)]
        targets[f"t{number}"] = {"at": at, "window": rng.randint(1, 16)}
    sink = {"sink": [side / 2, side / 2]} if section == "connected" else {}
    return _case(f"disks{count}", {"targets": targets, "sensors": sensors} | sink)


def _steiner(dimensions: int, optimum: int) -> Case:
    """Cover the lines of the affine space over three elements with its points."""
    points = list(product(range(3), repeat=dimensions))
    windows: dict[str, int] = {}
    covers: dict[str, list[str]] = {str(point): [] for point in points}
    for first, second in combinations(points, 2):
        third = tuple(-(a + b) % 3 for a, b in zip(first, second, strict=True))
        if third > second:
            line = f"t{len(windows)}"
            windows[line] = 1
            for point in (first, second, third):
                covers[str(point)].append(line)
    return Case(f"steiner{len(points)}", windows, covers, optimum)


def _squares(dimensions: int, record: int) -> Case:
    """Cover the squares of a hypercube with its edges, as in OR-Library's scpcyc instances."""
    windows: dict[str, int] = {}
    covers: dict[str, list[str]] = {}
    for one, two in combinations([1 << axis for axis in range(dimensions)], 2):
        for corner in (corner for corner in range(1 << dimensions) if not corner & (one | two)):
            square = f"t{len(windows)}"
            windows[square] = 1
            for edge in ((corner, one), (corner, two), (corner | two, one), (corner | one, two)):
                covers.setdefault(str(edge), []).append(square)
    return Case(f"hypercube{dimensions}", windows, covers, record)


def _tight_pinwheels(rng: random.Random, count: int) -> Iterator[Case]:
    """Yield windows whose density, above 5/6 and at most 1, does not decide whether k is 1."""
    while count:
        windows = sorted(rng.randint(2, 16) for _ in range(rng.randint(4, 7)))
        if 5 / 6 < sum(1 / window for window in windows) <= 1:
            count -= 1
            yield _pinwheel(windows, None)


def _pinwheel(windows: list[int], optimum: int | None) -> Case:
    named = {f"t{number}": window for number, window in enumerate(windows)}
    covers = {f"s{number}": [target] for number, target in enumerate(named)}
    return Case(" ".join(map(str, windows)), named, covers, optimum)


def _rows(path: Path) -> list[dict[str, str]]:
    text = path.read_text(encoding="utf-8-sig") if path.exists() else ""
    return list(csv.DictReader(text.splitlines()))

"""The scheduling benchmark's instances, read or drawn, and its own check of a schedule."""

import csv
import json
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, product
from pathlib import Path

from slotwatch_scheduler import Instance
from slotwatch_scheduler.paper import random_instance

DISTRIBUTIONS = ("uniform", "exponential")
SENSORS_PER_UNIT_AREA = 2.5


@dataclass(frozen=True)
class Case:
    """An instance as plain data, with the least k known for it, if any."""

    name: str
    windows: dict[str, int]
    covers: dict[str, list[str]]
    best_known: int | None = None

    def instance(self) -> Instance:
        """Return a new instance, so that no timing gains from work cached on an earlier one."""
        return Instance(self.windows, self.covers)

    def write(self, path: Path) -> None:
        """Save as a testbed file."""
        targets = {name: {"window": window} for name, window in self.windows.items()}
        sensors = {name: {"covers": covered} for name, covered in self.covers.items()}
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
        return max(map(len, slots))


def read_case(path: Path, best_known: int | None = None) -> Case:
    """Read a JSON testbed file with whole-slot windows and explicit coverage."""
    testbed = json.loads(path.read_text(encoding="utf-8"))
    windows = {name: target["window"] for name, target in testbed["targets"].items()}
    covers = {name: sensor["covers"] for name, sensor in testbed["sensors"].items()}
    return Case(path.stem, windows, covers, best_known)


def read_cases(folder: Path, section: str) -> Iterator[Case]:
    """Yield the rows of pinwheel.csv, or a subfolder's files with its optional reference.csv."""
    if section == "pinwheel":
        for row in _rows(folder / "pinwheel.csv"):
            yield _pinwheel([int(each) for each in row["windows"].split()], int(row["optimal_k"]))
        return
    known = {r["file"]: int(r["best_known"]) for r in _rows(folder / section / "reference.csv")}
    for path in sorted((folder / section).glob("*.json")):
        yield read_case(path, known.get(path.name))


def draw_cases(section: str, seed: int) -> Iterator[Case]:
    """Yield instances of the kind that a section is about."""
    if section == "paper-scale":
        kinds = product((5, 8), DISTRIBUTIONS, range(2, 7))
        for number, (side, distribution, delta) in enumerate(kinds):
            name = f"side{side}-{distribution}-delta{delta}"
            yield _field(name, 1000, side, distribution, delta, seed * 20 + number)
    elif section == "large":
        yield from (large_field(10_000, distribution, seed) for distribution in DISTRIBUTIONS)
    elif section == "set-cover":
        # The optima are those published for the Steiner triple systems of these orders.
        yield from (_steiner(3, 18), _steiner(4, 61), _steiner(5, 198))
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

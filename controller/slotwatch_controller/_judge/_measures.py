"""What the devices' reports say about camera time and punctuality."""

import math
from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import dataclass
from itertools import accumulate

from slotwatch_protocol import Edge, Grid, Observation, Result


@dataclass(frozen=True)
class Timing:
    """How far frames and edges were from their due times; None if there were none."""

    p50_ms: float | None = None
    p99_ms: float | None = None
    max_ms: float | None = None


@dataclass(frozen=True)
class Measures:
    """Figures that are measured from the main stage's results, and not taken from the plan."""

    peak_on: int = 0
    camera_slots: int = 0  # summed over the slots: the cameras that exposed a frame
    last_slot: int = -1  # in which a camera exposed one
    timing: Timing = Timing()
    on_seconds: float = 0.0  # summed over the cameras: powered, warm-up and all


def measure(results: Iterable[tuple[str, Result]], grid: Grid, sensors: Container[str]) -> Measures:
    """Measure results that come slot by slot, each with its device."""
    # Three significant figures are enough to read, and bound the memory that percentiles need.
    distances_ms: Counter[float] = Counter()
    peak_on, camera_slots, slot = 0, 0, -1
    on: set[str] = set()
    on_seconds = 0.0
    for device, result in results:
        if isinstance(result, Observation) and device in sensors:
            if result.slot != slot:
                slot, on = result.slot, set()
            camera_slots += device not in on
            on.add(device)
            on_seconds += result.on_seconds
            peak_on = max(peak_on, len(on))
            distance = (result.start.time + result.end.time) / 2 - grid.middle(slot)
        elif isinstance(result, Edge) and result.slot is not None:
            distance = result.at.time - grid.boundary(result.slot)
        else:
            continue
        distances_ms[round(float(f"{abs(distance) * 1000:.3g}"), 3)] += 1
    timing = Timing(*(_percentile(distances_ms, percent) for percent in (50, 99, 100)))
    return Measures(peak_on, camera_slots, slot, timing, on_seconds)


def _percentile(counts: Counter[float], percent: int) -> float | None:
    rank = math.ceil(counts.total() * percent / 100)
    values = sorted(counts)
    ranks = accumulate(counts[value] for value in values)
    return next((value for value, top in zip(values, ranks, strict=True) if top >= rank), None)

"""What the devices' reports say about camera time and punctuality."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

from slotwatch_protocol import Edge, Failure, Learnt, Observation, Result

from .._store import BLOCK_SLOTS
from ._play import Play
from ._routing import was_on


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
    camera_slots: int = 0  # summed over the slots: the sensors that were on
    last_slot: int = -1  # in which one was
    timing: Timing = Timing()
    unrouted: int = 0  # pictures with no route to the sink


class Meter:
    """Counts results, which must come slot by slot. The counts of different slots add up."""

    def __init__(self, play: Play) -> None:
        #: The last slot in which a camera exposed a frame or, with links, any sensor was on.
        self.last_slot = -1
        #: By block and sensor: a bit for each slot in which it was on.
        self.on_slots: dict[int, dict[str, int]] = defaultdict(lambda: defaultdict(int))
        #: By block and sensor: the microseconds in use. Whole numbers give one sum in any order.
        self.in_use: dict[int, Counter[str]] = defaultdict(Counter)
        self._spec, self._grid = play.spec, play.grid
        self._on: set[str] = set()  # in the last slot
        self._slots_by_cameras_on: Counter[str] = Counter()
        self._distances_ms: Counter[str] = Counter()
        self._unrouted = 0

    def add(self, device: str, result: Result, *, routed: bool = True) -> None:
        """Count one more result."""
        if isinstance(result, Learnt) or result.slot is None or result.slot > self._spec.slots:
            return
        block, place = divmod(result.slot, BLOCK_SLOTS)
        on = isinstance(result, Observation) if self._spec.links is None else was_on(result)
        if on and device in self._spec.covers:
            if result.slot != self.last_slot:
                if self._on:
                    self._slots_by_cameras_on[str(len(self._on))] += 1
                self.last_slot, self._on = result.slot, set()
            self._on.add(device)
            self.on_slots[block][device] |= 1 << place
            if device in self._spec.relays and isinstance(result, Failure):  # it states no time
                self.in_use[block][device] += round(self._grid.slot_seconds * 1e6)
        if isinstance(result, Observation) and device in self._spec.covers:
            self._unrouted += not routed and device not in self._spec.relays
            self.in_use[block][device] += round(result.on_seconds * 1e6)
            distance = (result.start.time + result.end.time) / 2 - self._grid.middle(result.slot)
        elif isinstance(result, Edge):
            distance = result.at.time - self._grid.boundary(result.slot)
        else:
            return
        # Three significant figures are enough to read, and bound the memory that percentiles need.
        self._distances_ms[str(round(float(f"{abs(distance) * 1000:.3g}"), 3))] += 1

    def counts(self) -> dict[str, Counter[str]]:
        """Return the counts so far, by kind."""
        last = Counter([str(len(self._on))] if self._on else [])
        return {
            "cameras_on": self._slots_by_cameras_on + last,
            "distances_ms": self._distances_ms,
            "unrouted": +Counter(pictures=self._unrouted),
        }


def measures_of(counts: Mapping[str, Counter[str]], last_slot: int) -> Measures:
    """Return the figures that follow from a meter's counts, or from the sums of several."""
    slots = {int(on): n for on, n in counts.get("cameras_on", Counter()).items()}
    distances_ms = Counter(
        {float(ms): n for ms, n in counts.get("distances_ms", Counter()).items()}
    )
    return Measures(
        peak_on=max(slots, default=0),
        camera_slots=sum(on * n for on, n in slots.items()),
        last_slot=last_slot,
        timing=Timing(*(_percentile(distances_ms, percent) for percent in (50, 99, 100))),
        unrouted=counts.get("unrouted", Counter())["pictures"],
    )


def _percentile(counts: Counter[float], percent: int) -> float | None:
    rank = math.ceil(counts.total() * percent / 100)
    values = sorted(counts)
    ranks = accumulate(counts[value] for value in values)
    return next((value for value, top in zip(values, ranks, strict=True) if top >= rank), None)

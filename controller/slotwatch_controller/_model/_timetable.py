"""Who is meant to be on in each slot of a run, across every change of schedule."""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from hashlib import sha256
from itertools import count, pairwise
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict

_On = tuple[str, ...]


def _shared(slots: tuple[_On, ...]) -> tuple[_On, ...]:
    """Keep one copy of equal slots: a long period has few that differ."""
    distinct: dict[_On, _On] = {}
    return tuple(map(distinct.setdefault, slots, slots))


#: One period of a schedule: who is on in each slot.
Slots = Annotated[tuple[_On, ...], AfterValidator(_shared)]


class Layer(BaseModel):
    """A schedule that is in force from `first_slot` to `last_slot`, or to the end of the run.

    Slot s of the run plays slot s modulo the period, wherever the layer begins.
    """

    model_config = ConfigDict(frozen=True)

    schedule: Slots
    first_slot: int = 0
    last_slot: int | None = None

    @cached_property
    def _phases(self) -> dict[str, list[int]]:
        phases: dict[str, list[int]] = {}
        for phase, on in enumerate(self.schedule):
            for sensor in on:
                phases.setdefault(sensor, []).append(phase)
        return phases

    @property
    def sensors(self) -> Collection[str]:
        """The sensors that its schedule ever has on."""
        return self._phases.keys()

    @cached_property
    def fingerprint(self) -> str:
        """A name for it, which stays the same when it is ended."""
        return sha256(self.model_dump_json(exclude={"last_slot"}).encode()).hexdigest()[:32]

    def phases_of(self, sensors: Iterable[str]) -> list[int]:
        """Return, in order, the slots of one period in which any of `sensors` is on."""
        return sorted({phase for sensor in sensors for phase in self._phases.get(sensor, ())})

    def longest_gap(self, sensors: Iterable[str]) -> float:
        """Return the most slots from one in which any of `sensors` is on to the next."""
        if not (phases := self.phases_of(sensors)):
            return math.inf
        return max(b - a for a, b in pairwise([*phases, phases[0] + len(self.schedule)]))

    def touches(self, first: int, last: int) -> bool:
        """Say whether this layer is in force in any slot from `first` to `last`."""
        end = last if self.last_slot is None else min(last, self.last_slot)
        return max(first, self.first_slot) <= end

    def ended_by(self, slot: int) -> "Layer":
        """Return this layer, in force up to `slot` at the latest."""
        last = slot if self.last_slot is None else min(slot, self.last_slot)
        return self.model_copy(update={"last_slot": last})

    def keeping(self, choose: Callable[[_On], Collection[str]]) -> "Layer":
        """Return this layer with only those on, in each slot, that `choose` picks from it."""
        chosen = {on: choose(on) for on in set(self.schedule)}
        kept = {on: tuple(sensor for sensor in on if sensor in chosen[on]) for on in chosen}
        schedule = tuple(map(kept.__getitem__, self.schedule))
        return Layer(schedule=schedule, first_slot=self.first_slot, last_slot=self.last_slot)

    def trimmed(self) -> "Layer":
        """Return a layer that plays the same, and whose period is no longer than it lasts."""
        first, last, period = self.first_slot, self.last_slot, len(self.schedule)
        if last is None or not 0 < (length := last - first + 1) < period:
            return self
        slots = (first + (phase - first) % length for phase in range(length))
        schedule = tuple(self.schedule[slot % period] for slot in slots)
        return Layer(schedule=schedule, first_slot=first, last_slot=last)

    def activations(self, sensor: str, first: int, last: int) -> Iterator[int]:
        """Yield, in order, the slots from `first` to `last` in which this layer has `sensor` on."""
        if not (phases := self._phases.get(sensor)):
            return
        last = last if self.last_slot is None else min(last, self.last_slot)
        period = len(self.schedule)
        periods, phase = divmod(max(first, self.first_slot), period)
        for number in count(periods * len(phases) + bisect_left(phases, phase)):
            periods, place = divmod(number, len(phases))
            if (slot := periods * period + phases[place]) > last:
                return
            yield slot


class Timetable:
    """Layers laid over each other: a sensor is on when any of them has it on."""

    def __init__(self, layers: Iterable[Layer]) -> None:
        self.layers = tuple(layers)

    @cached_property
    def sensors(self) -> set[str]:
        """The sensors that any layer ever has on."""
        return {sensor for layer in self.layers for sensor in layer.sensors}

    def activations(self, sensor: str, first: int, last: int) -> list[int]:
        """Return, in order, the slots from `first` to `last` in which `sensor` is on."""
        return sorted({s for layer in self.layers for s in layer.activations(sensor, first, last)})

    def sensors_on(self, slot: int) -> set[str]:
        """Return the sensors that are on in `slot`."""
        in_force = (layer.schedule for layer in self.layers if layer.touches(slot, slot))
        return {
            name for schedule in in_force if schedule for name in schedule[slot % len(schedule)]
        }

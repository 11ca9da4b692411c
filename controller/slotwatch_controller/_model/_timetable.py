"""Who is meant to be on in each slot of a run, across every change of schedule."""

from collections.abc import Iterable
from functools import cached_property

from pydantic import BaseModel, ConfigDict


class Layer(BaseModel):
    """A schedule that is in force from `first_slot` to `last_slot`, or to the end of the run.

    Slot s of the run plays slot s modulo the period, wherever the layer begins.
    """

    model_config = ConfigDict(frozen=True)

    schedule: tuple[tuple[str, ...], ...]
    first_slot: int = 0
    last_slot: int | None = None

    @cached_property
    def _phases(self) -> dict[str, list[int]]:
        phases: dict[str, list[int]] = {}
        for phase, on in enumerate(self.schedule):
            for sensor in on:
                phases.setdefault(sensor, []).append(phase)
        return phases

    def touches(self, first: int, last: int) -> bool:
        """Say whether this layer is in force in any slot from `first` to `last`."""
        end = last if self.last_slot is None else min(last, self.last_slot)
        return max(first, self.first_slot) <= end

    def ended_by(self, slot: int) -> "Layer":
        """Return this layer, in force up to `slot` at the latest."""
        last = slot if self.last_slot is None else min(slot, self.last_slot)
        return Layer(schedule=self.schedule, first_slot=self.first_slot, last_slot=last)

    def activations(self, sensor: str, first: int, last: int) -> set[int]:
        """Return the slots from `first` to `last` in which this layer has `sensor` on."""
        first = max(first, self.first_slot)
        last = last if self.last_slot is None else min(last, self.last_slot)
        period = len(self.schedule)
        return {
            slot
            for phase in self._phases.get(sensor, ())
            for slot in range(first + (phase - first) % period, last + 1, period)
        }


class Timetable:
    """Layers laid over each other: a sensor is on when any of them has it on."""

    def __init__(self, layers: Iterable[Layer]) -> None:
        self.layers = tuple(layers)
        self.sensors = {name for layer in self.layers for on in layer.schedule for name in on}

    def activations(self, sensor: str, first: int, last: int) -> list[int]:
        """Return, in order, the slots from `first` to `last` in which `sensor` is on."""
        return sorted({s for layer in self.layers for s in layer.activations(sensor, first, last)})

    def sensors_on(self, slot: int) -> set[str]:
        """Return the sensors that are on in `slot`."""
        in_force = (layer.schedule for layer in self.layers if layer.touches(slot, slot))
        return {
            name for schedule in in_force if schedule for name in schedule[slot % len(schedule)]
        }

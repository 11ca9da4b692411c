"""The single activations that carry every target from one schedule to the next.

Each layer that is made here holds the routes of its own looks. So any overlap of them is connected.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import islice

from ..._model import Layer, Routes, Timetable

#: By target: the sensors that cover it, and can be relied on.
Covering = Mapping[str, Sequence[str]]


def early_looks(
    layers: Sequence[Layer],
    covering: Covering,
    overdue: Collection[str],
    routes: Routes,
    *,
    usable: Collection[str],
    slot: int,
    reach: int,
) -> Layer | None:
    """Return what must be added so that each target is seen soon after `slot`.

    The `overdue` ones, whose camera was lost, are seen at once. The others are seen within `reach`
    slots, which is what keeps a handover short however long the windows are. Routes go through
    the `usable` sensors.
    """
    looks = _Looks()
    for number, (target, sensors) in enumerate(covering.items()):
        last = slot if target in overdue else slot + reach
        if not _first_look(layers, sensors, slot, last) and not looks.sees(sensors, by=last):
            looks.add(slot if target in overdue else slot + number % (reach + 1), sensors[0])
    return looks.layer(lambda _, wanted: routes.carrying(wanted, usable))


def bridge(
    old: Sequence[Layer], new: Layer, covering: Covering, routes: Routes, *, slot: int
) -> Layer | None:
    """Return what must be kept of the `old` layers, if they are to end before `slot`.

    Each target keeps its next look, if that is an old one. So no gap that spans the switch is any
    longer than it would have been, and from that look on, the new schedule's own are soon enough.
    """
    looks = _Looks()
    for sensors in covering.values():
        first = _first_look([new], sensors, slot, slot + len(new.schedule))
        kept = first and _first_look(old, sensors, slot, first[0] - 1)
        if kept and not looks.sees(sensors, by=kept[0]):
            looks.add(*kept)
    before = Timetable(old)
    return looks.layer(lambda at, wanted: routes.carrying(wanted, before.sensors_on(at)))


def connected_part(layer: Layer, routes: Routes, usable: set[str]) -> Layer:
    """Return `layer` with only the `usable` sensors on, and only where they have a route."""
    return layer.keeping(lambda on: routes.connected(usable.intersection(on)))


def kept_for(
    sensors: set[str], layers: Iterable[Layer], routes: Routes, *, slot: int
) -> list[Layer]:
    """Return all that `layers` have for `sensors` and their routes, from `slot` on.

    A camera that is out of reach plays these, and may take a new command at any moment. If that
    moved its slots, no bridge could be laid in time.
    """
    parts = dict.fromkeys(
        (
            layer.keeping(lambda on: routes.carrying(sensors.intersection(on), on)).schedule,
            max(slot, layer.first_slot),
            layer.last_slot,
        )
        for layer in layers
    )
    return [
        Layer(schedule=schedule, first_slot=first, last_slot=last)
        for schedule, first, last in parts
        if any(schedule) and (last is None or first <= last)
    ]


def _first_look(
    layers: Iterable[Layer], sensors: Sequence[str], first: int, last: int
) -> tuple[int, str] | None:
    """Return the earliest slot from `first` to `last` with one of `sensors` on, and that sensor."""
    looks = (
        (slot, sensor)
        for layer in layers
        for sensor in sensors
        for slot in islice(layer.activations(sensor, first, last), 1)
    )
    return min(looks, default=None)


class _Looks:
    def __init__(self) -> None:
        self._slots: defaultdict[str, set[int]] = defaultdict(set)

    def add(self, slot: int, sensor: str) -> None:
        self._slots[sensor].add(slot)

    def sees(self, sensors: Iterable[str], *, by: int) -> bool:
        return any(slot <= by for sensor in sensors for slot in self._slots.get(sensor, ()))

    def layer(self, routed: Callable[[int, list[str]], set[str]]) -> Layer | None:
        """Return the looks. `routed` gives who must be on in a slot for some sensors to look."""
        looking = defaultdict(list)
        for sensor, slots in self._slots.items():
            for slot in slots:
                looking[slot].append(sensor)
        if not looking:
            return None
        first, last = min(looking), max(looking)
        schedule: list[tuple[str, ...]] = [()] * (last - first + 1)
        for slot, sensors in looking.items():
            schedule[slot % len(schedule)] = tuple(sorted(routed(slot, sensors)))
        return Layer(schedule=tuple(schedule), first_slot=first, last_slot=last)

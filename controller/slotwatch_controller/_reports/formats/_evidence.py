"""Chooses which of a run's kept pictures its page shows."""

from base64 import b64encode
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from ..._judge import Report, proofs
from ..._model import sensors_by_target
from ..._store import Store
from ._words import slots_of

_MOST_OF_A_KIND = 12
_MOST_BYTES = 4_000_000


class Exhibit(NamedTuple):
    """A picture, and what it is evidence of."""

    target: str
    status: str
    caption: str
    device: str
    slot: int


def exhibits(store: Store, report: Report) -> list[tuple[Exhibit, str]]:
    """Return a bounded number of exhibits, the worst news first, each with its JPEG in base64."""
    slots: dict[str, set[int]] = {}
    frames = set(store.pictures(report.run))
    for device, slot in frames:
        slots.setdefault(device, set()).add(slot)
    kept = {
        target: {sensor: slots[sensor] for sensor in sensors if sensor in slots}
        for target, sensors in sensors_by_target(report.spec).items()
    }
    false = (
        Exhibit(target, "false", "The LED was dark, and was seen lit.", device, slot)
        for target, device, slot in report.false_detections
        if slot in slots.get(device, ())
    )
    kinds = _misses(report, kept), false, _proofs(store, report, frames)
    chosen, room = [], _MOST_BYTES
    for exhibit in chain.from_iterable(islice(kind, _MOST_OF_A_KIND) for kind in kinds):
        jpeg = store.picture(report.run, exhibit.device, exhibit.slot)
        if jpeg and len(jpeg) <= room:
            room -= len(jpeg)
            chosen.append((exhibit, b64encode(jpeg).decode()))
    return chosen


def _misses(report: Report, kept: dict[str, dict[str, set[int]]]) -> Iterator[Exhibit]:
    shown = set()
    for miss in report.missed:
        target, first, last = miss.event
        pictures = [
            (max(first - slot, slot - last, 0), device != miss.device, device, slot)
            for device, slots in kept[target].items()
            for slot in slots
        ]
        if not pictures:
            continue
        distance, _, device, slot = min(pictures)
        if distance <= 2 * report.spec.windows[target] and (target, device, slot) not in shown:
            shown.add((target, device, slot))
            caption = f"{slots_of(miss.event).capitalize()}: {miss.cause}."
            caption += " This is the nearest picture." if distance else ""
            yield Exhibit(target, "missed", caption, device, slot)


def _proofs(store: Store, report: Report, frames: set[tuple[str, int]]) -> Iterator[Exhibit]:
    for event, status, _, device, slot in proofs(store, report.run, among=frames) if frames else ():
        assert device is not None
        assert slot is not None
        yield Exhibit(event.target, status, f"{slots_of(event).capitalize()}.", device, slot)

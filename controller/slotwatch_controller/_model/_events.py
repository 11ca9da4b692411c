"""When each target's LED is to be lit. The same spec always gives the same events."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from .._errors import InputError
from ._spec import RunSpec
from ._timetable import Layer


class Event(NamedTuple):
    """A target's LED, lit from the start of `first_slot` to the end of `last_slot`."""

    target: str
    first_slot: int
    last_slot: int


def check_length(spec: RunSpec) -> None:
    """Raise InputError unless slots can be timed, and each target has room for an event."""
    if not 0.001 <= spec.slot_seconds <= 1e7:
        raise InputError(
            f"A run cannot have slots of {spec.slot_seconds:g} s. Give --slot from 0.001 to 1e7."
        )
    target = max(spec.windows, key=spec.windows.__getitem__)
    window = spec.windows[target]
    if spec.slots < 3 * window:
        raise InputError(
            f"A run of {spec.slots} slots is too short: target {target!r} has a window of {window},"
            f" and a run needs three times the largest window. Give --slots {3 * window} or more."
        )


def plan_events(spec: RunSpec) -> Iterator[Event]:
    """Check the run's length at once, then yield its events, target by target and in order."""
    check_length(spec)
    return iter(()) if spec.events == "none" else _events(spec)


def _events(spec: RunSpec) -> Iterator[Event]:
    period, layer = len(spec.schedule), Layer(schedule=spec.schedule)
    sensors = sensors_by_target(spec)
    for target, window in spec.windows.items():
        room = range(window, spec.slots - 2 * window + 1)
        if spec.events == "worst":
            starts = _worst_starts(room, window, period, layer.phases_of(sensors[target]))
        else:
            starts = _random_starts(room, window, period, Random(f"{spec.seed}:{target}"))
        for start in starts:
            yield Event(target, start, start + window - 1)


def sensors_by_target(spec: RunSpec) -> dict[str, list[str]]:
    """Return, for each target, the sensors that cover it."""
    sensors: dict[str, list[str]] = {target: [] for target in spec.windows}
    for sensor, targets in spec.covers.items():
        for target in sensors.keys() & set(targets):
            sensors[target].append(sensor)
    return sensors


def _random_starts(room: range, window: int, period: int, random: Random) -> Iterator[int]:
    """Leave gaps of one to two windows, steering to the phases that have been tried least."""
    tried: Counter[int] = Counter()
    earliest = room.start
    while allowed := range(earliest, min(earliest + window + 1, room.stop)):
        least = min(tried[start % period] for start in allowed)
        start = random.choice([start for start in allowed if tried[start % period] == least])
        tried[start % period] += 1
        yield start
        earliest = start + 2 * window


def _worst_starts(room: range, window: int, period: int, seen: list[int]) -> Iterator[int]:
    """Start where the wait for a camera is longest, and take such phases in turn."""
    waits = {start % period: _wait(start % period, period, seen) for start in room[:period]}
    longest = max(waits.values())
    worst = {phase for phase, wait in waits.items() if wait == longest}
    untried = set(worst)
    earliest = room.start
    while True:
        ahead = range(earliest, room.stop)
        start = next((slot for slot in ahead if slot % period in untried), None)
        if start is not None:
            untried.remove(start % period)
            yield start
            earliest = start + 2 * window
        elif untried == worst:
            return
        if start is None or not untried:
            untried = set(worst)


def _wait(phase: int, period: int, seen: list[int]) -> int:
    """Count the unseen slots from `phase` on; a whole period if the target is never seen."""
    if not seen:
        return period
    return (seen[bisect_left(seen, phase) % len(seen)] - phase) % period

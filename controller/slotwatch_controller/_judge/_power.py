"""For how long each sensor was on power, and how many were at once.

A sensor with a switch is counted from its switchings. One with none can only be counted as in use.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate

from .._store import BLOCK_SLOTS, Store, Switching
from ._bits import stretches
from ._play import Play

_Span = tuple[float, float]
#: A clock that was wrong by no more than this is not worth a warning.
_TRIFLING_SECONDS = 1.0


@dataclass(frozen=True)
class PowerUse:
    """What the sensors drew in the slots that were played, and how far that is known."""

    peak: int = 0
    switched_seconds: dict[str, float] = field(default_factory=dict)  # by sensor: on power
    unswitched_seconds: dict[str, float] = field(default_factory=dict)  # by sensor: in use
    unheard: tuple[str, ...] = ()  # counted as on since they fell silent
    left_on: tuple[str, ...] = ()  # the others that were never reported off, once a run has ended
    miswired: tuple[str, ...] = ()  # whose cameras needed no boot, and so may never be off
    misdated: tuple[str, ...] = ()  # switched off at a time that their clocks put in doubt


def count_power(
    store: Store, play: Play, block: int, on_slots: Mapping[str, int], in_use: Mapping[str, int]
) -> dict[str, Counter[str]]:
    """Return one block's counts, by kind. The counts of different blocks add up.

    By sensor, `on_slots` has a bit for each of the block's slots in which it was at work, and
    `in_use` has the microseconds that its frames stated, or that a relay's slots lasted.
    """
    grid, origin = play.grid, block * BLOCK_SLOTS
    start = grid.boundary(max(origin, play.first_slot))
    end = grid.boundary(min(origin + BLOCK_SLOTS, play.slots_played))
    if start >= end:
        on_slots, in_use = {}, {}
    any_switch = store.has_switchings(play.run) or bool(play.unheard)
    switched, unswitched = Counter[str](), Counter[str]()
    spans: list[_Span] = []
    for sensor in play.spec.covers if any_switch else on_slots:
        own = _switchings(store, play, sensor, start, end) if any_switch else []
        powered = list(_spans_on(own, start, end))
        switched[sensor] = sum(round((off - on) * 1e6) for on, off in powered)
        if not own or any(switching.on is None for switching in own):
            unswitched[sensor] = in_use.get(sensor, 0)
            powered += [
                (grid.boundary(origin + slots.start), grid.boundary(origin + slots.stop))
                for slots in stretches(on_slots.get(sensor, 0))
            ]
        spans += _joined(powered)
    steps = sorted([(on, 1) for on, _ in spans] + [(off, -1) for _, off in spans])
    peak = max(accumulate(step for _, step in steps), default=0)
    return {
        "switched": +switched,
        "unswitched": +unswitched,
        "peak_powered": Counter([str(peak)] if peak else []),
    }


def power_use(store: Store, play: Play, counts: Mapping[str, Counter[str]]) -> PowerUse:
    """Return the figures that follow from the summed counts of all blocks."""
    states: dict[str, bool | None] = dict.fromkeys(play.spec.covers)
    for sensor in states if store.has_switchings(play.run) else ():
        for last in store.switchings(play.run, sensor, math.inf, math.inf):
            states[sensor] = last.on
    unheard = tuple(sensor for sensor in states if sensor in play.unheard)
    states |= dict.fromkeys(unheard, True)

    def seconds(kind: str, *, with_switch: bool) -> dict[str, float]:
        microseconds = counts.get(kind, Counter())
        return {
            sensor: microseconds[sensor] / 1e6
            for sensor, on in states.items()
            if microseconds[sensor] or (on is not None) == with_switch
        }

    return PowerUse(
        peak=max(map(int, counts.get("peak_powered", ())), default=0),
        switched_seconds=seconds("switched", with_switch=True),
        unswitched_seconds=seconds("unswitched", with_switch=False),
        unheard=unheard,
        left_on=tuple(s for s, on in states.items() if on and play.ended and s not in unheard),
        miswired=tuple(n.device for n in store.notes_of_kind(play.run, "miswired") if n.device),
        misdated=_misdated(store, play),
    )


def _misdated(store: Store, play: Play) -> tuple[str, ...]:
    """Return the sensors that may have been switched off later than they said."""
    doubts = store.doubts(play.run, play.grid.boundary(play.first_slot))
    found = {
        device
        for device, first, last, seconds in (doubts if store.has_switchings(play.run) else ())
        if seconds > _TRIFLING_SECONDS
        for time, on in store.switchings(play.run, device, first, last)
        if on is False and time >= first
    }
    return tuple(sorted(found))


def _switchings(store: Store, play: Play, sensor: str, start: float, end: float) -> list[Switching]:
    """Return a sensor's switchings. Once it is not heard, it may be on for all that is known."""
    since = play.unheard.get(sensor, math.inf)
    known = [each for each in store.switchings(play.run, sensor, start, end) if each.time < since]
    return [*known, Switching(since, on=True)] if since < end else known


def _spans_on(switchings: list[Switching], start: float, end: float) -> Iterator[_Span]:
    ends = [following.time for following in switchings[1:]] + [end]
    for (time, on), until in zip(switchings, ends, strict=False):
        if on and max(time, start) < min(until, end):
            yield max(time, start), min(until, end)


def _joined(spans: Iterable[_Span]) -> list[_Span]:
    """Return one sensor's spans with those that overlap made one, so that it counts once."""
    joined: list[_Span] = []
    for on, off in sorted(spans):
        if joined and on <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(off, joined[-1][1])
        else:
            joined.append((on, off))
    return joined

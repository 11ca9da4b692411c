"""When an LED was certainly lit and certainly dark, by the edges that its daemon reported."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

from slotwatch_protocol import Edge, Grid

from .._model import Event

#: How far from its due time an edge may be, in slots, with its error bound counted against it.
EDGE_TOLERANCE = 0.25


class Interval(NamedTuple):
    """A stretch of run time."""

    start: float
    end: float

    def holds(self, other: "Interval") -> bool:
        """Say whether `other` lies wholly inside."""
        return self.start <= other.start and other.end <= self.end

    def overlaps(self, other: "Interval") -> bool:
        """Say whether the two have more than an instant in common."""
        return self.start < other.end and other.start < self.end


class Lighting(NamedTuple):
    """When an event was lit: narrowed by its edges' error bounds, and widened by them."""

    certain: Interval
    possible: Interval


class Cycle(NamedTuple):
    """An event and the gap after it. A run's first cycle has only the gap."""

    event: Event | None
    lighting: Lighting | str  # or why the edges cannot be relied on
    dark: Interval | None
    strays: list[Edge]


class _Stretch(NamedTuple):
    """The edges, in order, from half a slot before one event to half a slot before the next."""

    event: Event | None
    edges: list[Edge]
    on: Edge | None
    off: Edge | None


def cycles(events: Iterable[Event], edges: Iterable[Edge], grid: Grid) -> Iterator[Cycle]:
    """Match one target's edges to its events. Both must come earliest first."""
    for this, following in pairwise(chain(_stretches(events, edges, grid), [None])):
        assert this is not None
        strays = [edge for edge in this.edges if edge.lit and edge is not this.on]
        yield Cycle(this.event, _lighting(this, grid), _dark(this, following, grid), strays)


def _stretches(events: Iterable[Event], edges: Iterable[Edge], grid: Grid) -> Iterator[_Stretch]:
    remaining = iter(edges)
    edge = next(remaining, None)
    for event, following in pairwise(chain([None], events, [None])):
        end = math.inf if following is None else grid.middle(following.first_slot - 1)
        own = []
        while edge is not None and edge.at.time < end:
            own.append(edge)
            edge = next(remaining, None)
        on = off = None
        if event is not None:
            on = next((e for e in own if e.lit and e.slot == event.first_slot), None)
            off = next((e for e in own if not e.lit and e.slot == event.last_slot + 1), None)
        yield _Stretch(event, own, on, off)


def _lighting(stretch: _Stretch, grid: Grid) -> Lighting | str:
    event, edges, on, off = stretch
    if event is None or on is None:
        return "the LED was not reported lit"
    if off is None:
        return "the LED was not reported dark at the end of the event"
    for edge, slot in ((on, event.first_slot), (off, event.last_slot + 1)):
        distance = abs(edge.at.time - grid.boundary(slot)) + edge.at.error
        if distance > EDGE_TOLERANCE * grid.slot_seconds:
            return "an edge may be more than a quarter slot off"
    if any(
        not edge.lit and edge.at.latest > on.at.earliest and edge.at.earliest < off.at.earliest
        for edge in edges
    ):
        return "the LED went dark during the event"
    return Lighting(
        certain=Interval(on.at.latest, off.at.earliest),
        possible=Interval(on.at.earliest, off.at.latest),
    )


def _dark(stretch: _Stretch, following: _Stretch | None, grid: Grid) -> Interval | None:
    """Find the gap after an event.

    A daemon can light an LED and die before it writes that down. So the LED is in doubt from an
    event's planned start until it is reported dark, whether or not it was reported lit.
    """
    event, edges, on, off = stretch
    planned = -math.inf if event is None else grid.boundary(event.first_slot)
    if on is not None:
        edges = edges[edges.index(on) + 1 :]
    went_dark = next(
        (e for e in edges if not e.lit and (e.at.time if e is off else e.at.earliest) > planned),
        None,
    )
    if went_dark is None:
        return None
    later = edges[edges.index(went_dark) :] + (following.edges if following else [])
    ends = [edge.at.earliest for edge in later if edge.lit]
    if following and following.event and following.on is None:
        ends.append(grid.boundary(following.event.first_slot))
    dark = Interval(went_dark.at.latest, min(ends, default=math.inf))
    return dark if dark.start < dark.end else None

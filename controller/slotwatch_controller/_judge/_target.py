"""The judgement of one target's events: a pure function of its evidence."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from slotwatch_protocol import Edge, Grid, LedState

from .._model import Event, Timetable
from ._captures import CAUSES, DOUBT_SLOTS, Capture
from ._findings import AWAITED, NOT_PLAYED, STRADDLED, FalseDetection, Finding, Outcome, StrayEdge
from ._intervals import Interval, Lighting, cycles
from ._play import Play

T = TypeVar("T")


@dataclass(frozen=True)
class Evidence:
    """What one target's LED daemon, and the sensors that cover it, reported."""

    target: str
    sensors: Sequence[str]
    captures: Sequence[Capture]  # in any order
    edges: Iterable[Edge]  # earliest first


class _Frame(NamedTuple):
    reach: Interval  # beyond which it bears on nothing
    exposure: Interval
    state: LedState
    device: str
    slot: int
    doubted: bool
    routed: bool

    def bears_on(self, event: Event) -> bool:
        near = event.first_slot - DOUBT_SLOTS <= self.slot <= event.last_slot + DOUBT_SLOTS
        return near or not self.doubted


class _Cursor(Generic[T]):
    """A view that moves forwards over items that are sorted by the start of their span."""

    def __init__(
        self, read: Callable[[], Iterable[T]], span: Callable[[T], tuple[float, float]]
    ) -> None:
        self._read, self._span = read, span
        self._items: Iterator[T] | None = None
        self._held: deque[T] = deque()

    def near(self, start: float, end: float) -> Iterable[T]:
        """Return every item that touches `start` to `end`, and perhaps some others."""
        held, span = self._held, self._span
        while held and span(held[0])[1] < start:
            held.popleft()
        if self._items is None:
            self._items = iter(self._read())
        if not held or span(held[-1])[0] <= end:
            for item in self._items:
                first, last = span(item)
                if last >= start:
                    held.append(item)
                if first > end:
                    break
        return held


def judge_events(
    play: Play, timetable: Timetable, evidence: Evidence, events: Iterable[Event]
) -> Iterator[Finding]:
    """Yield an outcome for each event, and every false detection and stray edge."""
    target = _Target(play, timetable, evidence)
    dark_before = False
    for event, lighting, gap, strays in cycles(events, evidence.edges, play.grid):
        yield from (StrayEdge(evidence.target, edge.at.time) for edge in strays)
        outcome = None if event is None else target.judge_event(event, lighting)
        dark_after = False
        for frame in target.frames_inside(gap) if gap else ():
            dark_after |= frame.state == "dark" and frame.routed
            if frame.state == "lit":
                yield FalseDetection(evidence.target, frame.device, frame.slot)
        if outcome is not None:
            if outcome.status == "captured" and not (dark_before and dark_after):
                side = "after" if dark_before else "before"
                cause = f"no frame shows the LED dark {side} the event"
                outcome = outcome._replace(status="inconclusive", cause=cause)
            yield outcome
        dark_before = dark_after


class _Target:
    """One target's evidence, which must be asked about in order of time."""

    def __init__(self, play: Play, timetable: Timetable, evidence: Evidence) -> None:
        self._play, self._timetable, self._sensors = play, timetable, evidence.sensors
        self._frames = _Cursor[_Frame](
            lambda: sorted(_fresh_frames(evidence, play.grid), key=lambda f: f.reach.start),
            lambda frame: frame.reach,
        )
        self._captures = _Cursor[Capture](
            lambda: sorted(evidence.captures, key=lambda c: c.slot), lambda c: (c.slot, c.slot)
        )

    def frames_inside(self, interval: Interval) -> Iterator[_Frame]:
        return (frame for frame in self._frames.near(*interval) if interval.holds(frame.exposure))

    def judge_event(self, event: Event, lighting: Lighting | str) -> Outcome:
        """Judge an event by its own frames, leaving the gaps beside it to the caller."""
        if event.last_slot >= self._play.slots_played:
            return Outcome(event, "inconclusive", NOT_PLAYED)
        if isinstance(lighting, str):
            return Outcome(event, "inconclusive", lighting)
        doubtful = None
        for frame in self._frames.near(*lighting.possible):
            if frame.state != "lit" or not (frame.routed and frame.bears_on(event)):
                continue
            if lighting.certain.holds(frame.exposure):
                return Outcome(event, "captured", None, frame.device, frame.slot)
            if lighting.possible.overlaps(frame.exposure):
                doubtful = frame
        if doubtful is not None:
            return Outcome(event, "inconclusive", STRADDLED, doubtful.device, doubtful.slot)
        return self._miss(event)

    def _miss(self, event: Event) -> Outcome:
        _, first, last = event
        causes = {
            (slot, sensor): "camera offline"
            for sensor in self._sensors
            for slot in self._timetable.activations(sensor, first, last)
        }
        for capture in self._captures.near(first, last):
            if first <= capture.slot <= last and capture.routed:
                causes[capture.slot, capture.device] = capture.cause
        if not causes:
            return Outcome(event, "missed", "no camera scheduled")
        if not self._play.ended and "camera offline" in causes.values():
            return Outcome(event, "inconclusive", AWAITED)
        slot, sensor = min(causes, key=lambda key: (CAUSES.index(causes[key]), key))
        return Outcome(event, "missed", causes[slot, sensor], sensor, slot)


def _fresh_frames(evidence: Evidence, grid: Grid) -> Iterator[_Frame]:
    for capture in evidence.captures:
        slot, exposure, reach = capture.slot, capture.exposure, capture.stated
        if exposure and reach:
            if doubted := capture.doubted:
                start, end = (
                    grid.boundary(slot - DOUBT_SLOTS),
                    grid.boundary(slot + DOUBT_SLOTS + 1),
                )
                reach = Interval(min(reach.start, start), max(reach.end, end))
            state = capture.leds.get(evidence.target, "unknown")
            yield _Frame(reach, exposure, state, capture.device, slot, doubted, capture.routed)

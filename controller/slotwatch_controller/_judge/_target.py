"""The judgement of one target: a pure function of streams, which holds a few windows at a time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from slotwatch_protocol import Edge, Failure, Grid, LedState, Observation

from .._model import Event, Timetable
from ._findings import NOT_PLAYED, FalseDetection, Finding, Outcome, StrayEdge
from ._intervals import Interval, Lighting, cycles

T = TypeVar("T")
Capture = tuple[str, Observation | Failure]

#: Of a miss's several causes, the one that is told is that of the activation that got furthest.
_CAUSES = ("not seen in the frame", "capture failed", "command late", "camera offline")


@dataclass(frozen=True)
class Play:
    """How a run was played. Until it has `ended`, a result that is absent may still come."""

    grid: Grid
    timetable: Timetable
    slots_played: int
    ended: bool


@dataclass(frozen=True)
class Evidence:
    """What the sensors that cover one target reported."""

    target: str
    sensors: Sequence[str]
    frames: Iterable[tuple[str, Observation]]  # by the earliest start of their exposure
    captures: Callable[[], Iterable[Capture]]  # by slot; read only to explain a miss


class _Frame(NamedTuple):
    exposure: Interval
    state: LedState
    device: str
    slot: int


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
    play: Play, evidence: Evidence, events: Iterable[Event], edges: Iterable[Edge]
) -> Iterator[Finding]:
    """Yield an outcome for each event, and every false detection and stray edge."""
    target = _Target(play, evidence)
    dark_before = False
    for event, lighting, gap, strays in cycles(events, edges, play.grid):
        yield from (StrayEdge(evidence.target, edge.at.time) for edge in strays)
        outcome = None if event is None else target.judge_event(event, lighting)
        dark_after = False
        for frame in target.frames_inside(gap) if gap else ():
            dark_after |= frame.state == "dark"
            if frame.state == "lit":
                yield FalseDetection(evidence.target, frame.device, frame.slot)
        if outcome is not None:
            if outcome.status == "captured" and not (dark_before and dark_after):
                side = "after" if dark_before else "before"
                cause = f"no frame shows the LED dark {side} the event"
                outcome = outcome._replace(status="inconclusive", cause=cause)
            yield outcome
        dark_before = dark_after


def judge_windows(play: Play, evidence: Evidence, windows: Iterable[Event]) -> Iterator[Outcome]:
    """Yield an outcome for each window of a run with no events: it needs one fresh frame."""
    return map(_Target(play, evidence).judge_window, windows)


class _Target:
    """One target's evidence, which must be asked about in order of time."""

    def __init__(self, play: Play, evidence: Evidence) -> None:
        self._play = play
        self._sensors = evidence.sensors
        self._frames = _Cursor[_Frame](lambda: _fresh_frames(evidence), lambda f: f.exposure)
        self._captures = _Cursor[Capture](evidence.captures, lambda c: (c[1].slot, c[1].slot))

    def frames_inside(self, interval: Interval) -> Iterator[_Frame]:
        return (frame for frame in self._frames.near(*interval) if interval.holds(frame.exposure))

    def judge_event(self, event: Event, lighting: Lighting | str) -> Outcome:
        """Judge an event by its own frames, leaving the gaps beside it to the caller."""
        if event.last_slot >= self._play.slots_played:
            return Outcome(event, "inconclusive", NOT_PLAYED)
        if isinstance(lighting, str):
            return Outcome(event, "inconclusive", lighting)
        lit = (frame for frame in self._frames.near(*lighting.possible) if frame.state == "lit")
        return self._outcome(event, lighting, lit)

    def judge_window(self, window: Event) -> Outcome:
        if window.last_slot >= self._play.slots_played:
            return Outcome(window, "inconclusive", NOT_PLAYED)
        grid = self._play.grid
        span = Interval(grid.boundary(window.first_slot), grid.boundary(window.last_slot + 1))
        return self._outcome(window, Lighting(span, span), self._frames.near(*span))

    def _outcome(self, event: Event, lighting: Lighting, frames: Iterable[_Frame]) -> Outcome:
        doubtful = None
        for frame in frames:
            if lighting.certain.holds(frame.exposure):
                return Outcome(event, "captured", None, frame.device, frame.slot)
            if lighting.possible.overlaps(frame.exposure):
                doubtful = frame
        if doubtful is not None:
            cause = "the frame may have been exposed before or after"
            return Outcome(event, "inconclusive", cause, doubtful.device, doubtful.slot)
        return self._miss(event)

    def _miss(self, event: Event) -> Outcome:
        _, first, last = event
        causes = {
            (slot, sensor): "camera offline"
            for sensor in self._sensors
            for slot in self._play.timetable.activations(sensor, first, last)
        }
        for sensor, result in self._captures.near(first, last):
            if first <= result.slot <= last:
                causes[result.slot, sensor] = _cause(result)
        if not causes:
            return Outcome(event, "missed", "no camera scheduled")
        if not self._play.ended and "camera offline" in causes.values():
            return Outcome(event, "inconclusive", "results may still be on their way")
        slot, sensor = min(causes, key=lambda key: (_CAUSES.index(causes[key]), key))
        return Outcome(event, "missed", causes[slot, sensor], sensor, slot)


def _fresh_frames(evidence: Evidence) -> Iterator[_Frame]:
    for device, frame in evidence.frames:
        if frame.quality == "fresh":
            exposure = Interval(frame.start.earliest, max(frame.start.latest, frame.end.latest))
            yield _Frame(exposure, frame.leds.get(evidence.target, "unknown"), device, frame.slot)


def _cause(result: Observation | Failure) -> str:
    if isinstance(result, Failure):
        return result.cause
    return "capture failed" if result.quality == "repeated" else "not seen in the frame"

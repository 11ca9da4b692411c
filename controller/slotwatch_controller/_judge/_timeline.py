"""Some slots of a run, as cameras and events. The judge's own functions decide each outcome."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from slotwatch_protocol import Edge, Failure, Observation, Result

from .._model import Event, RunSpec, Timetable
from .._store import Ending, Store
from ._bits import stretches
from ._captures import Doubts
from ._events import in_doubt
from ._findings import Outcome
from ._play import Play, play_of
from ._routing import NO_ROUTE, routed_results, was_on
from ._target import Evidence, judge_events
from ._totals import Totals
from ._windows import Windows

#: While a run plays, results get this many slots to arrive before their absence is shown.
_GRACE_SLOTS = 2
#: The neighbours of an event are looked for within two periods, but no longer ones than this.
_MOST_PERIOD = 500


class _Question(NamedTuple):
    """A target's events to judge, and the slots whose results bear on them."""

    events: list[Event]
    first: int
    last: int


def timeline(store: Store, run: str, first: int, last: int) -> dict[str, Any]:
    """Return the slots from `first` to `last` as plain JSON values, reading only slots near them.

    While the run plays, each event is shown as it would be judged if no more results came, or as
    "pending" if it is too early to say. So a camera that returns with its outbox can undo a miss.
    """
    with store.snapshot():
        play, clock = play_of(store, run), store.time_of_day(run)
        # Results that were dropped for their age are no misses.
        first, last = max(first, play.first_slot), min(last, play.spec.slots - 1)
        questions = {} if play.spec.events == "none" else _questions(store, play, first, last)
        start = min([first, *(question.first for question in questions.values())])
        end = max([last, *(question.last for question in questions.values())])
        unplanned = ((device, edge, True) for device, edge in store.unplanned_edges(run))
        results = _Results(play.spec, chain(routed_results(store, play, start, end), unplanned))
        timetable = store.timetable(run, start, end)
        if play.spec.events == "none":
            events = list(_missed_windows(store, play, first, last))
        else:
            doubts = Doubts(store.doubts(run))
            events = [
                entry
                for target, question in questions.items()
                for entry in _events(
                    play, timetable, results.evidence(play, target, question, doubts), question
                )
                if entry["first_slot"] <= last and entry["last_slot"] >= first
            ]
    return {
        "run": run,
        "first": first,
        "last": last,
        "slots_played": play.slots_played,
        "time_of_day": clock and clock.document(),
        "cameras": {c: _cells(timetable, results, c, first, last) for c in play.spec.covers},
        "events": events,
    }


def _missed_windows(store: Store, play: Play, first: int, last: int) -> Iterator[dict[str, Any]]:
    settled = play.slots_played - (1 if play.ended else _GRACE_SLOTS)
    ends = range(first, min(last + play.longest_window - 1, settled) + 1)
    if first > last or not ends:
        return
    windows = Totals(store, play).windows(ends)
    for target, window in play.spec.windows.items():
        for miss in _merged(_misses(windows, target, window, stop=last + window)):
            yield _entry(miss, windows.frames_of(target))


def _misses(windows: Windows, target: str, window: int, *, stop: int) -> Iterator[Outcome]:
    """Yield the missed windows that end before slot `stop`, with those that overlap joined."""
    statuses = windows.statuses(target)
    for stretch in stretches(statuses.missed | statuses.awaited):
        ends = range(windows.ends[stretch.start], min(windows.ends[stretch[-1]] + 1, stop))
        for end in ends if window == 1 else ends[:1]:
            miss = windows.outcome(target, statuses, end, ended=True)
            last = end if window == 1 else ends[-1]
            yield miss._replace(event=miss.event._replace(last_slot=last))


def _events(
    play: Play, timetable: Timetable, evidence: Evidence, question: _Question
) -> Iterator[dict[str, Any]]:
    as_if_ended = replace(play, ending=Ending("aborted", "", play.slots_played))
    findings = judge_events(as_if_ended, timetable, evidence, question.events)
    ledpi = play.spec.ledpis.get(evidence.target, "")
    if twin := play.twin([*evidence.sensors, ledpi], play.slots_played):
        findings = in_doubt(findings, twin)
    outcomes = [finding for finding in findings if isinstance(finding, Outcome)]
    following = [outcome.event.first_slot for outcome in outcomes[1:]] + [play.spec.slots]
    for outcome, gap_end in zip(outcomes, following, strict=False):
        if _settled(play, outcome, gap_end):
            frames = sorted((c for c in evidence.captures if c.is_frame), key=lambda c: c.slot)
            yield _entry(outcome, ((frame.device, frame.slot) for frame in frames))
        else:
            yield outcome.event._asdict() | {"status": "pending", "cause": None, "picture": None}


def _questions(store: Store, play: Play, first: int, last: int) -> dict[str, _Question]:
    """Find the events in the range, and their neighbours, which bound the gaps beside them."""
    run, spec = play.run, play.spec
    reach = 4 * max(spec.windows.values(), default=0) + 2 * min(len(spec.schedule), _MOST_PERIOD)
    nearby: dict[str, list[Event]] = {target: [] for target in spec.windows}
    for event in store.events_between(run, first - reach, last + reach):
        nearby[event.target].append(event)
    questions = {}
    for target, events in nearby.items():
        if inside := [e for e in events if e.first_slot <= last and e.last_slot >= first]:
            before = [event for event in events if event.last_slot < first][-1:]
            after = [event for event in events if event.first_slot > last][:1]
            if (not before and first > reach) or (not after and last + reach < spec.slots):
                # No neighbour is within reach, which is rare: only the whole run can tell.
                questions[target] = _Question(list(store.events_of(run, target)), 0, spec.slots)
                continue
            start = before[0].first_slot if before else 0
            end = after[0].last_slot + 1 if after else spec.slots
            questions[target] = _Question(before + inside + after, start, end)
    return questions


class _Results:
    """Results that were read once, and are looked up by device."""

    def __init__(self, spec: RunSpec, results: Iterable[tuple[str, Result, bool]]) -> None:
        self.relays = spec.relays
        self.unrouted: set[tuple[str, int]] = set()
        self._captures: dict[str, list[Observation | Failure]] = defaultdict(list)
        self._edges: dict[tuple[str, str], list[Edge]] = defaultdict(list)
        for device, result, routed in results:
            if isinstance(result, Edge):
                self._edges[device, result.target].append(result)
            elif isinstance(result, Observation | Failure):
                self._captures[device].append(result)
                if not routed:
                    self.unrouted.add((device, result.slot))

    def of_camera(self, camera: str, first: int, last: int) -> list[Observation | Failure]:
        return [result for result in self._captures[camera] if first <= result.slot <= last]

    def evidence(self, play: Play, target: str, question: _Question, doubts: Doubts) -> Evidence:
        sensors, ledpi = play.covering[target], play.spec.ledpis.get(target, "")
        captures = [
            doubts.capture(sensor, result, routed=(sensor, result.slot) not in self.unrouted)
            for sensor in sensors
            for result in self.of_camera(sensor, question.first, question.last)
        ]
        edges = sorted(self._edges[ledpi, target], key=lambda edge: edge.at.time)
        return Evidence(target, sensors, captures, [doubts.edge(ledpi, edge) for edge in edges])


def _settled(play: Play, outcome: Outcome, gap_end: int) -> bool:
    """Say whether the results that decide `outcome` have had the time to arrive."""
    if play.ended or outcome.status == "captured":
        return True
    # What is inconclusive may only lack a dark frame, which can come until the gap after it ends.
    decided = gap_end - 1 if outcome.status == "inconclusive" else outcome.event.last_slot
    return play.slots_played >= decided + _GRACE_SLOTS


def _merged(misses: Iterable[Outcome]) -> list[Outcome]:
    """Join missed windows that overlap, or that touch and have one cause, under the first cause."""
    merged: list[Outcome] = []
    for miss in misses:
        if merged and miss.event.first_slot <= (
            merged[-1].event.last_slot + (miss.cause == merged[-1].cause)
        ):
            event = merged[-1].event._replace(last_slot=miss.event.last_slot)
            merged[-1] = merged[-1]._replace(event=event)
        else:
            merged.append(miss)
    return merged


def _entry(outcome: Outcome, frames: Iterable[tuple[str, int]]) -> dict[str, Any]:
    """Describe `outcome`, with the frame behind it or else the nearest of `frames`."""
    frame = (
        (outcome.device, outcome.slot) if outcome.status == "captured" else outcome.nearest(frames)
    )
    return outcome.event._asdict() | {
        "status": outcome.status,
        "cause": outcome.cause,
        "picture": {"device": frame[0], "slot": frame[1]} if frame else None,
    }


def _cells(
    timetable: Timetable, results: _Results, camera: str, first: int, last: int
) -> list[dict[str, Any]]:
    cells = dict.fromkeys(timetable.activations(camera, first, last), ("scheduled", ""))
    for result in results.of_camera(camera, first, last):
        if camera in results.relays and was_on(result):
            cells[result.slot] = "relayed", ""
        elif (camera, result.slot) in results.unrouted:
            cells[result.slot] = "failed", NO_ROUTE
        elif isinstance(result, Failure):
            cells[result.slot] = "failed", ": ".join(filter(None, (result.cause, result.detail)))
        elif result.quality == "fresh":
            cells[result.slot] = "frame", ""
        else:
            cells[result.slot] = "failed", f"the frame was {result.quality}"
    return [
        {"slot": slot, "state": state, "detail": detail}
        for slot, (state, detail) in sorted(cells.items())
    ]

"""Some slots of a run, as cameras and events. The judge's own functions decide each outcome."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from slotwatch_protocol import Edge, Failure, Observation, Result

from .._model import Event, RunSpec, sensors_by_target
from .._store import Store
from ._findings import Outcome
from ._target import Capture, Evidence, Play, judge_events, judge_windows
from ._verdict import in_doubt, play_of

#: While a run plays, results get this many slots to arrive before their absence is shown.
_GRACE_SLOTS = 2


class _Question(NamedTuple):
    """A target's events or windows to judge, and the slots whose results bear on them."""

    events: list[Event]
    first: int
    last: int


def timeline(store: Store, run: str, first: int, last: int) -> dict[str, Any]:
    """Return the slots from `first` to `last` as plain JSON values, reading only slots near them.

    While the run plays, each event is shown as it would be judged if no more results came, or as
    "pending" if it is too early to say. So a camera that returns with its outbox can undo a miss.
    """
    with store.snapshot():
        spec = store.spec(run)
        play = play_of(store, run, spec)
        oldest = store.first_slot(run)  # results that were dropped for their age are no misses
        first, last = max(first, oldest), min(last, spec.slots - 1)
        if spec.events == "none":
            questions = _windows(spec, first, last, range(oldest, play.slots_played))
        else:
            questions = _events(store, run, spec, first, last)
        start = min([first, *(question.first for question in questions.values())])
        end = max([last, *(question.last for question in questions.values())])
        results = _Results(store.results_between(run, start, end), store.unplanned_edges(run))
        mixed = {note.device for note in store.notes(run) if note.kind == "mixed"}
    covering = sensors_by_target(spec)
    events = []
    for target, question in questions.items():
        sensors, ledpi = covering[target], spec.ledpis.get(target, "")
        captures = results.captures(sensors, question.first, question.last)
        edges = None if spec.events == "none" else results.edges(ledpi, target)
        outcomes = _judged(play, _evidence(target, sensors, captures), question.events, edges)
        if twin := next((name for name in (*sensors, ledpi) if name in mixed), None):
            outcomes = list(in_doubt(outcomes, twin))
        if edges is None:
            outcomes = _merged(o for o in outcomes if o.status == "missed" and _settled(play, o))
        following = [outcome.event.first_slot for outcome in outcomes[1:]] + [spec.slots]
        events += [
            _entry(outcome, captures, settled=_settled(play, outcome, gap_end))
            for outcome, gap_end in zip(outcomes, following, strict=False)
            if outcome.event.first_slot <= last and outcome.event.last_slot >= first
        ]
    return {
        "run": run,
        "first": first,
        "last": last,
        "slots_played": play.slots_played,
        "cameras": {name: _cells(play, results, name, first, last) for name in spec.covers},
        "events": events,
    }


def _windows(spec: RunSpec, first: int, last: int, known: range) -> dict[str, _Question]:
    questions = {}
    for target, window in spec.windows.items():
        starts = range(max(first - window + 1, known.start), min(last, known.stop - window) + 1)
        if starts:
            windows = [Event(target, start, start + window - 1) for start in starts]
            # A frame that was exposed late lies in the slot after its own.
            questions[target] = _Question(windows, starts[0] - 1, starts[-1] + window)
    return questions


def _events(store: Store, run: str, spec: RunSpec, first: int, last: int) -> dict[str, _Question]:
    """Find the events in the range, and their neighbours, which bound the gaps beside them."""
    reach = 4 * max(spec.windows.values(), default=0) + 2 * len(spec.schedule)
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

    def __init__(self, *streams: Iterable[tuple[str, Result]]) -> None:
        self._captures: dict[str, list[Observation | Failure]] = defaultdict(list)
        self._edges: dict[tuple[str, str], list[Edge]] = defaultdict(list)
        for stream in streams:
            for device, result in stream:
                if isinstance(result, Edge):
                    self._edges[device, result.target].append(result)
                elif isinstance(result, Observation | Failure):
                    self._captures[device].append(result)

    def captures(self, sensors: Iterable[str], first: int, last: int) -> list[Capture]:
        found = ((s, r) for s in sensors for r in self._captures[s] if first <= r.slot <= last)
        return sorted(found, key=lambda capture: capture[1].slot)

    def edges(self, ledpi: str, target: str) -> list[Edge]:
        return sorted(self._edges[ledpi, target], key=lambda edge: edge.at.time)


def _evidence(target: str, sensors: Sequence[str], captures: list[Capture]) -> Evidence:
    frames = [(sensor, result) for sensor, result in captures if isinstance(result, Observation)]
    frames.sort(key=lambda frame: frame[1].start.earliest)
    return Evidence(target, sensors, frames, lambda: captures)


def _judged(
    play: Play, evidence: Evidence, events: list[Event], edges: list[Edge] | None
) -> list[Outcome]:
    as_if_ended = replace(play, ended=True)
    if edges is None:
        return list(judge_windows(as_if_ended, evidence, events))
    findings = judge_events(as_if_ended, evidence, events, edges)
    return [finding for finding in findings if isinstance(finding, Outcome)]


def _settled(play: Play, outcome: Outcome, gap_end: int = 0) -> bool:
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


def _entry(outcome: Outcome, captures: list[Capture], *, settled: bool) -> dict[str, Any]:
    entry = outcome.event._asdict()
    if not settled:
        return entry | {"status": "pending", "cause": None, "picture": None}
    picture = _picture(outcome, captures)
    return entry | {"status": outcome.status, "cause": outcome.cause, "picture": picture}


def _picture(outcome: Outcome, captures: list[Capture]) -> dict[str, Any] | None:
    """Name the frame behind `outcome` or, if there is none, the nearest that has its target."""
    if outcome.status == "captured":
        return {"device": outcome.device, "slot": outcome.slot}
    frame = outcome.nearest((s, r.slot) for s, r in captures if isinstance(r, Observation))
    return {"device": frame[0], "slot": frame[1]} if frame else None


def _cells(
    play: Play, results: _Results, camera: str, first: int, last: int
) -> list[dict[str, Any]]:
    cells = dict.fromkeys(play.timetable.activations(camera, first, last), ("scheduled", ""))
    for _, result in results.captures([camera], first, last):
        if isinstance(result, Failure):
            cells[result.slot] = "failed", ": ".join(filter(None, (result.cause, result.detail)))
        elif result.quality == "fresh":
            cells[result.slot] = "frame", ""
        else:
            cells[result.slot] = "failed", f"the frame was {result.quality}"
    return [
        {"slot": slot, "state": state, "detail": detail}
        for slot, (state, detail) in sorted(cells.items())
    ]

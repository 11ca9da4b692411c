"""Feeds a stored run to the judgement, one target at a time."""

from collections.abc import Iterable, Iterator
from functools import partial

from slotwatch_protocol import Grid

from .._model import Event, RunSpec, sensors_by_target
from .._store import Store
from ._findings import NOT_PLAYED, Finding, Outcome
from ._measures import Measures, measure
from ._report import Report, Summary
from ._target import Evidence, Play, judge_events, judge_windows


def judge(store: Store, run: str) -> Report:
    """Judge `run`, which need not have ended."""
    with store.snapshot():
        spec, grid = store.spec(run), store.grid(run)
        play, first_slot = play_of(store, run, spec), store.first_slot(run)
        results = store.results_between(run, first_slot, spec.slots)
        report = Report(
            run=run,
            spec=spec,
            ending=store.ending(run),
            slots_played=play.slots_played,
            measures=measure(results, grid, spec.covers) if grid else Measures(),
            notes=store.notes(run),
            lost_results=store.lost_results(run),
            late_results=store.late_results(run),
            foreign_results=store.foreign_results(run),
            first_slot=first_slot,
        )
        for finding in _findings(store, run, spec, play, spec.windows):
            report.add(finding)
    return report


def recount(store: Store, run: str) -> Report:
    """Judge `run` from its records alone."""
    return judge(store, run)


def summary(store: Store, run: str) -> Summary:
    """Return the verdict and the counts of `run`."""
    report = judge(store, run)
    return Summary(report.verdict, report.spec.k, report.events)


def update_totals(store: Store, run: str) -> None:
    """Commit running totals. There are none yet: `judge` reads every record."""


def outcomes(store: Store, run: str, *, targets: Iterable[str] | None = None) -> Iterator[Outcome]:
    """Yield what became of each event of `targets`, or of all, target by target and in order."""
    spec = store.spec(run)
    chosen = spec.windows if targets is None else targets
    findings = _findings(store, run, spec, play_of(store, run, spec), chosen)
    return (finding for finding in findings if isinstance(finding, Outcome))


def play_of(store: Store, run: str, spec: RunSpec) -> Play:
    """Return how `run` was played, as far as it has come."""
    grid, ending = store.grid(run), store.ending(run)
    if grid is None:  # the main stage never began, so no slot was played and any grid will do
        grid, played = Grid(start=0, slot_seconds=spec.slot_seconds), 0
    else:
        played = ending.slots_played if ending else store.last_reported_slot(run)
    return Play(grid, store.timetable(run), min(played, spec.slots), ended=ending is not None)


def _findings(
    store: Store, run: str, spec: RunSpec, play: Play, targets: Iterable[str]
) -> Iterator[Finding]:
    covering = sensors_by_target(spec)
    mixed = {note.device for note in store.notes(run) if note.kind == "mixed"}
    for target in targets:
        sensors, window = covering[target], spec.windows[target]
        captures = partial(store.captures, run, sensors)
        evidence = Evidence(target, sensors, store.frames(run, sensors), captures)
        findings: Iterator[Finding]
        if spec.events == "none":
            slots = play.slots_played if spec.endless else spec.slots
            firsts = range(store.first_slot(run), slots - window + 1)
            windows = (Event(target, first, first + window - 1) for first in firsts)
            findings = judge_windows(play, evidence, windows)
        else:
            edges = store.edges(run, spec.ledpis[target], target) if target in spec.ledpis else ()
            findings = judge_events(play, evidence, store.events_of(run, target), edges)
        twin = next((d for d in (*sensors, spec.ledpis.get(target)) if d and d in mixed), None)
        yield from findings if twin is None else in_doubt(findings, twin)


def in_doubt(findings: Iterable[Finding], twin: str) -> Iterator[Outcome]:
    """Keep nothing that rests on the word of a name which two devices used."""
    for finding in findings:
        if isinstance(finding, Outcome) and finding.cause == NOT_PLAYED:
            yield finding
        elif isinstance(finding, Outcome):
            yield Outcome(finding.event, "inconclusive", "two devices used one name", twin)

"""Feeds a stored run with events to the judgement, one target at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from slotwatch_protocol import Failure, LedState, Observation

from .._store import Store
from ._captures import Capture, Doubts
from ._findings import NOT_PLAYED, TWINS, Finding, Outcome
from ._measures import Meter
from ._play import Play
from ._routing import routed_results
from ._target import Evidence, judge_events

_LAST_SLOT = 2**48  # that a result can name


def event_findings(
    store: Store, play: Play, targets: Collection[str], meter: Meter | None = None
) -> Iterator[Finding]:
    """Yield the findings of `targets`, target by target. `meter` is shown every result."""
    run, doubts, timetable = play.run, Doubts(store.doubts(play.run)), store.timetable(play.run)
    captures = _captures(store, play, doubts, targets, meter)
    for target in targets:
        sensors, ledpi = play.covering[target], play.spec.ledpis.get(target, "")
        evidence = Evidence(
            target,
            sensors,
            captures=[capture for sensor in sensors for capture in captures[sensor]],
            edges=(doubts.edge(ledpi, edge) for edge in store.edges(run, ledpi, target)),
        )
        findings = judge_events(play, timetable, evidence, store.events_of(run, target))
        twin = play.twin([*sensors, ledpi], play.slots_played)
        yield from findings if twin is None else in_doubt(findings, twin)


def in_doubt(findings: Iterable[Finding], twin: str) -> Iterator[Outcome]:
    """Keep nothing that rests on the word of a name which two devices used."""
    for finding in findings:
        if isinstance(finding, Outcome) and finding.cause == NOT_PLAYED:
            yield finding
        elif isinstance(finding, Outcome):
            yield Outcome(finding.event, "inconclusive", TWINS, twin)


def _captures(
    store: Store, play: Play, doubts: Doubts, targets: Collection[str], meter: Meter | None
) -> dict[str, list[Capture]]:
    """Read the results once, and return those of the cameras that cover `targets`, by camera."""
    wanted = {sensor for target in targets for sensor in play.covering[target]}
    captures: dict[str, list[Capture]] = defaultdict(list)
    # Frames that show the same share one mapping, which is most of a frame's size.
    shared: dict[tuple[tuple[str, LedState], ...], Mapping[str, LedState]] = {}
    for device, result, routed in routed_results(store, play, play.first_slot, _LAST_SLOT):
        if meter:
            meter.add(device, result, routed=routed)
        if device in wanted and isinstance(result, Observation | Failure):
            capture = doubts.capture(device, result, routed=routed)
            leds = shared.setdefault(tuple(capture.leds.items()), capture.leds)
            captures[device].append(capture._replace(leds=leds))
    return captures

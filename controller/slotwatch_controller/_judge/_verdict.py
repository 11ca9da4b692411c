"""The questions that can be put to the judge about a stored run."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

from pydantic import TypeAdapter

from .._store import BLOCK_SLOTS, Store
from ._basis import blocks_between
from ._duty import list_windows, newest_proofs, proofs_among, tally_windows, window_outcomes
from ._events import event_findings
from ._findings import Outcome
from ._measures import Meter, measures_of
from ._play import Play, play_of
from ._power import count_power, power_use
from ._report import Report, Summary
from ._routing import NO_ROUTE, routed_results
from ._totals import Totals

#: A report lists so many notes at the most.
MOST_NOTES = 10_000
_MOST_DETAILS = 1000
#: The work of one transaction of `update_totals`.
_STEP_BLOCKS = 32
_SUMMARY = TypeAdapter(Summary)


def judge(store: Store, run: str) -> Report:
    """Judge `run`, which need not have ended, from its running totals and all that came since."""
    with store.snapshot():
        return _report(store, play_of(store, run))


def recount(store: Store, run: str) -> Report:
    """Return what `judge` does, from the records alone. The time and memory grow with the run."""
    with store.snapshot():
        return _report(store, play_of(store, run), afresh=True)


def summary(store: Store, run: str) -> Summary:
    """Return the verdict and counts. It is quick once `update_totals` has caught up."""
    with store.snapshot():
        play = play_of(store, run)
        if play.spec.events != "none" and (saved := store.totals(run)):
            return _SUMMARY.validate_json(saved)
        report = _report(store, play, with_lists=False)
    return Summary(report.verdict, play.spec.k, report.events)


def update_totals(store: Store, run: str, *, slot: int | None = None) -> None:
    """Judge what has arrived, and commit running totals. Give it a store of its own.

    While the run plays, each call does a bounded amount of work. A call after the end does all
    that is left. A run with events has only its summary kept, once it has ended.

    `slot` is the one being played. With it, the totals keep up even while every camera is silent.
    """
    if slot is not None:
        # A block behind, so that results which are on their way are not shown as absent.
        store.note_reached(run, (slot // BLOCK_SLOTS - 1) * BLOCK_SLOTS)
        store.commit()
    while True:
        with store.snapshot():
            play = play_of(store, run)
            if play.spec.events != "none":
                break
            # The block that is being played would have to be read again at every call.
            before = None if play.ended else play.slots_played // BLOCK_SLOTS
            totals = Totals(store, play)
            done = totals.catch_up(most=_STEP_BLOCKS, before=before)
        if totals.changed:
            totals.save()
        if done or not play.ended:
            return
    if play.ended and store.totals(run) is None:
        text = _SUMMARY.dump_json(summary(store, run)).decode()
        store.save_totals(run, text, replacing=None, arrivals={}, digests={}, counts={})


def outcomes(store: Store, run: str, *, targets: Iterable[str] | None = None) -> Iterator[Outcome]:
    """Yield what became of each event of `targets`, or of all, target by target and in order."""
    play = play_of(store, run)
    chosen = list(play.spec.windows if targets is None else targets)
    if play.spec.events != "none":
        return (f for f in event_findings(store, play, chosen) if isinstance(f, Outcome))
    totals = Totals(store, play)
    totals.catch_up()
    return (outcome for target in chosen for outcome in window_outcomes(play, totals, target))


def proofs(
    store: Store, run: str, *, among: Collection[tuple[str, int]] | None = None
) -> Iterator[Outcome]:
    """Yield at most one capture for each target: its first event, or one of its last windows.

    With `among`, only captures that one of those frames (a camera and a slot) proves.
    """
    play = play_of(store, run)
    if play.spec.events != "none":
        found = outcomes(store, run)
    elif among is None:
        found = newest_proofs(play, Totals(store, play))
    else:
        found = proofs_among(play, Totals(store, play), sorted(among))
    proved = set()
    for outcome in found:
        wanted = among is None or (outcome.device, outcome.slot) in among
        if wanted and outcome.status == "captured" and outcome.event.target not in proved:
            proved.add(outcome.event.target)
            yield outcome


def _report(store: Store, play: Play, *, afresh: bool = False, with_lists: bool = True) -> Report:
    run = play.run
    report = Report(
        run=run,
        spec=play.spec,
        ending=play.ending,
        slots_played=play.slots_played,
        first_slot=play.first_slot,
        lost_results=store.recount_lost_results(run) if afresh else store.lost_results(run),
        loss_notes=store.notes_of_kind(run, "lost"),
    )
    if with_lists:
        notes = store.notes(run, last=MOST_NOTES + 1)
        report.notes, report.has_older_notes = notes[-MOST_NOTES:], len(notes) > MOST_NOTES
        report.time_of_day = store.time_of_day(run)
        report.late_results = store.late_results(run)
        report.foreign_results = store.foreign_results(run)
        report.unverified = _unverified(store, play)
    if play.spec.events != "none":
        meter = Meter(play)
        for finding in event_findings(store, play, play.spec.windows, meter):
            report.add(finding)
        report.measures = measures_of(meter.counts(), meter.last_slot)
        report.power = power_use(store, play, _power_counts(store, play, meter))
        report.details = _details(store, play, report) if with_lists else {}
        return report
    totals = Totals(store, play, afresh=afresh)
    totals.catch_up()
    tally_windows(report, play, totals)
    report.measures = measures_of(totals.sums, totals.last_frame_slot)
    if with_lists:
        report.power = power_use(store, play, totals.sums)
        report.missed = list_windows(play, totals, "missed")
        report.inconclusive = list_windows(play, totals, "inconclusive")
        report.details = _details(store, play, report)
    return report


def _power_counts(store: Store, play: Play, meter: Meter) -> dict[str, Counter[str]]:
    """Return the sums that running totals would have, for a run that keeps none."""
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for block in {*blocks_between(play.first_slot, play.slots_played - 1), *meter.on_slots}:
        counts = count_power(store, play, block, meter.on_slots[block], meter.in_use[block])
        for kind in counts:
            sums[kind].update(counts[kind])
    return sums


def _unverified(store: Store, play: Play) -> list[str]:
    """Return the cameras whose pictures' age was never measured."""
    known = store.ages_known(play.run)
    # The first release kept no such record, but no stale camera got through its preflight.
    vouched = not known and play.spec.events != "none" and store.grid(play.run) is not None
    return [camera for camera in play.spec.cameras if not known.get(camera, vouched)]


def _details(store: Store, play: Play, report: Report) -> dict[tuple[str | None, int | None], str]:
    """Return what the cameras said was wrong with the pictures behind the newest misses."""
    named = {(m.slot, m.device) for m in report.missed if m.device and m.slot is not None}
    return {
        (camera, slot): detail
        for slot, camera in sorted(named)[-_MOST_DETAILS:]
        if (detail := _detail(store, play, report, camera, slot))
    }


def _detail(store: Store, play: Play, report: Report, camera: str, slot: int) -> str | None:
    if report.measures.unrouted:
        results = routed_results(store, play, slot, slot)
        if any(device == camera and not routed for device, _, routed in results):
            return NO_ROUTE
    return store.detail(report.run, camera, slot)

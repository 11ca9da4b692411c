"""The windows of a run with no events, read off its totals."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice

from .._model import Event
from .._store import BLOCK_SLOTS
from ._bits import members
from ._findings import NOT_PLAYED, Outcome
from ._play import Play
from ._report import Report, Tally
from ._totals import TROUBLES, Totals

#: A report lists so many missed windows at the most, and as many inconclusive ones.
MOST_LISTED = 10_000
#: Each block that a list draws on has to be judged again.
_MOST_LISTED_BLOCKS = 500


def tally_windows(report: Report, play: Play, totals: Totals) -> None:
    """Fill in the report's counts."""
    spec = play.spec
    sums = {kind: totals.sums.get(kind, Counter()) for kind in TROUBLES}
    for target, window in spec.windows.items():
        played = max(0, play.slots_played - window + 1 - play.first_slot)
        total = played if spec.endless else max(0, spec.slots - window + 1 - play.first_slot)
        captured = played - sum(sums[kind][target] for kind in TROUBLES)
        missed = sum(sums[kind][target] for kind in _kinds(play)["missed"])
        report.targets[target] = Tally(total, captured, missed, total - captured - missed)
        report.events += report.targets[target]
        report.not_played += total - played


def list_windows(play: Play, totals: Totals, status: str) -> list[Outcome]:
    """Return the newest "missed" or "inconclusive" windows, target by target and in order."""
    listed = islice(_newest_first(play, totals, _kinds(play)[status]), MOST_LISTED)
    places = {target: place for place, target in enumerate(play.spec.windows)}
    return sorted(listed, key=lambda outcome: (places[outcome.event.target], outcome.event))


def window_outcomes(play: Play, totals: Totals, target: str) -> Iterator[Outcome]:
    """Yield what became of every window of `target`, in order."""
    window = play.spec.windows[target]
    first_end = play.first_slot + window - 1
    for start in range(first_end, play.slots_played, BLOCK_SLOTS):
        windows = totals.windows(range(start, min(start + BLOCK_SLOTS, play.slots_played)))
        statuses = windows.statuses(target)
        yield from (windows.outcome(target, statuses, e, ended=play.ended) for e in windows.ends)
    for last in range(
        max(first_end, play.slots_played), 0 if play.spec.endless else play.spec.slots
    ):
        yield Outcome(Event(target, last - window + 1, last), "inconclusive", NOT_PLAYED)


def newest_proofs(play: Play, totals: Totals) -> Iterator[Outcome]:
    """Yield each target's last captured window, if it has one among the last few."""
    windows = totals.windows(range(play.slots_played - BLOCK_SLOTS, play.slots_played))
    for target in play.spec.windows:
        statuses = windows.statuses(target)
        if statuses.captured:
            last = windows.ends[statuses.captured.bit_length() - 1]
            yield windows.outcome(target, statuses, last, ended=play.ended)


def proofs_among(
    play: Play, totals: Totals, frames: Iterable[tuple[str, int]]
) -> Iterator[Outcome]:
    """Yield, for each of `frames` (a camera and a slot), windows of which it is the proof."""
    for camera, slot in frames:
        for target in play.spec.covers.get(camera, ()):
            if target not in play.spec.windows:
                continue
            last = min(slot + play.spec.windows[target], play.slots_played) - 1
            windows = totals.windows(range(last, last + 1))
            if (statuses := windows.statuses(target)).captured:
                outcome = windows.outcome(target, statuses, last, ended=play.ended)
                if (outcome.device, outcome.slot) == (camera, slot):
                    yield outcome


def _kinds(play: Play) -> dict[str, tuple[str, ...]]:
    """Return the kinds of count that make up each status."""
    if play.ended:
        return {"missed": ("missed", "awaited"), "inconclusive": ("inconclusive",)}
    return {"missed": ("missed",), "inconclusive": ("inconclusive", "awaited")}


def _newest_first(play: Play, totals: Totals, kinds: Collection[str]) -> Iterator[Outcome]:
    for block in totals.blocks_with(kinds, most=_MOST_LISTED_BLOCKS):
        windows = totals.windows(range(block * BLOCK_SLOTS, (block + 1) * BLOCK_SLOTS))
        troubled = {target for kind in kinds for target in totals.counts(kind, block)}
        statuses = {target: windows.statuses(target) for target in troubled}
        found = [
            (windows.ends[number], target)
            for target, own in statuses.items()
            for kind in kinds
            for number in members(getattr(own, kind))
        ]
        for last, target in sorted(found, reverse=True):
            yield windows.outcome(target, statuses[target], last, ended=play.ended)

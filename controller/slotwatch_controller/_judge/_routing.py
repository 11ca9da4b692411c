"""Which pictures had a route to the sink, by what the sensors themselves reported.

A picture with none reached the store some other way. It proves nothing of the testbed as described.
"""

from collections.abc import Iterator
from itertools import groupby

from slotwatch_protocol import Failure, Learnt, Observation, Result

from .._store import Store
from ._captures import Doubts
from ._play import Play

NO_ROUTE = "its picture had no route to the sink"


def was_on(result: Result) -> bool:
    """Say whether `result` shows its sensor at work in its slot, with a picture or without."""
    return isinstance(result, Observation) or (isinstance(result, Failure) and result.was_on)


def routed_results(
    store: Store, play: Play, first: int, last: int
) -> Iterator[tuple[str, Result, bool]]:
    """Yield each result of some slots with its device, and False if it is an unrouted picture."""
    spec, grid, results = play.spec, play.grid, store.results_between(play.run, first, last)
    if spec.links is None:
        yield from ((device, result, True) for device, result in results)
        return
    doubts = Doubts(store.doubts(play.run, grid.boundary(first), grid.boundary(last + 1)))
    for slot, group in groupby(results, _slot):
        together = list(group)
        on = [device for device, result in together if was_on(result)]
        # One whose clock was that far wrong may have been on in another slot, and carries nobody.
        mistimed = {d for d in on if slot is not None and doubts.may_miss(d, grid, slot)}
        routed = spec.routes.connected(on, leaves=mistimed)
        for device, result in together:
            yield device, result, device in routed or not isinstance(result, Observation)


def _slot(entry: tuple[str, Result]) -> int | None:
    return None if isinstance(entry[1], Learnt) else entry[1].slot

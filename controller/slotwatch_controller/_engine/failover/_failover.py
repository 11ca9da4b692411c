"""Having other cameras cover for a lost one, and handing back when it has stayed up.

Every change of schedule takes two revisions. The first only adds: the new schedule is laid over
the old. The second, once every camera has acknowledged the first, ends the old.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from ..._model import Layer, Slots
from .._fitness import listed
from .._journal import Journal
from .._roster import Roster
from .._state import Absences, Handover
from .._switch_monitor import boot_lead_seconds
from ._handover import bridge, connected_part, early_looks, kept_for
from ._planner import PlanRequest
from ._remainder import Remainder, absences_for

#: For so many horizons, a silent sensor may be playing the commands that it holds.
_HELD_HORIZONS = 1.5
#: The time that a command is given to arrive before the first picture that it adds.
_LEAD_SECONDS = 0.2
#: A layer stays live for this many slots after its last, while its results are on their way.
_LINGERING_SLOTS = 3
#: After a pause, run time may be behind for this long, and a layer would be ended in the past.
_CATCHING_UP_SECONDS = 3.0


class Failover:
    """Keeps the timetable in step with the cameras' standings."""

    def __init__(self, journal: Journal, roster: Roster) -> None:
        #: The plan that is awaited, if any.
        self.request: PlanRequest | None = None
        self._journal, self._roster = journal, roster
        self._spec = journal.spec
        self._scheduled = {sensor for on in self._spec.schedule for sensor in on}
        self._reviewed: object = None  # the standings that `_wanted` follows from
        self._wanted: Absences | None = None

    def review(self) -> None:
        """Ask for a plan if other sensors are absent than were, and end a handover that is safe."""
        state = self._journal.state
        if (basis := (state.standings, state.excused, state.absences)) != self._reviewed:
            self._reviewed, self._wanted = basis, absences_for(self._spec, state, self._scheduled)
        if (wanted := self._wanted) is None or wanted == state.absences:
            self.request = None
            self._finish_handover()
        elif self.request is None or self.request.absences != wanted:
            self.request = Remainder(self._spec, wanted).request()
            if self.request is None:
                self._adopt(wanted, self._spec.schedule)

    def accept(self, request: PlanRequest, schedule: Slots | None) -> None:
        """Take the answer to a request: a schedule, or None if planning failed."""
        if request != self.request:
            return
        self.request = None
        if schedule is None:
            self._journal.note("problem", None, "planning failed, so no camera covers for another")
        self._adopt(request.absences, schedule or self._spec.schedule)

    def _adopt(self, absences: Absences, schedule: Slots) -> None:
        spec, left = self._spec, Remainder(self._spec, absences)
        allowed = left.usable | (left.silent if spec.links is None else set())
        new = connected_part(Layer(schedule=schedule), spec.routes, allowed)
        if self._journal.state.phase == "playing":
            self._begin_handover(left, new.schedule)
        else:  # no slot has been played, so there is nothing to hand over
            self._journal.revise([new, *self._kept_for_the_silent(left, [], 0)], absences)
            self._announce(left, new.schedule, slot=0)

    def _kept_for_the_silent(self, left: Remainder, live: list[Layer], slot: int) -> list[Layer]:
        """Return the slots that silent sensors keep, so that a short outage changes nothing.

        With no links that costs nothing while one is dead, and it works the moment that it is back.
        Routes do cost. They are kept only for targets that nothing else covers, and not for long.
        """
        spec = self._spec
        if spec.links is None:
            layers = [Layer(schedule=spec.schedule), *live]
            return kept_for(left.silent, layers, spec.routes, slot=slot)
        hoped_for = spec.covers.keys() - left.absences.withdrawn
        uncovered = set(left.uncovered)
        stranded = {s for s in hoped_for - left.usable if uncovered.intersection(spec.covers[s])}
        last = slot + math.ceil(_HELD_HORIZONS * spec.horizon_seconds / spec.slot_seconds)
        held = [connected_part(layer, spec.routes, hoped_for).ended_by(last) for layer in live]
        return kept_for(stranded, held, spec.routes, slot=slot)

    def _begin_handover(self, left: Remainder, schedule: Slots) -> None:
        journal, spec = self._journal, self._spec
        # A camera that was given a slot too soon to boot for would fail, and be taken for sick.
        ready = {
            s: self._next_slot(boot_lead_seconds(self._roster.devices[s])) for s in left.usable
        }
        slot = max(ready.values(), default=self._next_slot())
        live = self._retire_ended(journal.timetable.layers)
        added = [Layer(schedule=schedule, first_slot=slot)]
        added += self._kept_for_the_silent(left, live, slot)
        layers = [*live, *added]
        lasting = tuple(range(len(live), len(layers)))
        for first, stop in pairwise(sorted(set(ready.values()))):
            meanwhile = Layer(schedule=schedule, first_slot=first, last_slot=stop - 1)
            booted = {sensor for sensor in ready if ready[sensor] <= first}
            layers.append(connected_part(meanwhile, spec.routes, booted))
        working = self._working(layers, left)
        lost = set(left.absences.cameras) - set(journal.state.absences.cameras)
        for layer, part in zip(live, working, strict=False):
            for on, still_on in set(zip(layer.schedule, part.schedule, strict=True)):
                lost.update(set(on).difference(still_on))
        overdue = {target for sensor in lost for target in spec.covers[sensor]}
        reach = max(1, int(spec.horizon_seconds / spec.slot_seconds / 2))
        early = early_looks(
            working, left.covering, overdue, spec.routes, usable=left.usable, slot=slot, reach=reach
        )
        handover = Handover(revision=journal.state.revision + 1, layers=lasting)
        journal.revise([*layers, early] if early else layers, left.absences, handover)
        self._announce(left, schedule, slot=slot)

    def _working(self, layers: list[Layer], left: Remainder) -> list[Layer]:
        """Return `layers` without the looks whose routes are down."""
        if self._spec.links is None:
            return layers
        return [connected_part(layer, self._spec.routes, left.usable) for layer in layers]

    def _announce(self, left: Remainder, schedule: Slots, *, slot: int) -> None:
        journal, absent = self._journal, left.absences.cameras or left.absences.withdrawn
        what = f"a schedule without {listed(absent)}" if absent else "the run's own schedule"
        spec, k = self._spec, max(map(len, schedule))
        journal.note("handover", None, f"{what}, with k = {k}, is added from slot {slot}")
        if uncovered := left.uncovered:
            which = "" if spec.links is None else " with a route to the sink"
            which += " within the budget" if which and spec.budget else ""
            journal.note("uncovered", None, f"no working camera{which} covers {listed(uncovered)}")
        if spec.budget and (late := left.stretched_by(Layer(schedule=schedule))):
            text = f"within the budget of {spec.budget}, it misses windows of {listed(late)}"
            journal.note("uncovered", None, text)

    def _finish_handover(self) -> None:
        journal, state = self._journal, self._journal.state
        if state.handover is None or journal.now < journal.skipped_at + _CATCHING_UP_SECONDS:
            return
        layers, lasting = journal.timetable.layers, state.handover.layers
        new, left = layers[lasting[0]], Remainder(self._spec, state.absences)
        gainers = {sensor for layer in layers[lasting[0] :] for sensor in layer.sensors}
        gainers -= set(state.absences.cameras) if self._spec.links is None else left.silent
        gainers -= {name for name, standing in state.standings.items() if standing == "silent"}
        if not all(
            self._roster.devices[g].holds(journal.run, state.handover.revision) for g in gainers
        ):
            return
        slot = max(self._next_slot(), new.first_slot)
        old = [layer for number, layer in enumerate(layers) if number not in lasting]
        kept = bridge(self._working(old, left), new, left.covering, self._spec.routes, slot=slot)
        ended = [
            layer if number in lasting else layer.ended_by(slot - 1)
            for number, layer in enumerate(layers)
        ]
        journal.revise(self._retire_ended([*ended, kept] if kept else ended), state.absences)
        last = kept.last_slot if kept else slot - 1
        journal.note("handover", None, f"the schedule before it ends with slot {last}")

    def _retire_ended(self, layers: Sequence[Layer]) -> list[Layer]:
        """Move the layers that have ended to the store's history, and return the others."""
        journal = self._journal
        oldest = (journal.slot or 0) - _LINGERING_SLOTS
        live = [layer for layer in layers if layer.last_slot is None or layer.last_slot >= oldest]
        journal.store.retire_layers(journal.run, [layer for layer in layers if layer not in live])
        return live

    def _next_slot(self, boot_seconds: float = 0) -> int:
        grid = self._journal.state.grid
        assert grid is not None
        soonest = self._journal.time + _LEAD_SECONDS + boot_seconds
        return max(0, grid.slot_at(soonest + grid.slot_seconds / 2))

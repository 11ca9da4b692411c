"""Having other cameras cover for a lost one, and handing back when it has stayed up.

Every change of schedule takes two revisions. The first only adds: the new schedule is laid over
the old. The second, once every camera has acknowledged the first, ends the old.
"""

import math
from collections.abc import Sequence

from ..._model import Layer, sensors_by_target
from .._fitness import listed
from .._journal import Journal
from .._roster import Roster
from .._state import Absences, Handover
from ._handover import Covering, bridge, early_looks, kept_for
from ._planner import PlanRequest, Slots

#: How often a camera that gives bad pictures is tried again.
_PROBE_SECONDS = 30.0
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
        self._covering = sensors_by_target(self._spec)
        self._scheduled = {sensor for on in self._spec.schedule for sensor in on}

    def review(self) -> None:
        """Ask for a plan if other cameras are absent than were, and end a handover that is safe."""
        wanted = self._absences()
        if wanted == self._journal.state.absences:
            self.request = None
            self._finish_handover()
        elif self.request is None or self.request.absences != wanted:
            self.request = self._request(wanted)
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
        withdrawn = set(absences.withdrawn)
        schedule = tuple(tuple(s for s in on if s not in withdrawn) for on in schedule)
        if self._journal.state.phase == "playing":
            self._begin_handover(absences, schedule)
        else:  # no slot has been played, so there is nothing to hand over
            own = kept_for(_silent(absences), [Layer(schedule=self._spec.schedule)], 0)
            self._journal.revise([Layer(schedule=schedule), *own], absences)
            self._announce(absences, schedule, slot=0)

    def _absences(self) -> Absences:
        state = self._journal.state
        standings, withdrawn = state.standings, tuple(sorted(state.excused))
        lost = standings.keys() & self._spec.covers.keys() if self._spec.replan else set()
        cameras = sorted(lost.union(withdrawn))
        if len(cameras) == len(self._spec.covers):  # nobody is left to hand over to
            if withdrawn == state.absences.withdrawn:
                return state.absences
            cameras = list(withdrawn)
        if len(self._scheduled.intersection(cameras)) <= self._spec.survive:
            return Absences(withdrawn=withdrawn)  # the run's own schedule does without them
        probed = [camera for camera in cameras if standings.get(camera) == "sick"]
        return Absences(cameras=tuple(cameras), probed=tuple(probed), withdrawn=withdrawn)

    def _reliable(self, absences: Absences) -> Covering:
        absent = {*absences.cameras, *absences.withdrawn}
        covering = {t: [s for s in own if s not in absent] for t, own in self._covering.items()}
        return {target: sensors for target, sensors in covering.items() if sensors}

    def _request(self, absences: Absences) -> PlanRequest | None:
        spec, reliable = self._spec, self._reliable(absences)
        if not absences.cameras or not reliable:
            return None
        windows = {target: spec.windows[target] for target in reliable}
        covers = {s: own for s, own in spec.covers.items() if s not in absences.cameras}
        # A probe is a target that only its camera covers, so it is planned for, and counts in k.
        for camera in absences.probed:
            alone = [spec.windows[t] for t in spec.covers[camera] if t not in reliable]
            windows[f"\0{camera}"] = min([math.ceil(_PROBE_SECONDS / spec.slot_seconds), *alone])
            covers[camera] = (f"\0{camera}",)
        return PlanRequest(
            absences=absences, windows=windows, covers=covers, budget=spec.budget, seed=spec.seed
        )

    def _begin_handover(self, absences: Absences, schedule: Slots) -> None:
        journal, spec, slot = self._journal, self._spec, self._next_slot()
        reliable = self._reliable(absences)
        added = [Layer(schedule=schedule, first_slot=slot)]
        live = self._retire_ended(journal.timetable.layers)
        added += kept_for(_silent(absences), [Layer(schedule=spec.schedule), *live], slot)
        layers = [*live, *added]
        lasting = tuple(range(len(layers) - len(added), len(layers)))
        lost = set(absences.cameras) - set(journal.state.absences.cameras)
        overdue = {target for camera in lost for target in spec.covers[camera]}
        reach = max(1, int(spec.horizon_seconds / spec.slot_seconds / 2))
        early = early_looks(layers, reliable, overdue, slot=slot, reach=reach)
        handover = Handover(revision=journal.state.revision + 1, layers=lasting)
        journal.revise([*layers, early] if early else layers, absences, handover)
        self._announce(absences, schedule, slot=slot)

    def _announce(self, absences: Absences, schedule: Slots, *, slot: int) -> None:
        journal, spec, reliable = self._journal, self._spec, self._reliable(absences)
        absent = absences.cameras or absences.withdrawn
        what = f"a schedule without {listed(absent)}" if absent else "the run's own schedule"
        k = max(map(len, schedule))
        journal.note("handover", None, f"{what}, with k = {k}, is added from slot {slot}")
        if uncovered := [target for target in spec.windows if target not in reliable]:
            journal.note("uncovered", None, f"no working camera covers {listed(uncovered)}")

    def _finish_handover(self) -> None:
        journal, state = self._journal, self._journal.state
        if state.handover is None or journal.now < journal.skipped_at + _CATCHING_UP_SECONDS:
            return
        layers, lasting = journal.timetable.layers, state.handover.layers
        new = layers[lasting[0]]
        gainers = {sensor for on in new.schedule for sensor in on} - set(state.absences.cameras)
        gainers -= {name for name, standing in state.standings.items() if standing == "silent"}
        if not all(
            self._roster.devices[g].holds(journal.run, state.handover.revision) for g in gainers
        ):
            return
        slot = max(self._next_slot(), new.first_slot)
        old = [layer for number, layer in enumerate(layers) if number not in lasting]
        kept = bridge(old, new, self._reliable(state.absences), slot=slot)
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

    def _next_slot(self) -> int:
        grid = self._journal.state.grid
        assert grid is not None
        return max(0, grid.slot_at(self._journal.time + _LEAD_SECONDS + grid.slot_seconds / 2))


def _silent(absences: Absences) -> set[str]:
    """Return the absent cameras that keep their own slots.

    That costs nothing while one is dead, and it works again the moment that it is back.
    """
    return set(absences.cameras) - {*absences.probed, *absences.withdrawn}

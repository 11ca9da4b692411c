"""What is left of a testbed without some sensors, and the plan to ask for."""

import math
from functools import cached_property

from ..._model import Layer, RunSpec, sensors_by_target
from .._state import Absences, RunState
from ._handover import Covering
from ._planner import PlanRequest

#: How often a camera that gives bad pictures is tried again.
_PROBE_SECONDS = 30.0


class Remainder:
    """The sensors that a schedule may still use."""

    def __init__(self, spec: RunSpec, absences: Absences) -> None:
        self.absences, self._spec = absences, spec
        self._absent = {*absences.cameras, *absences.withdrawn}
        #: The absent sensors that may yet be playing the commands that they hold.
        self.silent = set(absences.cameras) - {*absences.probed, *absences.withdrawn}

    @cached_property
    def usable(self) -> set[str]:
        """The sensors whose nodes work, and have a route that the budget allows.

        One with a sick camera can still relay.
        """
        spec, down = self._spec, self._absent.difference(self.absences.probed)
        return spec.routes.within(spec.covers.keys() - down, spec.budget or len(spec.covers))

    @cached_property
    def covering(self) -> Covering:
        """The targets that can still be covered, each with the sensors to rely on."""
        reliable, everyone = self.usable - self._absent, sensors_by_target(self._spec)
        covering = {target: [s for s in own if s in reliable] for target, own in everyone.items()}
        return {target: sensors for target, sensors in covering.items() if sensors}

    @property
    def uncovered(self) -> list[str]:
        """The other targets."""
        return [target for target in self._spec.windows if target not in self.covering]

    def stretched_by(self, layer: Layer) -> list[str]:
        """Return the targets that could be covered, but whose windows `layer` does not meet."""
        windows = self._spec.windows
        return [t for t, own in self.covering.items() if layer.longest_gap(own) > windows[t]]

    def request(self) -> PlanRequest | None:
        """Return the plan to ask for; None if the run's own will do, or nothing can be covered."""
        spec = self._spec
        if not self.absences.cameras or not self.covering:
            return None
        windows = {target: spec.windows[target] for target in self.covering}
        covers = {sensor: own for sensor, own in spec.covers.items() if sensor in self.usable}
        # A probe is a target that only its camera covers, so it is planned for, and counts in k.
        for camera in filter(self.usable.__contains__, self.absences.probed):
            alone = [spec.windows[t] for t in spec.covers[camera] if t not in self.covering]
            windows[f"\0{camera}"] = min([math.ceil(_PROBE_SECONDS / spec.slot_seconds), *alone])
            covers[camera] = (f"\0{camera}",)
        return PlanRequest(
            absences=self.absences,
            windows=windows,
            covers=covers,
            links=spec.routes.between(covers),
            power=spec.power,
            goal=spec.goal,
            survive=spec.survive,
            budget=spec.budget,
            seed=spec.seed,
        )


def absences_for(spec: RunSpec, state: RunState, scheduled: set[str]) -> Absences | None:
    """Return whom the timetable is to do without; None if nobody is left to hand over to.

    `scheduled` holds the sensors of the run's own schedule.
    """
    standings, withdrawn = state.standings, tuple(sorted(state.excused))

    def without(sensors: set[str]) -> Absences:
        cameras = sorted(sensors.union(withdrawn))
        probed = [camera for camera in cameras if standings.get(camera) == "sick"]
        return Absences(cameras=tuple(cameras), probed=tuple(probed), withdrawn=withdrawn)

    lost = standings.keys() & spec.covers.keys() if spec.replan else set()
    if len(lost.union(withdrawn)) == len(spec.covers):
        if withdrawn == state.absences.withdrawn:
            return None
        lost = set()
    absences = without(lost)
    if spec.links is not None and (back := {s for s in lost if standings[s] == "returning"}):
        # No slots are kept for them, so where they are needed they cannot be made to wait.
        sooner = without(lost - back)
        if Remainder(spec, sooner).uncovered != Remainder(spec, absences).uncovered:
            absences = sooner
    # With links, the sensors that a death cuts off are to be switched off.
    spare = spec.survive if spec.links is None else 0
    if len(scheduled.intersection(absences.cameras)) <= spare:
        return Absences(withdrawn=withdrawn)  # the run's own schedule does without them
    return absences

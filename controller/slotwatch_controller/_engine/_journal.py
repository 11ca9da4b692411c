"""Every change of a run's state. Each is stored before any device can hear of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from slotwatch_protocol import Grid

from .._model import Layer, Timetable
from .._store import Ending, Note, Store
from ._state import Absences, Handover, OutboxMark, Phase, RunState, Standing, TimeBase

#: The phases that may follow each. An interrupted preflight or start goes back to gathering.
_TRANSITIONS: dict[Phase, set[Phase]] = {
    "gathering": {"preflight", "starting", "closing", "ended"},
    "preflight": {"gathering", "closing", "ended"},
    "starting": {"gathering", "playing", "closing", "ended"},
    "playing": {"closing", "ended"},
    "closing": {"ended"},
    "ended": set(),
}


class Journal:
    """One run's state, time and notes. The engine's parts read them, and change them only here.

    A change is written to the store at once; the engine's caller commits it.
    """

    def __init__(self, run: str, store: Store, fresh: RunState, now: float) -> None:
        checkpoint = store.checkpoint(run)
        self.run = run
        self.store = store
        self.spec = store.spec(run)
        self.resumed = checkpoint is not None
        self.now = now  # on the steady clock
        self.skipped_at = -math.inf  # when `skip_time` was last called, on that clock
        self._state = RunState.from_checkpoint(checkpoint) if checkpoint else fresh
        self._timetable = Timetable(store.live_layers(run))

    @property
    def state(self) -> RunState:
        """Where the run stands."""
        return self._state

    @property
    def timetable(self) -> Timetable:
        """Who is on in the present slot, the few before it and all later ones."""
        return self._timetable

    @property
    def time(self) -> float:
        """The run time."""
        return self.now - self.state.time_base.origin

    @property
    def slot(self) -> int | None:
        """The slot that is being played, if one is."""
        if self.state.phase != "playing" or self.state.grid is None:
            return None
        return min(max(0, self.state.grid.slot_at(self.time)), self.spec.slots)

    def note(self, kind: str, device: str | None, text: str) -> None:
        """Write down something for the report."""
        when = "" if self.slot is None else f"in slot {self.slot}, "
        self.store.add_note(self.run, Note(self.time, kind, device, when + text))

    # Changes of phase.

    def gather_again(self, *, deadline: float) -> None:
        """Turn every device off, because a preflight or a start was interrupted."""
        state = replace(self.state, interruptions=self.state.interruptions + 1)
        self._begin_stage(state, "gathering", None, deadline)

    def begin_measuring(self) -> None:
        """Have the cameras measure their warm-ups, while the run goes on gathering."""
        state = replace(self.state, measuring_since=self.time)
        self._begin_stage(state, "gathering", None, state.deadline)

    def begin_preflight(self, grid: Grid, *, deadline: float) -> None:
        """Have the LEDs flash their patterns on `grid`."""
        state = replace(self.state, untaught=self.state.maintenance - self.spec.relays)
        self._begin_stage(state, "preflight", grid, deadline)

    def end_preflight(self, *, deadline: float) -> None:
        """Gather for the main stage, now that the cameras know their LEDs."""
        self._begin_stage(replace(self.state, calibrated=True), "gathering", None, deadline)

    def begin_start(self, grid: Grid) -> None:
        """Send the main stage's commands, which are to be acknowledged before its slot 0."""
        self._begin_stage(self.state, "starting", grid, grid.start)

    def begin_playing(self, outboxes: Mapping[str, OutboxMark]) -> None:
        """Make the stage that was started the one that is judged."""
        state, grid = self.state, self.state.grid
        assert grid is not None
        self.store.set_main_stage(self.run, state.stage, grid)
        end = grid.boundary(self.spec.slots)
        self._save(replace(state, phase="playing", deadline=end, outboxes=dict(outboxes)))

    def begin_closing(self, ending: Ending, *, deadline: float) -> None:
        """Turn every device off, and collect results until `deadline`."""
        self._begin_stage(replace(self.state, ending=ending), "closing", None, deadline)

    def end(self, ending: Ending) -> None:
        """End the run here and now, with no word to the devices."""
        self._save(replace(self.state, phase="ended", ending=ending))
        self.store.end_run(self.run, ending)

    # Changes within a phase.

    def assume_time_base(self, time_base: TimeBase) -> None:
        """Reckon run time from `time_base`, but leave the stored run as it is."""
        self._state = replace(self.state, time_base=time_base)

    def set_time_base(self, time_base: TimeBase) -> None:
        """Reckon run time from `time_base`."""
        self._save(replace(self.state, time_base=time_base))

    def skip_time(self, seconds: float) -> None:
        """Move run time forward, because the controller's clock has stood still for so long."""
        base = self.state.time_base
        self.set_time_base(replace(base, origin=base.origin - seconds))
        self.skipped_at = self.now

    def set_deadline(self, deadline: float) -> None:
        """Have the present phase wait until this run time."""
        self._save(replace(self.state, deadline=deadline))

    def set_outbox(self, device: str, mark: OutboxMark | None) -> None:
        """Record where a device's results wait; or with None, that it has no more to send."""
        others = {name: own for name, own in self.state.outboxes.items() if name != device}
        self._save(replace(self.state, outboxes=others | {device: mark} if mark else others))

    def set_standings(self, standings: Mapping[str, Standing]) -> None:
        """Record which devices are not relied on."""
        self._save(replace(self.state, standings=dict(standings)))

    def set_maintenance(self, cameras: frozenset[str]) -> None:
        """Have these cameras in maintenance. One that misses the preflight stays out for good."""
        state = self.state
        missing = cameras - self.spec.relays if state.phase == "preflight" else frozenset()
        untaught = state.untaught | missing
        excused: dict[str, Standing] = dict.fromkeys(cameras | untaught, "maintenance")
        # Once slots are played, a camera that is put back keeps its standing until it is heard.
        standings = (state.standings if state.phase == "playing" else {}) | excused
        self._save(replace(state, maintenance=cameras, untaught=untaught, standings=standings))

    def revise(
        self, layers: Sequence[Layer], absences: Absences, handover: Handover | None = None
    ) -> None:
        """Replace the live layers of the timetable, in a new revision of the commands."""
        self._timetable = Timetable(layers)
        self.store.set_layers(self.run, layers)
        revision = self.state.revision + 1
        self._save(replace(self.state, revision=revision, absences=absences, handover=handover))

    def _begin_stage(
        self, state: RunState, phase: Phase, grid: Grid | None, deadline: float
    ) -> None:
        """Enter `phase` with a new stage. One with no grid turns every device off."""
        revision = state.revision + 1
        name = "off" if grid is None else "preflight" if phase == "preflight" else "main"
        stage = f"{name}-{revision}"
        self._save(
            replace(
                state, phase=phase, revision=revision, stage=stage, grid=grid, deadline=deadline
            )
        )

    def _save(self, state: RunState) -> None:
        before = self.state.phase
        if state.phase != before and state.phase not in _TRANSITIONS[before]:
            raise AssertionError(f"a run cannot go from {before} to {state.phase}")
        self._state = replace(state, saved_at=self.now - state.time_base.origin)
        self.store.save_checkpoint(self.run, self._state.checkpoint())

"""The phases of a run, and what takes it from each to the next."""

from collections.abc import Callable, Iterable
from typing import Any

from slotwatch_protocol import Grid, Status

from .._store import Ending
from ._fitness import hindrances, listed
from ._journal import Journal, Outcome, Phase
from ._preflight import Preflight
from ._roster import Device, Roster

_MAX_INTERRUPTIONS = 4
_FAREWELL_SECONDS = 3.0
#: How long a device may need to notice that its connection is dead, and to make another.
_REJOINING_SECONDS = 15.0
#: TCP waits twice as long after each loss, so a few losses running cost this many round trips.
_LEAD_ROUND_TRIPS = 25


class Phases:
    """Moves a run on. It only changes the state: commands follow from that."""

    def __init__(self, journal: Journal, roster: Roster, preflight: Preflight) -> None:
        #: What the run is waiting for, while it gathers.
        self.hindrances: list[str] = []
        self._journal, self._roster, self._preflight = journal, roster, preflight
        self._run, self._spec = journal.run, journal.spec
        self._steps: dict[Phase, Callable[[], None]] = {
            "gathering": self._gather,
            "preflight": self._await_preflight,
            "starting": self._await_acknowledgements,
            "playing": self._play,
            "closing": self._await_outboxes,
            "ended": lambda: None,
        }
        self._link_problem: str | None = None
        self._listened_seconds = 0.0
        self._planning = False

    def step(self, *, link_problem: str | None, listened_seconds: float, planning: bool) -> None:
        """Go on to the next phase, if it is time. No stage begins while `planning`."""
        self._planning = planning
        self._link_problem, self._listened_seconds = link_problem, listened_seconds
        self._steps[self._journal.state.phase]()

    def resume(self) -> None:
        """Give back the time that a waiting phase lost while there was no controller."""
        if self._journal.state.phase in ("gathering", "preflight", "closing"):
            self._journal.change(deadline=max(self._journal.state.deadline, self._patience()))

    def abort(self) -> None:
        """Turn every device off and end the run; if it is closing already, stop waiting."""
        if self._journal.state.phase == "closing":
            self._journal.change(deadline=self._journal.time)
        elif self._journal.state.phase != "ended":
            self._close("aborted", "the run was interrupted")

    def end(self, outcome: Outcome, reason: str, slots_played: int) -> None:
        """End the run here and now, with no word to the devices."""
        self._journal.store.end_run(self._run, Ending(outcome, reason, slots_played))
        self._journal.change(phase="ended")

    def check_custody(self, device: str, status: Status) -> None:
        """Notice results that may have died with a process, or with its disk."""
        journal = self._journal
        before = journal.state.custody.get(device)
        if before is None and (journal.slot is None or device in journal.state.absences.withdrawn):
            return
        if before and before[0] != status.process and before[1] != status.outbox:
            why = "its outbox was replaced" if before[1] else "it stopped while its disk was full"
            journal.note("lost", device, why)
        if self._owes_nothing(device, status):
            journal.change(custody={d: c for d, c in journal.state.custody.items() if d != device})
        elif before != _custody(status):
            journal.change(custody=journal.state.custody | {device: _custody(status)})

    # One step for each phase.

    def _gather(self) -> None:
        journal, state = self._journal, self._journal.state
        found = hindrances(self._spec, self._run, self._needed(), journal.now)
        self.hindrances = [self._link_problem] if self._link_problem else found
        if self._spec.goal == "gathering":
            if not self.hindrances or journal.time > state.deadline:
                self.end("complete", "", 0)
        elif self.hindrances:
            if journal.time > state.deadline:
                self._close("error", listed(self.hindrances, "; "))
        elif self._planning:
            self.hindrances = ["planning a schedule without the cameras in maintenance"]
        elif self._spec.events != "none" and not state.calibrated:
            # Slower for a big rig, since all of it works at once, and after each interruption.
            least = max(0.25, len(self._roster.devices) / 500)
            seconds = min(max(self._spec.slot_seconds, least), 2.0) * (1 + state.interruptions)
            grid = Grid(start=self._soon(), slot_seconds=seconds)
            deadline = grid.boundary(self._preflight.patterns) + self._spec.horizon_seconds
            self._begin("preflight", grid, deadline=deadline, untaught=state.maintenance)
        else:
            grid = Grid(start=self._soon(), slot_seconds=self._spec.slot_seconds)
            self._begin("starting", grid, deadline=grid.start)

    def _await_preflight(self) -> None:
        state = self._journal.state
        assert state.grid is not None
        if waiting := self._unsettled(self._needed()):
            if self._journal.time > state.deadline:
                self._close("error", f"no preflight result from {listed(d.name for d in waiting)}")
            return
        results = self._journal.store.preflight_results(self._run, state.stage)
        if problems := self._preflight.interruptions(state.grid, results, excused=state.untaught):
            self._try_again(f"the preflight failed: {listed(problems, '; ')}")
        elif self._spec.goal == "preflight":
            self._close("complete", "")
        elif objection := self._preflight.objection(results, excused=state.untaught):
            self._close("error", objection)
        else:
            self._begin("gathering", None, deadline=self._patience(), calibrated=True)

    def _await_acknowledgements(self) -> None:
        journal, state = self._journal, self._journal.state
        assert state.grid is not None
        silent = [d.name for d in self._needed() if not d.holds(self._run, state.revision)]
        if journal.time >= state.deadline:
            self._try_again(f"{listed(silent) or 'a device'} did not acknowledge before slot 0")
        elif not silent:
            journal.store.set_main_stage(self._run, state.stage, state.grid)
            journal.change(
                phase="playing",
                deadline=state.grid.boundary(self._spec.slots),
                custody={
                    d.name: _custody(d.status)
                    for d in self._roster
                    if d.status and d.name not in state.absences.withdrawn
                },
            )

    def _play(self) -> None:
        if self._journal.time >= self._journal.state.deadline:
            self._close("complete", "")

    def _await_outboxes(self) -> None:
        journal, state = self._journal, self._journal.state
        assert state.outcome is not None
        if state.outcome == "complete":
            waiting = [device for device in self._unsettled(self._roster) if self._had_work(device)]
            hopeful = any(not self._gone_for_good(device) for device in waiting)
        else:
            waiting, hopeful = (
                [],
                any(d.present(journal.now) for d in self._unsettled(self._roster)),
            )
        if hopeful and journal.time < state.deadline:
            return
        for device in waiting:
            journal.note("lost", device.name, "its last results never arrived")
        self.end(state.outcome, state.reason, state.slots_played)

    # Changes of phase.

    def _try_again(self, reason: str) -> None:
        interruptions = self._journal.state.interruptions + 1
        # Someone is waiting for a survey, and its job is to report a fault, not to outlast it.
        if interruptions > (_MAX_INTERRUPTIONS if self._spec.goal == "verdict" else 1):
            self._close("error", reason)
        else:
            self._journal.note("retry", None, reason)
            self._begin("gathering", None, deadline=self._patience(), interruptions=interruptions)

    def _close(self, outcome: Outcome, reason: str) -> None:
        complete = outcome == "complete"
        self._begin(
            "closing",
            None,
            deadline=self._patience() if complete else self._journal.time + _FAREWELL_SECONDS,
            outcome=outcome,
            reason=reason,
            slots_played=self._spec.slots if complete else self._journal.slot or 0,
        )

    def _begin(self, phase: Phase, grid: Grid | None, **changes: Any) -> None:
        """Enter `phase` with a new stage. One with no grid turns every device off."""
        revision = self._journal.state.revision + 1
        name = "off" if grid is None else "preflight" if phase == "preflight" else "main"
        stage = f"{name}-{revision}"
        self._journal.change(phase=phase, revision=revision, stage=stage, grid=grid, **changes)

    # Small questions.

    def _soon(self) -> float:
        """Return a time by which every device can have acknowledged a command sent now."""
        errors = (d.status.clock.error for d in self._roster if d.status and d.status.clock)
        round_trip_seconds = 2 * max(errors, default=0.0)
        lead_seconds = 1 + len(self._roster.devices) / 400 + _LEAD_ROUND_TRIPS * round_trip_seconds
        return self._journal.time + lead_seconds * (1 + self._journal.state.interruptions)

    def _patience(self) -> float:
        """Return a time by which an outage of a horizon is over."""
        rejoining = min(_REJOINING_SECONDS, self._spec.horizon_seconds / 4)
        return self._journal.time + self._spec.horizon_seconds + rejoining

    def _gone_for_good(self, device: Device) -> bool:
        if device.name in self._journal.state.excused:
            return not device.present(self._journal.now)
        silence = min(self._journal.now - device.heard_at, self._listened_seconds)
        return self._journal.time + silence > self._patience()

    def _needed(self) -> list[Device]:
        excused = self._journal.state.excused
        return [device for device in self._roster if device.name not in excused]

    def _owes_nothing(self, camera: str, status: Status) -> bool:
        """Say whether a camera in maintenance has handed in all that it will ever make."""
        journal, state = self._journal, self._journal.state
        if journal.slot is None or state.handover or camera not in state.absences.withdrawn:
            return False
        if (status.run, status.revision, status.pending) != (self._run, state.revision, 0):
            return False
        # The result of a slot just past may not have been in its outbox yet.
        return not journal.timetable.activations(camera, journal.slot - 2, journal.slot + 2)

    def _unsettled(self, devices: Iterable[Device]) -> list[Device]:
        return [d for d in devices if not d.settled(self._run, self._journal.state.revision)]

    def _had_work(self, device: Device) -> bool:
        state = self._journal.state
        if device.name in state.absences.withdrawn and device.name not in state.custody:
            return False
        return device.role == "ledpi" or device.name in self._journal.timetable.sensors


def _custody(status: Status) -> tuple[str, str]:
    return status.process, status.outbox if status.durable else ""

"""The run as a state machine. It is handed the time and the messages, and does no I/O itself."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from slotwatch_protocol import Gone, Grid, Message, Presence, Receipt, Results, Status, Time

from .._store import Ending, Note, Store
from ._dispatcher import Dispatcher
from ._fitness import hindrances, listed
from ._preflight import Preflight
from ._roster import Device, Roster
from ._state import Phase, RunState, Timeline

_MAX_INTERRUPTIONS = 4
_PRESENCE_SECONDS = 0.5
_RESYNC_SECONDS = 10.0
_FAREWELL_SECONDS = 3.0


class Letter(NamedTuple):
    """A message for one device, or with no device, for the controllers' topic."""

    device: str | None
    message: Message


class Host(NamedTuple):
    """The process that runs an engine."""

    name: str
    boot: str
    process: str


class Engine:
    """Plays one run.

    Its caller feeds it with `receive` and `tick`, commits the store, and only then sends what
    `take_letters` gives: so no result is acknowledged, and no revision is sent, before it is safe.
    `now` is always the monotonic clock's reading.
    """

    def __init__(
        self, run: str, store: Store, host: Host, now: float, *, wait_seconds: float
    ) -> None:
        self.run = run
        self.spec = store.spec(run)
        self.state = RunState(timeline=Timeline(boot=host.boot, origin=now), deadline=wait_seconds)
        self.roster = Roster(self.spec.roles, self._note)
        self.hindrances: list[str] = []
        self._store = store
        self._host = host
        self.now = now
        self._preflight = Preflight(self.spec)
        self._dispatcher = Dispatcher(run, self.spec, store, self._preflight)
        self._letters: list[Letter] = []
        self._timed_at: dict[str, float] = {}
        self._presence_due = now
        self._steps: dict[Phase, Callable[[], None]] = {
            "gathering": self._gather,
            "preflight": self._await_preflight,
            "starting": self._await_acknowledgements,
            "playing": self._play,
            "closing": self._await_outboxes,
            "ended": lambda: None,
        }

    @property
    def time(self) -> float:
        """The run time, as of the last call."""
        return self.now - self.state.timeline.origin

    @property
    def slot(self) -> int | None:
        """The slot that is being played, if one is."""
        if self.state.phase != "playing" or self.state.grid is None:
            return None
        return min(max(0, self.state.grid.slot_at(self.time)), self.spec.slots)

    def receive(self, sender: str | None, message: Message, now: float) -> Time | None:
        """Take in a message. Send what this returns at once: delay widens a clock's error."""
        self.now = now
        device = self.roster.devices.get(sender) if sender is not None else None
        if device is None:
            return None
        if isinstance(message, Results):
            self._store.add_records(device.name, message.records)
            self._send(device, Receipt(process=message.process, batch=message.batch))
        elif isinstance(message, Gone):
            self.roster.part(device, message, now)
        elif isinstance(message, Status):
            return self._hear(device, message)
        return None

    def tick(self, now: float, *, link_problem: str | None = None) -> None:
        """Let time pass. `link_problem` says why the broker is out of reach, while it is."""
        self.now = now
        if self.state.phase == "gathering":
            found = hindrances(self.spec, self.run, self.roster, now)
            self.hindrances = [link_problem] if link_problem else found
        self._steps[self.state.phase]()
        if now >= self._presence_due:
            self._presence_due = now + _PRESENCE_SECONDS
            self._letters.append(Letter(None, self._presence()))

    def abort(self, now: float) -> None:
        """Turn every device off and end the run; if it is closing already, stop waiting."""
        self.now = now
        if self.state.phase == "closing":
            self._change(deadline=self.time)
        elif self.state.phase != "ended":
            self._close("aborted", "the run was interrupted")

    def take_letters(self) -> list[Letter]:
        """Return, once, the messages to send when the store has been committed."""
        letters, self._letters = self._letters, []
        return letters

    def _hear(self, device: Device, status: Status) -> Time | None:
        before = device.status
        if not self.roster.hear(device, status, self.now):
            return None
        if status.run == self.run and (before is None or before.made != status.made):
            self._store.note_made(self.run, device.name, status.process, status.made)
        self._command(device)
        if (
            status.run == self.run
            and status.clock is not None
            and status.clock.error < self.spec.slot_seconds / 20
            and self.now < self._timed_at.get(device.name, -math.inf) + _RESYNC_SECONDS
        ):
            return None
        self._timed_at[device.name] = self.now
        clock = self.state.timeline.at(self.now)
        return Time(process=status.process, echo=status.sent_at, run=self.run, clock=clock)

    # One step for each phase.

    def _gather(self) -> None:
        if self.hindrances:
            if self.time > self.state.deadline:
                self._close("error", listed(self.hindrances, "; "))
        elif self.spec.events != "none" and not self.state.calibrated:
            # Slower after each interruption, in case haste was its cause.
            seconds = min(max(self.spec.slot_seconds, 0.25), 2.0) * (1 + self.state.interruptions)
            grid = Grid(start=self._soon(), slot_seconds=seconds)
            deadline = grid.boundary(self._preflight.patterns) + self.spec.horizon_seconds
            self._begin("preflight", grid, deadline=deadline)
        else:
            grid = Grid(start=self._soon(), slot_seconds=self.spec.slot_seconds)
            self._begin("starting", grid, deadline=grid.start)

    def _await_preflight(self) -> None:
        assert self.state.grid is not None
        if waiting := self._unsettled():
            if self.time > self.state.deadline:
                self._close("error", f"no preflight result from {listed(d.name for d in waiting)}")
            return
        results = self._store.preflight_results(self.run, self.state.stage)
        if problems := self._preflight.interruptions(self.state.grid, results):
            self._try_again(f"the preflight failed: {listed(problems, '; ')}")
        elif problems := self._preflight.disagreements(results):
            self._close("error", f"the rig is not as the testbed says: {listed(problems, '; ')}")
        else:
            self._begin("gathering", None, deadline=self._patience(), calibrated=True)

    def _await_acknowledgements(self) -> None:
        assert self.state.grid is not None
        silent = [d.name for d in self.roster if not d.holds(self.run, self.state.revision)]
        if self.time >= self.state.deadline:
            self._try_again(
                f"slot 0 came before the acknowledgement of {listed(silent or ['all'])}"
            )
        elif not silent:
            self._store.set_main_stage(self.run, self.state.stage, self.state.grid)
            self._change(phase="playing", deadline=self.state.grid.boundary(self.spec.slots))

    def _play(self) -> None:
        if self.time >= self.state.deadline:
            self._close("complete", "")

    def _await_outboxes(self) -> None:
        state = self.state
        assert state.outcome is not None
        if state.outcome == "complete":
            waiting = [device for device in self._unsettled() if self._had_work(device)]
        else:
            waiting = [device for device in self._unsettled() if device.present(self.now)]
        if waiting and self.time < state.deadline:
            return
        if state.outcome == "complete":
            for device in waiting:
                self._note("lost", device.name, "its last results never arrived")
        self._store.end_run(self.run, Ending(state.outcome, state.reason, state.slots_played))
        self._change(phase="ended")

    # Changes of phase.

    def _try_again(self, reason: str) -> None:
        if self.state.interruptions >= _MAX_INTERRUPTIONS:
            self._close("error", reason)
            return
        self._note("retry", None, reason)
        interruptions = self.state.interruptions + 1
        self._begin("gathering", None, deadline=self._patience(), interruptions=interruptions)

    def _close(self, outcome: Literal["complete", "error", "aborted"], reason: str) -> None:
        self._begin(
            "closing",
            None,
            deadline=self._patience() if outcome == "complete" else self.time + _FAREWELL_SECONDS,
            outcome=outcome,
            reason=reason,
            slots_played=self.spec.slots if outcome == "complete" else self.slot or 0,
        )

    def _begin(self, phase: Phase, grid: Grid | None, **changes: Any) -> None:
        """Enter `phase` with a new stage. One with no grid turns every device off."""
        revision = self.state.revision + 1
        name = "off" if grid is None else "preflight" if phase == "preflight" else "main"
        self._change(
            phase=phase, revision=revision, stage=f"{name}-{revision}", grid=grid, **changes
        )
        for device in self.roster:
            self._command(device)

    def _change(self, **changes: Any) -> None:
        self.state = self.state.model_copy(update=changes)
        self._store.save_checkpoint(self.run, self.state.model_dump_json())

    # Small jobs.

    def _soon(self) -> float:
        """Return a time by which every device can have acknowledged a command sent now."""
        return self.time + (1 + len(self.roster.devices) / 400) * (1 + self.state.interruptions)

    def _patience(self) -> float:
        return self.time + self.spec.horizon_seconds

    def _unsettled(self) -> list[Device]:
        return [d for d in self.roster if not d.settled(self.run, self.state.revision)]

    def _had_work(self, device: Device) -> bool:
        return device.role == "ledpi" or device.name in self._dispatcher.timetable.sensors

    def _command(self, device: Device) -> None:
        if command := self._dispatcher.command_for(device, self.state, self.time):
            self._send(device, command)

    def _send(self, device: Device, message: Message) -> None:
        self._letters.append(Letter(device.name, message))

    def _note(self, kind: str, device: str | None, text: str) -> None:
        self._store.add_note(self.run, Note(self.time, kind, device, text))

    def _presence(self) -> Presence:
        return Presence(
            process=self._host.process,
            host=self._host.name,
            run=self.run,
            age_seconds=self.time,
            time=self.time,
            grid=self.state.grid if self.state.phase == "playing" else None,
        )

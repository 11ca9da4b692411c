"""The run as a state machine. It is handed the time and the messages, and never waits."""

from collections.abc import Iterable, Set
from typing import NamedTuple, Protocol

from slotwatch_protocol import (
    Gone,
    Grid,
    Message,
    Overdue,
    Presence,
    Receipt,
    Result,
    Results,
    Status,
    Time,
)

from .._errors import RigError
from .._model import Slots
from .._store import Ending, Store
from ._camera_timing import PictureAges
from ._clock_checks import ClockChecks
from ._dispatcher import Dispatcher
from ._fitness import SURVEY_PREFIX
from ._journal import Journal
from ._link_monitor import PRESENCE_SECONDS, RIVAL, Host, LinkMonitor
from ._outboxes import check_outbox
from ._phases import Conditions, Phases
from ._preflight import Preflight
from ._recovery import TimeRecovery
from ._roster import Device, Roster
from ._state import RunState, TimeBase
from ._switch_monitor import SwitchMonitor
from ._time_service import TimeService
from .failover import DeviceHealth, Failover, PlanRequest

_PLANNING_PHASES = ("gathering", "playing")


class Outgoing(NamedTuple):
    """A message for one device, or with no device, for the controllers' topic."""

    device: str | None
    message: Message


class OverdueSource(Protocol):
    """Says which targets are overdue. The judge has one; the engine only feeds and quotes it."""

    overdue: list[str]
    last_frames: dict[str, int]

    def count(self, camera: str, results: Iterable[Result]) -> None:
        """Take in a device's results of the main stage."""

    def review(self, grid: Grid | None, time: float) -> Overdue | None:
        """Return a message for the controllers' topic, if one is due."""


class Engine:
    """Plays one run; from its checkpoint, if the store has one.

    Its caller feeds it with `receive` and `tick`, commits the store, and only then sends what
    `take_outgoing` gives: so no result is acknowledged, and no revision is sent, before it is safe.
    `now` is always a reading of the steady clock.

    A run waits `wait_seconds` for its broker and its devices, and then ends in `error`. One that is
    `on_duty` waits for its broker for ever, and starts with whatever cameras there are.
    """

    def __init__(
        self,
        run: str,
        store: Store,
        host: Host,
        now: float,
        *,
        wait_seconds: float,
        on_duty: bool = False,
        overdue: OverdueSource | None = None,
    ) -> None:
        fresh = RunState(TimeBase(host.boot, origin=now), deadline=wait_seconds)
        self.journal = journal = Journal(run, store, fresh, now)
        self.run, self.spec = run, journal.spec
        self.roster = Roster(self.spec.roles, journal.note)
        #: Whether the broker has worked, and this controller found itself alone on it.
        self.in_charge = False
        self._host, self._on_duty, self._overdue = host, on_duty, overdue
        self._started_at, self._wait_seconds = now, wait_seconds
        self._link_monitor = LinkMonitor(run, host)
        self._recovery = None if self.state.time_base.boot == host.boot else TimeRecovery(run, host)
        journal.assume_time_base(_first_time_base(self.state, host, now))
        preflight = Preflight(self.spec)
        self._clocks = ClockChecks(journal)
        self._phases = Phases(journal, self.roster, preflight, self._clocks, on_duty=on_duty)
        self._ages = PictureAges(journal)
        self._switches = SwitchMonitor(journal, self.roster)
        self._health = DeviceHealth(journal, self.roster)
        self._failover = Failover(journal, self.roster)
        self._time_service = TimeService(journal, self._link_monitor, self._clocks)
        self._dispatcher = Dispatcher(journal, preflight)
        self._maintenance = self.state.maintenance
        self._link_was_up = True
        self._sent_revision = self.state.revision
        self._outgoing: list[Outgoing] = []
        self._presence_due = now

    @property
    def state(self) -> RunState:
        """Where the run stands."""
        return self.journal.state

    @property
    def hindrances(self) -> list[str]:
        """What the run is waiting for, while it gathers."""
        return self._phases.hindrances

    @property
    def overdue(self) -> list[str]:
        """The targets for which no fresh frame has come within their windows."""
        return self._overdue.overdue if self._overdue else []

    @property
    def last_frames(self) -> dict[str, int]:
        """By camera: the slot of its newest frame of the main stage."""
        return self._overdue.last_frames if self._overdue else {}

    @property
    def plan_request(self) -> PlanRequest | None:
        """The plan that the caller is to have made, and to hand to `accept_plan`."""
        return self._failover.request if self.state.phase in _PLANNING_PHASES else None

    def receive(self, sender: str | None, message: Message, now: float) -> Message | None:
        """Take in a message. Send what this returns at once: delay widens a clock's error."""
        self.journal.now = now
        if isinstance(message, Presence):
            self._link_monitor.hear(message, now, age_seconds=self.journal.time)
        device = self.roster.devices.get(sender) if sender is not None else None
        if device is None or self.state.phase == "ended":
            return None
        if isinstance(message, Gone):
            self.roster.part(device, message, now)
        elif isinstance(message, Status) and self.in_charge:
            return self._hear(device, message)
        elif isinstance(message, Status):
            self.roster.overhear(device, message, now)
            return self._recovery.hear(device.name, message, now) if self._recovery else None
        elif isinstance(message, Results) and self.in_charge:
            self._keep(device, message)
        return None

    def tick(self, now: float, *, link_problem: str | None = None) -> None:
        """Let time pass. `link_problem` says why the broker is out of reach, while it is.

        Raises RigError if the run cannot go on now, but may be resumed later.
        """
        self.journal.now = now
        if self.state.phase == "ended":
            return
        if not (link_problem or self._link_monitor.link_is_up(now)):
            link_problem = "the controller has not heard its own heartbeat from the broker"
        if rival := self._link_monitor.rival:
            self._stand_down(f"{RIVAL}, on {rival.host}, is playing run {rival.run}")
            return
        if self.in_charge:
            self._step(link_problem)
        else:
            self._take_charge(link_problem)
        if beat := now >= self._presence_due:
            self._presence_due = max(self._presence_due, now - PRESENCE_SECONDS / 2)
            self._presence_due += PRESENCE_SECONDS
            self._outgoing.append(Outgoing(None, self._presence()))
        if self._overdue and self.in_charge and (beat or self.journal.slot is None):
            grid = self.state.grid if self.state.phase == "playing" else None
            if overdue := self._overdue.review(grid, self.journal.time):
                self._outgoing.append(Outgoing(None, overdue))

    def maintain(self, cameras: Set[str]) -> None:
        """Have these cameras in maintenance, and no others, from the next tick on."""
        self._maintenance = frozenset(name for name in cameras if name in self.spec.covers)

    def accept_plan(self, request: PlanRequest, schedule: Slots | None, now: float) -> None:
        """Take the schedule that answers `request`, or None if planning failed."""
        self.journal.now = now
        if self.state.phase in _PLANNING_PHASES:
            self._failover.accept(request, schedule)

    def abort(self, now: float) -> None:
        """Turn every device off and end the run; if it is closing already, stop waiting."""
        self.journal.now = now
        if self.in_charge:
            self._phases.abort()
        elif self.journal.resumed and not self._on_duty:
            raise RigError(f"run {self.run} was not resumed, and can still be")
        elif self.state.phase != "ended":
            self._phases.end(Ending("aborted", "the run was interrupted", self._slots_played()))

    def take_outgoing(self) -> list[Outgoing]:
        """Return, once, the messages to send when the store has been committed."""
        if self._sent_revision != self.state.revision:
            self._sent_revision = self.state.revision
            for device in self.roster:
                self._command(device)
        outgoing, self._outgoing = self._outgoing, []
        return outgoing

    def _take_charge(self, link_problem: str | None) -> None:
        """Begin to act, once this controller is known to be alone and knows the run time."""
        journal, waited = self.journal, self.journal.now - self._started_at
        self._phases.hindrances = [link_problem] if link_problem else []
        if not self._link_monitor.may_speak:
            patience = max(self._wait_seconds, self.spec.horizon_seconds * journal.resumed)
            if link_problem and waited > patience and not self._on_duty:
                self._stand_down(link_problem)
            return
        base = self._recovery.time_base(journal.now) if self._recovery else self.state.time_base
        if base is not None:
            self.in_charge, self._recovery = True, None
            journal.set_time_base(base)
            if journal.resumed:
                journal.note("resumed", None, "a new controller took the run up")
                self._phases.resume()
        elif self._link_monitor.listened_seconds(journal.now) > self._wait_seconds:
            reason = "the controller's machine rebooted, and no device still knew the run time"
            self._phases.end(Ending("error", reason, self._slots_played()))

    def _stand_down(self, reason: str) -> None:
        """Leave the devices alone. Duty, and a run that was to be resumed, are left unended."""
        if self._on_duty or (self.journal.resumed and not self.in_charge):
            raise RigError(f"cannot resume run {self.run}: {reason}")
        self._outgoing.clear()
        self._phases.end(Ending("error", reason, self._slots_played()))

    def _slots_played(self) -> int:
        if self.state.ending:
            return self.state.ending.slots_played
        # After a reboot the time is a guess from the last checkpoint, which may be long ago.
        reported = self.journal.store.last_reported_slot(self.run) if self._recovery else 0
        return max(self.journal.slot or 0, reported)

    def _step(self, link_problem: str | None) -> None:
        if self._link_was_up != (link_problem is None):
            self._link_was_up = link_problem is None
            self.journal.note("link", None, link_problem or "the broker is back")
        listened_seconds = self._link_monitor.listened_seconds(self.journal.now)
        self._ages.save()
        self._switches.review()
        self._health.excuse(self._maintenance)
        if self.state.phase == "gathering":
            self._failover.review()
        planning = self._failover.request is not None
        self._phases.step(Conditions(link_problem, listened_seconds, planning))
        if self.state.phase == "playing":
            self._health.review(listened_seconds)
            self._failover.review()
        self._clocks.save()

    def _hear(self, device: Device, status: Status) -> Time | None:
        journal, before = self.journal, device.status
        self._clocks.check_controller(device.name, status)
        is_news = self.roster.hear(device, status, journal.now)
        if status.run == self.run and status.clock is not None:
            alive_at = self.state.time_base.origin + status.clock.earliest
            self.roster.check_overlap(device, status.process, alive_at)
        if not is_news:
            return None
        self._clocks.check_device(device.name, status)
        check_outbox(journal, device.name, status)
        if status.run == self.run:
            device.in_run_at = journal.now
            self._switches.hear(device.name, status)
            if device.role == "camera" and device.name not in self.spec.relays:
                self._ages.hear(device.name, status)
            if before is None or (before.process, before.made) != (status.process, status.made):
                journal.store.note_made(self.run, device.name, status.process, status.made)
            self._command(device)
        return self._time_service.answer(device, status)

    def _keep(self, device: Device, results: Results) -> None:
        """Store a batch and acknowledge it, unless another controller is to have it."""
        records = results.records
        # An empty batch comes from a disk that could not be read, and its receipt would delete.
        if not records or device.status is None or device.status.run != self.run:
            return
        if self.spec.purpose != "verdict" and not all(
            r.run.startswith(SURVEY_PREFIX) for r in records
        ):
            return  # a survey's store is thrown away
        self.journal.store.add_records(device.name, records, collector=self.run)
        self._clocks.count(device.name, (r.result for r in records if r.run == self.run))
        current = [r.result for r in records if (r.run, r.stage) == (self.run, self.state.stage)]
        self._health.count(device.name, current)
        if self._overdue and self.state.phase == "playing":
            self._overdue.count(device.name, current)
        receipt = Receipt(process=results.process, batch=results.batch)
        self._outgoing.append(Outgoing(device.name, receipt))

    def _command(self, device: Device) -> None:
        if command := self._dispatcher.command_for(device):
            self._outgoing.append(Outgoing(device.name, command))

    def _presence(self) -> Presence:
        playing = self.in_charge and self.state.phase == "playing"
        return Presence(
            process=self._host.process,
            host=self._host.name,
            run=self.run,
            age_seconds=max(0.0, self.journal.time),
            time=self.journal.time if self.in_charge else None,
            grid=self.state.grid if playing else None,
        )


def _first_time_base(state: RunState, host: Host, now: float) -> TimeBase:
    """Return the stored time base; or, where that no longer holds, go on from the checkpoint."""
    base, from_checkpoint = state.time_base, now - state.saved_at
    if base.boot != host.boot:
        return TimeBase(base.boot, from_checkpoint)  # a guess, until the devices have been asked
    origin = base.origin if base.steady else base.origin + host.steady_lead_seconds
    return TimeBase(base.boot, min(origin, from_checkpoint))

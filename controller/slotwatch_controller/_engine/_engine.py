"""The run as a state machine. It is handed the time and the messages, and does no I/O itself."""

import math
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
from .._store import Store
from ._dispatcher import Dispatcher
from ._fitness import owes_another_run
from ._journal import Journal, RunState, Timeline
from ._link_monitor import PRESENCE_SECONDS, Host, LinkMonitor
from ._phases import Phases
from ._preflight import Preflight
from ._recovery import Recovery
from ._roster import Device, Roster
from .failover._failover import Failover
from .failover._health import DeviceHealth
from .failover._planner import PlanRequest, Slots

_RESYNC_SECONDS = 10.0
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
    `now` is always the monotonic clock's reading.
    """

    def __init__(
        self,
        run: str,
        store: Store,
        host: Host,
        now: float,
        *,
        wait_seconds: float,
        overdue: OverdueSource | None = None,
    ) -> None:
        fresh = RunState(timeline=Timeline(boot=host.boot, origin=now), deadline=wait_seconds)
        self.journal = journal = Journal(run, store, fresh, now)
        self.run, self.spec = run, journal.spec
        self.roster = Roster(self.spec.roles, journal.note)
        self._host = host
        self._started_at, self._wait_seconds = now, wait_seconds
        self._link_monitor = LinkMonitor(run, host)
        self._recovery: Recovery | None = None
        if self.state.timeline.boot != host.boot:
            self._recovery = Recovery(run, host)
            # Until run time is known again, carry on from the last that was.
            guess = self.state.timeline.model_copy(update={"origin": now - self.state.saved_at})
            journal.state = self.state.model_copy(update={"timeline": guess})
        preflight = Preflight(self.spec)
        self._phases = Phases(journal, self.roster, preflight)
        self._health = DeviceHealth(journal, self.roster)
        self._failover = Failover(journal, self.roster)
        self._dispatcher = Dispatcher(journal, preflight)
        self._overdue = overdue
        self._maintenance = self.state.maintenance
        self._in_charge = False
        self._link_was_up = True
        self._sent_revision = self.state.revision
        self._outgoing: list[Outgoing] = []
        self._timed_at: dict[str, float] = {}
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
    def in_charge(self) -> bool:
        """Whether the broker has worked, and this controller found itself alone on it."""
        return self._in_charge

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
        elif isinstance(message, Status) and self._in_charge:
            return self._hear(device, message)
        elif isinstance(message, Status) and self._recovery:
            return self._recovery.hear(device.name, message, now)
        elif isinstance(message, Results) and self._in_charge:
            self._keep(device, message)
        return None

    def tick(self, now: float, *, link_problem: str | None = None) -> None:
        """Let time pass. `link_problem` says why the broker is out of reach, while it is.

        Raises RigError if a run that is being resumed cannot be, but may be later.
        """
        self.journal.now = now
        if self.state.phase == "ended":
            return
        if not (link_problem or self._link_monitor.link_is_up(now)):
            link_problem = "the controller has not heard its own heartbeat from the broker"
        if rival := self._link_monitor.rival:
            self._stand_down(f"another controller, on {rival.host}, is playing run {rival.run}")
            return
        if self._in_charge:
            self._govern(link_problem)
        else:
            self._take_charge(link_problem)
        beat = now >= self._presence_due
        if beat:
            self._presence_due = now + PRESENCE_SECONDS
            self._outgoing.append(Outgoing(None, self._presence()))
        if self._overdue and self._in_charge and (beat or self.journal.slot is None):
            grid = self.state.grid if self.state.phase == "playing" else None
            if overdue := self._overdue.review(grid, self.journal.time):
                self._outgoing.append(Outgoing(None, overdue))

    def maintain(self, cameras: Set[str], now: float) -> None:
        """Have these cameras in maintenance, and no others, from the next tick on."""
        self.journal.now = now
        self._maintenance = frozenset(cameras).intersection(self.spec.covers)

    def accept_plan(self, request: PlanRequest, schedule: Slots | None, now: float) -> None:
        """Take the schedule that answers `request`, or None if planning failed."""
        self.journal.now = now
        if self.state.phase in _PLANNING_PHASES:
            self._failover.accept(request, schedule)

    def abort(self, now: float) -> None:
        """Turn every device off and end the run; if it is closing already, stop waiting."""
        self.journal.now = now
        if self._in_charge:
            self._phases.abort()
        elif self.journal.resumed:
            raise RigError(f"run {self.run} was not resumed, and can still be")
        elif self.state.phase != "ended":
            self._phases.end("aborted", "the run was interrupted", 0)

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
        patience = max(self._wait_seconds, self.spec.horizon_seconds * journal.resumed)
        if not self._link_monitor.may_speak:
            if link_problem and waited > patience:
                self._stand_down(link_problem)
            return
        timeline = self._recovery.timeline(journal.now) if self._recovery else self.state.timeline
        if timeline is not None:
            self._in_charge = True
            journal.change(timeline=timeline)
            if journal.resumed:
                journal.note("resumed", None, "a new controller took the run up")
                self._phases.resume()
        elif self._link_monitor.listened_seconds(journal.now) > self._wait_seconds:
            reason = "the controller's machine rebooted, and no device still knew the run time"
            # The guessed time dates from the last checkpoint, which may be long ago.
            played = max(journal.slot or 0, journal.store.last_reported_slot(self.run))
            self._phases.end("error", reason, self.state.slots_played or played)

    def _stand_down(self, reason: str) -> None:
        """Leave the devices alone. A run that was to be resumed is left as it was, too."""
        if self.journal.resumed and not self._in_charge:
            raise RigError(f"cannot resume run {self.run}: {reason}")
        self._outgoing.clear()
        self._phases.end("error", reason, self.journal.slot or self.state.slots_played)

    def _govern(self, link_problem: str | None) -> None:
        if self._link_was_up != (link_problem is None):
            self._link_was_up = link_problem is None
            self.journal.note("link", None, link_problem or "the broker is back")
        listened_seconds = self._link_monitor.listened_seconds(self.journal.now)
        self._health.excuse(self._maintenance)
        if self.state.phase == "gathering":
            self._failover.review()
        self._phases.step(
            link_problem=link_problem,
            listened_seconds=listened_seconds,
            planning=self._failover.request is not None,
        )
        if self.state.phase == "playing":
            self._health.review(listened_seconds)
            self._failover.review()

    def _hear(self, device: Device, status: Status) -> Time | None:
        journal, before = self.journal, device.status
        is_news = self.roster.hear(device, status, journal.now)
        if status.run == self.run and status.clock is not None:
            alive_at = (
                self.state.timeline.origin + status.clock.earliest - self.state.timeline.error
            )
            self.roster.vouch(device, status.process, alive_at)
        if not is_news:
            return None
        self._phases.check_custody(device.name, status)
        if status.run == self.run:
            if before is None or (before.process, before.made) != (status.process, status.made):
                journal.store.note_made(self.run, device.name, status.process, status.made)
            self._command(device)
        if not self._needs_time(device, status):
            return None
        self._timed_at[device.name] = journal.now
        clock = self.state.timeline.at(journal.now)
        return Time(process=status.process, echo=status.sent_at, run=self.run, clock=clock)

    def _needs_time(self, device: Device, status: Status) -> bool:
        now = self.journal.now
        if status.run != self.run or status.clock is None:
            if self.spec.goal != "verdict":
                return status.idle and not owes_another_run(status)
            return status.idle or self._may_take_over(status.run)
        stale = now > self._timed_at.get(device.name, -math.inf) + _RESYNC_SECONDS
        return stale or status.clock.error >= self.spec.slot_seconds / 20

    def _may_take_over(self, run: str | None) -> bool:
        """Say whether a device may be taken from another run, whose controller may yet return."""
        if self._link_monitor.listened_seconds(self.journal.now) <= 2 * PRESENCE_SECONDS:
            return False
        # The results of a run that this store does not hold would be acknowledged and lost.
        return self.state.revision > 0 or any(row.run == run for row in self.journal.store.runs())

    def _keep(self, device: Device, results: Results) -> None:
        # A device that has not joined this run owes its results to another controller.
        if device.status is None or device.status.run != self.run:
            return
        self.journal.store.add_records(device.name, results.records, collector=self.run)
        self._health.count(device.name, results.records)
        if self._overdue and self.state.phase == "playing":
            stage = self.run, self.state.stage
            self._overdue.count(
                device.name, (r.result for r in results.records if (r.run, r.stage) == stage)
            )
        receipt = Receipt(process=results.process, batch=results.batch)
        self._outgoing.append(Outgoing(device.name, receipt))

    def _command(self, device: Device) -> None:
        if command := self._dispatcher.command_for(device):
            self._outgoing.append(Outgoing(device.name, command))

    def _presence(self) -> Presence:
        playing = self._in_charge and self.state.phase == "playing"
        return Presence(
            process=self._host.process,
            host=self._host.name,
            run=self.run,
            age_seconds=max(0.0, self.journal.time),
            time=self.journal.time if self._in_charge else None,
            grid=self.state.grid if playing else None,
        )

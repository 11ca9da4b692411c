"""The phases of a run, and what takes it from each to the next."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

from slotwatch_protocol import Grid, Learnt, Result

from .._store import Ending
from ._camera_timing import BRIEF_WAIT_SECONDS, awaited_cameras, camera_states
from ._clock_checks import ClockChecks
from ._fitness import MAX_ERROR_SLOTS, TWIN, hindrances, listed, unfitness
from ._journal import Journal
from ._outboxes import outbox_mark
from ._preflight import Preflight
from ._roster import Device, Roster
from ._state import Phase, Standing
from ._switch_monitor import boot_lead_seconds

_MAX_INTERRUPTIONS = 4
#: How long a run that is cut short waits for its devices to say that they are off.
_SWITCH_OFF_SECONDS = 3.0
#: How long a run whose results are all in waits to see each device's clock on time.
_CLOCK_CHECK_SECONDS = 5.0
#: How long a device may need to notice that its connection is dead, and to make another.
_REJOINING_SECONDS = 15.0
#: How long a device that is connected may need to join a run.
_JOINING_SECONDS = 2.0
#: TCP waits twice as long after each loss, so a few losses running cost this many round trips.
_LEAD_ROUND_TRIPS = 25
#: A survey's patterns take about this long in all, if it is known already to end in a failure.
_FAILING_SURVEY_SECONDS = 3.5


class Conditions(NamedTuple):
    """What the phases are told of the world beyond the devices, at each step."""

    link_problem: str | None = None
    listened_seconds: float = 0.0  # as `LinkMonitor.listened_seconds` gives it
    planning: bool = False  # no stage begins until the plan is made


class Phases:
    """Moves a run on. It only changes the state: commands follow from that.

    A run `on_duty` never gives up: it starts without the cameras that it has waited for in vain.
    """

    def __init__(
        self,
        journal: Journal,
        roster: Roster,
        preflight: Preflight,
        clocks: ClockChecks,
        *,
        on_duty: bool,
    ) -> None:
        #: What the run is waiting for, while it gathers.
        self.hindrances: list[str] = []
        self._journal, self._roster, self._preflight = journal, roster, preflight
        self._clocks, self._on_duty = clocks, on_duty
        self._run, self._spec = journal.run, journal.spec
        self._steps: dict[Phase, Callable[[], None]] = {
            "gathering": self._gather,
            "preflight": self._await_preflight,
            "starting": self._await_acknowledgements,
            "playing": self._play,
            "closing": self._await_outboxes,
            "ended": lambda: None,
        }
        self._conditions = Conditions()
        self._collected_at = math.inf
        self._wanted_pattern_seconds = 0.0

    def step(self, conditions: Conditions) -> None:
        """Go on to the next phase, if it is time."""
        self._conditions = conditions
        self._steps[self._journal.state.phase]()

    def resume(self) -> None:
        """Give back the time that a waiting phase lost while there was no controller."""
        state = self._journal.state
        if state.phase in ("gathering", "preflight", "closing") and not self._on_duty:
            self._journal.set_deadline(max(state.deadline, self._after_an_outage()))

    def abort(self) -> None:
        """Turn every device off and end the run; if it is closing already, stop waiting."""
        journal = self._journal
        if journal.state.phase == "closing":
            journal.set_deadline(journal.time)
        elif journal.state.phase != "ended":
            ending = Ending("aborted", "the run was interrupted", journal.slot or 0)
            journal.begin_closing(ending, deadline=journal.time + _SWITCH_OFF_SECONDS)

    def end(self, ending: Ending) -> None:
        """End the run here and now, with no word to the devices."""
        self._clocks.finish()
        self._journal.end(ending)

    # One step for each phase.

    def _gather(self) -> None:
        journal, link_problem = self._journal, self._conditions.link_problem
        found = hindrances(self._spec, self._run, self._needed(), journal.now)
        self.hindrances = [link_problem] if link_problem else found
        overdue = journal.time > journal.state.deadline
        if self._spec.purpose == "gathering":
            if not self.hindrances or overdue:
                self.end(Ending("complete", "", 0))
        elif not self.hindrances:
            self._begin_stage()
        elif self._on_duty:
            if overdue and self._conditions.listened_seconds > _JOINING_SECONDS:
                self._do_without_the_unfit()
        elif twins := [f"{device.name} {TWIN}" for device in self._needed() if device.has_twin]:
            self._give_up(listed(twins, "; "))
        elif overdue:
            self._give_up(listed(self.hindrances, "; "))

    def _await_preflight(self) -> None:
        journal, state = self._journal, self._journal.state
        assert state.grid is not None
        if waiting := self._unsettled(self._needed()):
            if journal.time > state.deadline:
                self._give_up(f"no preflight result from {listed(d.name for d in waiting)}")
            return
        results = journal.store.preflight_results(self._run, state.stage)
        if problems := self._preflight.interruptions(state.grid, results, excused=state.untaught):
            lasting = any(isinstance(result, Learnt) and result.lasting for _, result in results)
            then = self._give_up if lasting else self._try_again
            then(f"the preflight failed: {listed(problems, '; ')}")
        elif hurried := self._hurried(state.grid, results):
            self._wanted_pattern_seconds = max(hurried.values())
            self._try_again(f"the preflight was too quick for {listed(hurried)}")
        elif self._spec.purpose == "preflight":
            self._complete()
        elif objection := self._preflight.objection(results, excused=state.untaught):
            self._give_up(objection)
        else:
            journal.end_preflight(deadline=self._after_an_outage())

    def _await_acknowledgements(self) -> None:
        journal, state, needed = self._journal, self._journal.state, self._needed()
        twins = [f"{d.name} {TWIN}" for d in needed if d.contested(journal.now)]
        silent = [d.name for d in needed if not d.holds(self._run, state.revision)]
        late = journal.time >= state.deadline
        if twins and not self._on_duty:
            self._try_again(listed(twins, "; "))
        elif late and not self._on_duty:
            self._try_again(f"{listed(silent) or 'a device'} did not acknowledge before slot 0")
        elif late or not silent:
            journal.begin_playing(
                {
                    device.name: outbox_mark(device.status)
                    for device in self._roster
                    if device.status and device.name not in state.absences.withdrawn
                }
            )

    def _play(self) -> None:
        if self._journal.time >= self._journal.state.deadline:
            self._complete()

    def _await_outboxes(self) -> None:
        journal, state = self._journal, self._journal.state
        assert state.ending is not None
        unsettled = self._unsettled(self._roster)
        if state.ending.kind == "complete":
            owing = self._having_had_work(unsettled)
            hopeful = any(not self._gone_for_good(device) for device in owing)
        else:
            owing, hopeful = [], any(device.present(journal.now) for device in unsettled)
        if journal.time < state.deadline and (hopeful or self._awaits_clocks()):
            return
        for device in owing:
            journal.note("lost", device.name, "its last results never arrived")
        self.end(state.ending)

    # Changes of phase.

    def _begin_stage(self) -> None:
        journal, spec, state = self._journal, self._spec, self._journal.state
        if self._conditions.planning:
            self.hindrances = ["planning a schedule without the cameras that are out"]
        elif awaited := awaited_cameras(journal, self._needed(), on_duty=self._on_duty):
            self._await_warm_ups(awaited)
        elif spec.events != "none" and not state.calibrated:
            grid = Grid(start=self._soon(), slot_seconds=self._pattern_seconds())
            deadline = grid.boundary(self._preflight.patterns) + spec.horizon_seconds
            journal.begin_preflight(grid, deadline=deadline)
        else:
            journal.begin_start(Grid(start=self._soon(), slot_seconds=spec.slot_seconds))

    def _await_warm_ups(self, cameras: list[str]) -> None:
        journal = self._journal
        self.hindrances = [f"measuring the warm-up of {listed(cameras)}"]
        if journal.state.measuring_since is None:
            journal.begin_measuring()
        # This wait is not the one for absent devices, so it must not use that up.
        if not self._on_duty and journal.state.deadline < self._after_an_outage() - 1:
            journal.set_deadline(self._after_an_outage())

    def _do_without_the_unfit(self) -> None:
        journal = self._journal
        unfit: dict[str, Standing] = {}
        for device in self._needed():
            if problem := unfitness(self._spec, self._run, device, journal.now):
                journal.note("offline", device.name, f"it {problem}; duty begins without it")
                unfit[device.name] = "silent"
        journal.set_standings(journal.state.standings | unfit)

    def _try_again(self, reason: str) -> None:
        # Someone is waiting for a survey, and its job is to report a fault, not to outlast it.
        most = _MAX_INTERRUPTIONS if self._spec.purpose == "verdict" else 1
        if self._journal.state.interruptions >= most:
            self._give_up(reason)
        else:
            self._journal.note("retry", None, reason)
            self._journal.gather_again(deadline=self._after_an_outage())

    def _give_up(self, reason: str) -> None:
        deadline = self._journal.time + _SWITCH_OFF_SECONDS
        self._journal.begin_closing(Ending("error", reason, 0), deadline=deadline)

    def _complete(self) -> None:
        ending = Ending("complete", "", self._spec.slots)
        self._journal.begin_closing(ending, deadline=self._after_an_outage())

    # Small questions.

    def _soon(self) -> float:
        """Return a time by which a command sent now is acknowledged, and every camera awake."""
        round_trip_seconds = 2 * self._widest_error()
        lead_seconds = 1 + len(self._roster.devices) / 400 + _LEAD_ROUND_TRIPS * round_trip_seconds
        lead_seconds *= 1 + self._journal.state.interruptions
        waking = max((c.lead_seconds for c in camera_states(self._needed()).values()), default=0)
        if self._on_duty:  # a camera that is off power is sure to need all of its time
            waking = max([min(waking, BRIEF_WAIT_SECONDS), *map(boot_lead_seconds, self._needed())])
        return self._journal.time + max(lead_seconds, lead_seconds / 2 + waking)

    def _pattern_seconds(self) -> float:
        """Return for how long each pattern of the next preflight is to show."""
        cameras = camera_states(self._needed()).values()
        # Slower for a big rig, since all of it works at once, and after each interruption.
        least = min(max(0.25, len(self._roster.devices) / 500), 2.0)
        seconds = max(min(self._spec.slot_seconds, 2.0), *(c.pattern_seconds for c in cameras), 0)
        if self._spec.purpose == "preflight" and any(camera.blind for camera in cameras):
            brief = _FAILING_SURVEY_SECONDS / self._preflight.patterns
            seconds = min(seconds, max(brief, self._widest_error() / MAX_ERROR_SLOTS))
        seconds = max(seconds, least) * (1 + self._journal.state.interruptions)
        return max(seconds, self._wanted_pattern_seconds)

    def _hurried(self, grid: Grid, results: list[tuple[str, Result]]) -> dict[str, float]:
        """Return the cameras that may have missed LEDs for want of time, and what each asks for."""
        if self._wanted_pattern_seconds:
            return {}
        return {
            camera: result.wanted_seconds
            for camera, result in results
            if isinstance(result, Learnt) and result.wanted_seconds > grid.slot_seconds
            if self._preflight.falls_short(camera, result)
        }

    def _widest_error(self) -> float:
        errors = (d.status.clock.error for d in self._needed() if d.status and d.status.clock)
        return max(errors, default=0.0)

    def _after_an_outage(self) -> float:
        """Return a time by which an outage of a horizon that began now is over."""
        rejoining = min(_REJOINING_SECONDS, self._spec.horizon_seconds / 4)
        return self._journal.time + self._spec.horizon_seconds + rejoining

    def _awaits_clocks(self) -> bool:
        now = self._journal.now
        self._collected_at = min(self._collected_at, now)
        return now < self._collected_at + _CLOCK_CHECK_SECONDS and any(
            device.present(now) and not self._clocks.is_checked(device.name)
            for device in self._roster
        )

    def _gone_for_good(self, device: Device) -> bool:
        if device.name in self._journal.state.excused:
            return not device.present(self._journal.now)
        silence = min(self._journal.now - device.heard_at, self._conditions.listened_seconds)
        return self._journal.time + silence > self._after_an_outage()

    def _needed(self) -> list[Device]:
        """Return the devices that a stage waits for: before slot 0, those with no standing."""
        standings = self._journal.state.standings
        return [device for device in self._roster if device.name not in standings]

    def _unsettled(self, devices: Iterable[Device]) -> list[Device]:
        return [d for d in devices if not d.settled(self._run, self._journal.state.revision)]

    @cached_property
    def _ever_scheduled(self) -> set[str]:
        """The cameras of the whole timetable. Ask only while closing, when it no longer changes."""
        return self._journal.store.timetable(self._run).sensors

    def _having_had_work(self, devices: Iterable[Device]) -> list[Device]:
        state = self._journal.state
        return [
            device
            for device in devices
            if (device.role == "ledpi" or device.name in self._ever_scheduled)
            and (device.name in state.outboxes or device.name not in state.absences.withdrawn)
        ]

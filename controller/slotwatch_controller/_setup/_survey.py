"""Looks a rig over: one run that only gathers, then a preflight with the devices that came."""

import asyncio
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from slotwatch_protocol import Broker, Grid, Learnt, PowerState, Status, new_id

from .._engine import MAX_ERROR_SLOTS, SURVEY_PREFIX, Engine, EngineLoop, Preflight
from .._model import RunSpec
from .._store import Store
from .._testbed import Testbed

#: Time to listen for another controller, and then for a round trip with each device.
_LEAST_WAIT_SECONDS = 4.0
_HORIZON_SECONDS = 20.0


@dataclass
class Survey:
    """What was found. A device that is not in `statuses` is absent."""

    spec: RunSpec
    relays: frozenset[str] = frozenset()  # no picture is asked of these
    #: Why the survey could not begin, or was cut short.
    obstacle: str | None = None
    reached_broker: bool = False
    statuses: dict[str, Status] = field(default_factory=dict)
    twins: set[str] = field(default_factory=set)
    clock_errors: dict[str, float] = field(default_factory=dict)  # of those that answered
    #: The devices that took part in the preflight, each with its problem or None.
    tried: dict[str, str | None] = field(default_factory=dict)
    flashed: set[str] = field(default_factory=set)  # targets whose LEDs were switched on time
    learnt: dict[str, Learnt] = field(default_factory=dict)  # by camera with sound pictures
    seen: dict[str, tuple[str, ...]] = field(default_factory=dict)  # likewise
    #: The cameras that learnt nothing from patterns that were cut short for another's fault.
    hurried: set[str] = field(default_factory=set)
    #: By sensor with a switch: its state at the end, with the last problem that it had at any time.
    switches: dict[str, PowerState] = field(default_factory=dict)

    def note_switches(self, engine: Engine) -> None:
        """Take in what the nodes now say of their switches."""
        for device in engine.roster:
            if device.status and device.status.camera and (state := device.status.camera.power):
                problem = state.problem or self.switches.get(device.name, state).problem
                self.switches[device.name] = state.model_copy(update={"problem": problem})

    def lacks_camera(self, device: str) -> bool:
        """Say whether `device` has told that it can only be a relay."""
        status = self.statuses.get(device)
        return bool(status and status.camera and status.camera.absent)

    @property
    def cameras(self) -> list[str]:
        """The sensors that are to look at the LEDs, present or not."""
        return [s for s in self.spec.covers if s not in self.relays and not self.lacks_camera(s)]

    def is_ready(self, device: str) -> bool:
        """Say whether `device` can take part in a preflight."""
        return (
            device in self.clock_errors
            and self.clock_errors[device] <= MAX_ERROR_SLOTS * self.spec.slot_seconds
            and self.statuses[device].role == self.spec.roles[device]
            and device not in self.twins
        )


async def survey(
    testbed: Testbed, broker: Broker, *, wait_seconds: float, relays: Collection[str] = ()
) -> Survey:
    """Find out all that can be found about a rig, however much of it is missing."""
    found = Survey(
        RunSpec(
            testbed=testbed.name,
            windows={name: target.window for name, target in testbed.targets.items()},
            covers=dict.fromkeys(testbed.sensors, ()),
            ledpis={name: target.ledpi for name, target in testbed.targets.items()},
            schedule=((),),
            algorithm="none",
            slot_seconds=testbed.slot_seconds,
            slots=0,
            events="random",
            seed=0,
            horizon_seconds=_HORIZON_SECONDS,
            purpose="gathering",
        ),
        frozenset(relays),
    )
    wait_seconds = max(wait_seconds, _LEAST_WAIT_SECONDS)
    with Store(None) as store:
        await _gather(found, store, broker, wait_seconds)
        if not found.obstacle and any(map(found.is_ready, found.statuses)):
            await _flash(found, store, broker, wait_seconds)
    return found


async def _gather(found: Survey, store: Store, broker: Broker, wait_seconds: float) -> None:
    loop = _engine_loop(found.spec, store, broker, wait_seconds)
    engine = loop.engine
    await _play(loop, found.note_switches)
    found.note_switches(engine)
    found.reached_broker, found.obstacle = engine.in_charge, _reason(engine, store)
    for device in engine.roster:
        if (status := device.status) and device.present(engine.journal.now):
            found.statuses[device.name] = status
            if device.has_twin:
                found.twins.add(device.name)
            if status.run == engine.run and status.clock:
                found.clock_errors[device.name] = status.clock.error


async def _flash(found: Survey, store: Store, broker: Broker, wait_seconds: float) -> None:
    ledpis = {
        target: ledpi
        for target, ledpi in found.spec.ledpis.items()
        if found.is_ready(ledpi) and target in found.statuses[ledpi].leds
    }
    covers = dict.fromkeys(filter(found.is_ready, found.cameras), ())
    # Built anew, since a copy would keep what the first has cached.
    changes = {"covers": covers, "ledpis": ledpis, "purpose": "preflight"}
    spec = RunSpec.model_validate(found.spec.model_dump() | changes)
    attempts: dict[str, Grid] = {}

    def note_attempt(engine: Engine) -> None:
        found.note_switches(engine)
        if engine.state.phase == "preflight" and engine.state.grid:
            attempts[engine.state.stage] = engine.state.grid

    loop = _engine_loop(spec, store, broker, wait_seconds)
    await _play(loop, note_attempt)
    found.note_switches(loop.engine)
    if not attempts:
        found.obstacle = _reason(loop.engine, store)
        return
    stage, grid = attempts.popitem()
    preflight, results = Preflight(spec), store.preflight_results(loop.engine.run, stage)
    problems = preflight.problems(grid, results)
    found.tried = {device: problems.get(device) for device in spec.roles}
    found.flashed = {target for target, ledpi in ledpis.items() if ledpi not in problems}
    learnt = {device: r for device, r in results if isinstance(r, Learnt) and device in covers}
    states = (device.status.camera for device in loop.engine.roster if device.status)
    blind = any(state and state.blind for state in states)
    cut_short = blind and any(result.lasting for result in learnt.values())
    for camera, result in learnt.items():
        if cut_short and not (result.codes or result.lasting):
            found.hurried.add(camera)
        elif camera not in problems:
            found.learnt[camera], found.seen[camera] = result, preflight.targets_seen(result)


def _engine_loop(spec: RunSpec, store: Store, broker: Broker, wait_seconds: float) -> EngineLoop:
    run = f"{SURVEY_PREFIX}{new_id()[:12]}"
    store.create_run(run, spec, ())
    return EngineLoop(run, store, broker, wait_seconds=wait_seconds)


async def _play(loop: EngineLoop, on_tick: Callable[[Engine], None]) -> None:
    """Play to the end. If cancelled, first have every device turned off."""
    playing = asyncio.create_task(loop.play(on_tick), name="survey")
    try:
        await asyncio.shield(playing)
    except asyncio.CancelledError:
        loop.abort()
        await playing
        raise


def _reason(engine: Engine, store: Store) -> str | None:
    ending = store.ending(engine.run)
    return (ending and ending.reason) or None

"""Testbeds, and histories drawn at random on them."""

import math
from random import Random

from histories.faults import LONGEST_SLEW_SECONDS, Fault
from histories.network import Weather
from histories.world import World
from slotwatch_controller._model import ENDLESS_SLOTS, RunSpec
from slotwatch_protocol import MAX_BACKOFF_SECONDS

TESTBEDS = {
    # Only cam3 sees d; the spare can stand in for either of the others.
    "spare": {
        "windows": {"a": 2, "b": 2, "c": 3, "d": 1},
        "covers": {"cam1": ("a", "c"), "cam2": ("b",), "cam3": ("d",), "spare": ("a", "b", "c")},
        "schedule": (("cam1", "cam3"), ("cam2", "cam3")),
    },
    # Any two cameras see everything, so a new plan moves the survivors to other slots.
    "ring": {
        "windows": {"a": 3, "b": 3, "c": 2},
        "covers": {"cam1": ("a", "c"), "cam2": ("a", "b"), "cam3": ("b", "c")},
        "schedule": (("cam1",), ("cam2",), ("cam3",)),
    },
    # With no slack at all, any change of phase would open a gap.
    "tight": {
        "windows": {"a": 3, "b": 3, "c": 3},
        "covers": {"cam1": ("a",), "cam2": ("b",), "cam3": ("c",), "spare": ("a",)},
        "schedule": (("cam3",), ("cam1",), ("cam2",)),
    },
}
LINKED = {
    # The far cameras reach the sink through either relay; `edge` does only through `far`.
    "relayed": {
        "windows": {"a": 2, "b": 2, "c": 4},
        "covers": {
            **{"near": ("a",), "far": ("b",), "spare": ("b",), "edge": ("c",)},
            **{"relay1": (), "relay2": ()},
        },
        "links": {
            **{"near": ("sink",), "relay1": ("sink",), "relay2": ("sink",), "edge": ("far",)},
            **{"far": ("relay1", "relay2"), "spare": ("relay1", "relay2")},
        },
        "schedule": (("near",), ("far", "relay1"), ("near",), ("far", "edge", "relay1")),
    },
}


def make_spec(testbed="spare", **changes):
    fields = {
        "testbed": testbed,
        **(TESTBEDS | LINKED)[testbed],
        "algorithm": "file",
        "slot_seconds": 1,
        "slots": 30,
        "events": "random",
        "seed": 1,
        "horizon_seconds": 12,
    } | changes
    ledpis = {} if fields["events"] == "none" else dict.fromkeys(fields["windows"], "ledpi")
    return RunSpec(**fields, ledpis=ledpis)


def history(seed):
    """Play the history that has this number. Return its kind, and its world."""
    draw = (mild, wild, wild, wild, duty, wild, wild, wild, mild, wild)[seed % 10]
    return draw.__name__, draw(seed)


def mild(seed):
    """Play a history whose outages are all shorter than the horizon. It must pass."""
    random = Random(f"mild {seed}")
    spec = _draw_spec(random, seed)
    weather = Weather(repeats=random.choice([0, 0.3]), delay_seconds=(0.001, 0.04))
    faults, at = [], random.uniform(0, 15)
    while at < spec.slots * spec.slot_seconds:
        # An outage lasts until the last link is up again.
        seconds = random.uniform(0.1, spec.horizon_seconds - MAX_BACKOFF_SECONDS)
        if random.random() < 0.3:
            faults.append(
                Fault(random.choice(["kill", "reboot", "sleep"]), "controller", at, seconds)
            )
        else:
            names = random.sample(["broker", "controller", *spec.roles], random.randint(1, 2))
            faults += [Fault("cut", name, at, seconds) for name in names]
        at += seconds + random.uniform(6, 20)
    if random.random() < 0.3:
        faults.append(_draw_slew(random, spec, random.choice(["controller", *spec.roles])))
    if random.random() < 0.2:
        name = random.choice(["broker", "controller", *spec.roles])
        faults = [Fault("cut", name, random.uniform(0, 12), random.uniform(1, 9), early=True)]
    return World(spec, faults, weather, seed)


def wild(seed):
    """Play a history in which anything may happen. Its verdict must be true."""
    random = Random(f"wild {seed}")
    spec = _draw_spec(random, seed)
    faults = _draw_some(random, spec, random.randint(1, 4), spec.slots * spec.slot_seconds + 1)
    return play(spec, faults, _draw_weather(random, spec), seed, again=random.random() < 0.1)


def duty(seed):
    """Play an endless run through anything. It must take pictures again."""
    random = Random(f"duty {seed}")
    spec = _draw_spec(random, seed, events="none", slots=ENDLESS_SLOTS)
    faults = _draw_some(random, spec, random.randint(1, 3), 15)
    return play(spec, faults, Weather(repeats=random.choice([0, 0.2])), seed)


def lasting(seed, days):
    """Play an endless run in slots of a minute, with a fault every hour or so."""
    random = Random(f"lasting {seed}")
    changes = {"slot_seconds": 60, "horizon_seconds": 600}
    spec = _draw_spec(random, seed, events="none", slots=ENDLESS_SLOTS, **changes)
    faults = _draw_some(random, spec, math.ceil(24 * days), 86_400 * days, for_good=0.02)
    return play(spec, faults, Weather(), seed)


def play(spec, faults, *arguments, **options):
    """Play a history, in which a twin that nobody could know for one is a replacement.

    To any controller, a board that is heard only while its namesake is not is that device on new
    hardware. So it is given the device's camera or LEDs, and the history is played again.
    """
    world = World(spec, faults, *arguments, **options)
    if names := {twin.name for twin in world.twins if _passes_for_a_replacement(world, twin)}:
        faults = [
            fault._replace(kind="replace")
            if fault.kind == "twin" and fault.name in names
            else fault
            for fault in faults
        ]
        return play(spec, faults, *arguments, **options)
    return world


def _passes_for_a_replacement(world, twin):
    hosts = world.truth.hosts
    for (run, _), heard in world.truth.heard.items():
        times = [time for time, _, sender in heard if hosts[sender] == twin.host]
        if run is None or not times:
            continue
        own = [(time, both) for time, *both in heard if hosts[both[1]] == twin.name]
        beside = any(times[0] + 2 < time < times[-1] - 2 for time, _ in own)
        before = [both for time, both in own if time < times[0]]
        around = any(both in before for time, both in own if time > times[-1])
        if not (beside or around):
            return True
    return False


def _draw_spec(random, seed, **changes):
    drawn = {
        "testbed": random.choice(list(TESTBEDS)),
        "slot_seconds": random.choice([0.5, 1, 1, 2]),
        "slots": random.randint(16, 30),
        "events": random.choice(["random", "random", "worst", "none"]),
    }
    if seed % 7 == 6:
        drawn["testbed"] = random.choice(list(LINKED))
    return make_spec(**drawn | changes, seed=seed)


def _draw_weather(random, spec):
    return Weather(
        loss=random.choice([0, 0.02, 0.2]),
        repeats=random.choice([0, 0.2]),
        stragglers=random.choice([0, 0.05]),
        delay_seconds=(0.001, random.choice([0.005, 0.05, 0.2 * spec.slot_seconds])),
    )


def _draw_slew(random, spec, name, at=None):
    at = random.uniform(0, spec.slots * spec.slot_seconds) if at is None else at
    seconds = random.uniform(0.1, 1) * LONGEST_SLEW_SECONDS
    return Fault(random.choice(["slew_ahead", "slew_back"]), name, at, seconds)


def _draw_some(random, spec, count, span_seconds, for_good=0.2):
    faults = []
    while count:
        more = [*faults, *_draw_faults(random, spec, span_seconds, for_good)]
        if _pauses_can_be_known(more):
            faults, count = more, count - 1
    return faults


def _pauses_can_be_known(faults):
    """A pause shows only against a clock that ran through it, so such a clock is left running."""
    paused = {fault.name for fault in faults if fault.kind == "pause"}
    return "controller" not in paused or len(paused) == 1


def _draw_faults(random, spec, span_seconds, for_good):
    devices = list(spec.roles)
    machines = ["controller", *devices]
    victims = {
        "cut": ["broker", *machines],
        "late_broker": ["broker"],
        "power_cut": ["broker"],
        "rival": ["laptop"],
        "slew": machines,
        **dict.fromkeys(["kill", "reboot", "stall", "full", "unreadable", "flaky"], machines),
        **{kind: ["controller", *machines] for kind in ("sleep", "pause")},
        **dict.fromkeys(["wipe", "corrupt", "twin", "replace"], devices),
        **dict.fromkeys(["freeze", "hang"], tuple(spec.cameras)),
        **dict.fromkeys(["dead_led", "stuck_led"], tuple(spec.ledpis)),
    }
    often = ["cut", "cut", "kill", "reboot", "sleep", "pause"]
    kind = random.choice([*often, *(kind for kind in victims if victims[kind])])
    early = random.random() < 0.1
    at = random.uniform(0, 12 if early else span_seconds)
    name = random.choice(victims[kind])
    seconds = random.uniform(0.1, random.choice([0.25, 1, 2.5]) * spec.horizon_seconds)
    may_last = name != "controller" and not (name == "broker" and spec.endless)
    if kind == "late_broker":
        yield Fault("cut", name, 0, random.uniform(1, 45), early=True)
    elif kind == "power_cut":
        for each in name, *machines:
            lost = each in devices and random.random() < for_good / 2
            lasts = math.inf if lost else seconds + random.uniform(0, 10)
            yield Fault("cut" if each == "broker" else "reboot", each, at, lasts, early)
    elif kind == "slew":
        yield _draw_slew(random, spec, name, at)._replace(early=early)
    elif may_last and random.random() < for_good:
        yield Fault(kind, name, at, math.inf, early)
    else:
        yield Fault(kind, name, at, seconds, early)
    # The worst faults come together: while its messages cannot leave, something else strikes.
    if name in machines and random.random() < 0.3:
        start = max(0, at - random.uniform(0, 5))
        yield Fault("cut", name, start, random.uniform(1, 10 + seconds), early)

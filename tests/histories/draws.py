"""Testbeds, and histories drawn at random on them."""

import math
from random import Random

from histories.network import Weather
from histories.world import Fault, World
from slotwatch_controller._model import RunSpec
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


def make_spec(testbed="spare", **changes):
    fields = {
        "testbed": testbed,
        **TESTBEDS[testbed],
        "algorithm": "file",
        "slot_seconds": 1,
        "slots": 30,
        "events": "random",
        "seed": 1,
        "horizon_seconds": 12,
    } | changes
    ledpis = {} if fields["events"] == "none" else dict.fromkeys(fields["windows"], "ledpi")
    return RunSpec(**fields, ledpis=ledpis)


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
            faults.append(Fault(random.choice(["kill", "reboot"]), "controller", at, seconds))
        else:
            names = random.sample(["broker", "controller", *spec.roles], random.randint(1, 2))
            faults += [Fault("cut", name, at, seconds) for name in names]
        at += seconds + random.uniform(6, 20)
    if random.random() < 0.2:
        name = random.choice(["broker", "controller", *spec.roles])
        faults = [Fault("cut", name, random.uniform(0, 12), random.uniform(1, 9), early=True)]
    return World(spec, faults, weather, seed)


def wild(seed):
    """Play a history in which anything may happen. Its verdict must be true."""
    random = Random(f"wild {seed}")
    spec = _draw_spec(random, seed)
    weather = Weather(
        loss=random.choice([0, 0.02, 0.2]),
        repeats=random.choice([0, 0.2]),
        stragglers=random.choice([0, 0.05]),
        delay_seconds=(0.001, random.choice([0.005, 0.05, 0.2 * spec.slot_seconds])),
    )
    faults = [fault for _ in range(random.randint(1, 4)) for fault in _draw_faults(random, spec)]
    return World(spec, faults, weather, seed)


def _draw_spec(random, seed):
    return make_spec(
        random.choice(list(TESTBEDS)),
        slot_seconds=random.choice([0.5, 1, 1, 2]),
        slots=random.randint(16, 30),
        events=random.choice(["random", "random", "worst", "none"]),
        seed=seed,
    )


def _draw_faults(random, spec):
    devices = list(spec.roles)
    victims = {
        "cut": ["broker", "controller", *devices],
        "kill": ["controller", *devices],
        "reboot": ["controller", *devices],
        "wipe": devices,
        "stall": devices,
        "twin": devices,
        "freeze": list(spec.covers),
        "hang": list(spec.covers),
        "dead_led": list(spec.ledpis),
        "stuck_led": list(spec.ledpis),
        "rival": ["laptop"],
    }
    kind = random.choice(["cut", "kill", *(kind for kind in victims if victims[kind])])
    early = random.random() < 0.1
    at = random.uniform(0, 12 if early else spec.slots * spec.slot_seconds + 1)
    name = random.choice(victims[kind])
    seconds = random.uniform(0.1, random.choice([0.25, 1, 2.5]) * spec.horizon_seconds)
    if name != "controller" and kind != "stall" and random.random() < 0.2:
        seconds = math.inf
    yield Fault(kind, name, at, seconds, early)
    # The worst faults come together: while its results cannot leave, something else strikes.
    if name in devices and random.random() < 0.3:
        yield Fault("cut", name, max(0, at - random.uniform(0, 5)), random.uniform(1, 10), early)

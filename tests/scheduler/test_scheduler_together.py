"""Links, goals, budgets and survival in every mix, against brute force."""

import math
import pickle
import random
from dataclasses import replace

import pytest

from slotwatch_scheduler import (
    CutOff,
    Gap,
    Instance,
    InstanceError,
    OptionError,
    Schedule,
    lower_bound,
    plan,
    stretched,
    verify,
)
from support import linked_oracle as oracle

GOALS = ["k", "energy", "lifetime"]
#: Two cameras behind the relay `near`. Only `left` has another route, through `far` and `mast`.
FORK = Instance(
    {"gate": 2},
    {"left": ["gate"], "right": ["gate"], "near": [], "far": [], "mast": []},
    links={"near": ["left", "right", "sink"], "far": ["left", "mast"], "mast": ["sink"]},
)


def tiny(seed):
    rng = random.Random(seed)
    sensors = [f"s{number}" for number in range(rng.randint(3, 6))]
    windows = {f"t{number}": rng.randint(1, 4) for number in range(rng.randint(1, 3))}
    seers = {target: rng.sample(sensors[1:], rng.randint(1, 2)) for target in windows}
    ends = ["sink", *sensors]
    return Instance(
        windows,
        {sensor: [t for t in windows if sensor in seers[t]] for sensor in sensors},
        links={s: rng.choices(ends[: n + 1], k=rng.randint(1, 2)) for n, s in enumerate(sensors)},
        watts={sensor: rng.choice([1, 2, 5]) for sensor in sensors},
        idle_watts={sensor: rng.choice([0, 0, 0.5]) for sensor in sensors},
        battery_wh={sensor: rng.choice([10, 30]) for sensor in rng.sample(sensors, 3)},
    )


@pytest.mark.parametrize("seed", range(48))
def test_every_bound_is_true_and_so_is_every_optimal(seed):
    instance, goal = tiny(seed), GOALS[seed % 3]
    instance = instance if seed < 36 else replace(instance, links=None)
    made = plan(instance, goal=goal, time_limit=0.15)
    slots = made.schedule.slots
    assert all(oracle.connected(instance, on) == set(on) for on in slots)
    assert not oracle.lost(instance, slots, 0)
    k, wh = oracle.least_k(instance), oracle.least_wh_per_day(instance)
    hours, margin = oracle.longest_hours(instance), 1 + 1e-6
    assert max(made.lower_bound, lower_bound(instance)) <= k <= made.k
    assert 0 < made.mean_on_bound <= oracle.least_mean_on(instance) * margin
    assert made.wh_per_day_bound / margin <= wh <= made.wh_per_day * margin
    lasts, bound = made.lifetime_hours or math.inf, made.lifetime_bound_hours or math.inf
    assert lasts / margin <= hours <= bound * margin
    if made.optimal:
        assert made.k == k
    if made.goal_reached:
        got, best = {"k": (made.k, k), "energy": (made.wh_per_day, wh)}.get(goal, (lasts, hours))
        assert got == pytest.approx(best)


@pytest.mark.parametrize("seed", range(100, 124))
def test_a_plan_survives_the_death_of_relays_too(seed):
    instance, survive = tiny(seed), 1 + seed % 2
    made = plan(instance, goal=GOALS[seed % 3], survive=survive, time_limit=0.1)
    assert all(oracle.connected(instance, on) == set(on) for on in made.schedule.slots)
    assert not oracle.lost(instance, made.schedule.slots, survive)
    assert made.mean_on_bound <= made.mean_on
    assert made.wh_per_day_bound <= made.wh_per_day
    assert (made.lifetime_hours or math.inf) <= (made.lifetime_bound_hours or math.inf)


@pytest.mark.parametrize("seed", range(200, 224))
def test_a_budget_is_kept_or_refused(seed):
    instance, budget, survive = tiny(seed), 2 + seed % 2, seed // 6 % 2
    options = {"goal": GOALS[seed % 3], "survive": survive, "time_limit": 0.1}
    try:
        made = plan(instance, budget=budget, **options)
    except OptionError as error:
        assert "raise the budget" in str(error)  # noqa: PT017
        assert survive or oracle.least_k(instance) > budget
        return
    assert made.k <= budget
    assert all(oracle.connected(instance, on) == set(on) for on in made.schedule.slots)
    lost = oracle.lost(stretched(instance, made.stretch), made.schedule.slots, survive)
    assert all(any("budget" in w and target in w for w in made.warnings) for target in lost)
    assert made.stretch_bound == 1 or survive or oracle.least_k(instance) > budget


@pytest.mark.parametrize("seed", range(300, 360))
def test_verify_agrees_with_brute_force(seed):
    instance, rng, survive = tiny(seed), random.Random(seed), seed % 3
    slots = [[s for s in instance.covers if rng.random() < 0.85] for _ in range(rng.randint(1, 4))]
    cut_off = [
        CutOff(sensor, slot)
        for slot, on in enumerate(slots)
        for sensor in on
        if sensor not in oracle.connected(instance, on)
    ]
    assert [f for f in verify(instance, Schedule(slots)) if isinstance(f, CutOff)] == cut_off
    slots = [oracle.connected(instance, on) for on in slots]
    faults = verify(instance, Schedule(slots), survive=survive)
    assert {gap.target for gap in faults} == oracle.lost(instance, slots, survive)


@pytest.mark.parametrize("seed", range(4))
def test_more_sets_of_deaths_than_a_word_has_bits(seed):
    rng, sensors = random.Random(seed), [f"s{number}" for number in range(14)]
    windows = {f"t{number}": rng.randint(1, 7) for number in range(6)}
    seers = {target: rng.sample(sensors[5:], 4) for target in windows}
    ends = ["sink"] * 3 + sensors
    instance = Instance(
        windows,
        {sensor: [t for t in windows if sensor in seers[t]] for sensor in sensors},
        links={s: rng.sample(ends[max(0, n - 2) : n + 3], 3) for n, s in enumerate(sensors)},
    )
    slots = [oracle.connected(instance, rng.sample(sensors, 11)) for _ in range(6)]
    lost = oracle.lost(instance, slots, 2)
    assert {gap.target for gap in verify(instance, Schedule(slots), survive=2)} == lost
    made = plan(instance, survive=2, time_limit=0.1)
    assert not oracle.lost(instance, made.schedule.slots, 2)


def test_verify_names_the_relay_on_which_a_window_hangs():
    (gap,) = verify(FORK, Schedule([["left", "near"], ["right", "near"]]), survive=1)
    assert gap == Gap("gate", 2, 0, None, dead=("near",))
    assert str(gap) == "without 'near', target 'gate' is never seen, but its window is 2"


def test_a_relay_with_no_stand_in_is_named():
    links = {"near": ["left", "right", "sink"]}
    made = plan(Instance(FORK.windows, FORK.covers, links=links), survive=1, time_limit=0.1)
    (warning,) = made.warnings
    assert "'gate' can be cut off from the sink, as by the death of 'near'" in warning


@pytest.mark.parametrize("window", [1, 2])
def test_a_strip_is_watched_from_its_middle_row(window):
    # Each of 3 × 20 sensors sees itself and its neighbours, so the middle row sees everything.
    cells = {(row, column): f"{row}-{column}" for row in range(3) for column in range(20)}
    near = {
        name: [other for there, other in cells.items() if math.dist(here, there) == 1]
        for here, name in cells.items()
    }
    covers = {name: [name, *others] for name, others in near.items()}
    near["1-0"].append("sink")
    instance = Instance(dict.fromkeys(covers, window), covers, links=near)
    made = plan(instance, budget=20, time_limit=60)
    assert made.k <= 20
    assert not made.stretched
    assert all(oracle.connected(instance, on) == set(on) for on in made.schedule.slots)
    assert not oracle.lost(instance, made.schedule.slots, 0)


def test_relays_count_in_the_bound():
    chain = Instance(
        {"t": 1}, {"a": ["t"], "b": [], "c": []}, links={"b": ["a", "c"], "c": ["sink"]}
    )
    assert (plan(chain).lower_bound, lower_bound(chain)) == (3, 3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"links": {}}, "no sensor that covers target 'gate' can reach the sink"),
        ({"links": {"left": ["lfet"]}}, "links of 'left': there is no sensor 'lfet'"),
        ({"links": {"left": "sink"}}, "expected a list of names"),
        ({"watts": {"left": math.nan}}, "sensor 'left': watts must be a finite number"),
        ({"battery_wh": {"left": 0}}, "battery_wh must be a finite number above 0"),
        ({"watts": {"left": 1}, "idle_watts": {"left": 2}}, r"idle_watts \(2\) is above watts"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(InstanceError, match=message):
        Instance(FORK.windows, FORK.covers, **keys)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "geometric"}, "knows no links"),
        ({"goal": "energy"}, "add watts to sensor 'left'"),
        ({"goal": "lifetime"}, "add battery_wh"),
        ({"budget": 1}, "target 'gate' takes 2 sensors at once"),
    ],
)
def test_what_cannot_be_planned_is_refused(options, message):
    with pytest.raises(OptionError, match=message):
        plan(FORK, **options)


def test_an_instance_keeps_its_links_and_power():
    instance = tiny(0)
    assert pickle.loads(pickle.dumps(instance)) == instance
    longer = stretched(instance, 2)
    assert (longer.links, longer.battery_wh) == (instance.links, instance.battery_wh)

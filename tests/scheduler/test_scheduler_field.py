"""Large fields: cuts on pairs of targets against brute force, and annealing against the oracle."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwatch_scheduler import Instance, lower_bound, paper, plan
from slotwatch_scheduler._bound import relax
from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._rows import Rows
from slotwatch_scheduler._search._field import Annealer
from slotwatch_scheduler._search._field_kernel import Climate
from slotwatch_scheduler._search._field_lanes import FieldLanes
from slotwatch_scheduler._search._proof_pairs import tightened
from support import oracle
from support.instances import instances, tiny_instances

RING = {"x": ["a", "b"], "y": ["b", "c"], "z": ["c", "a"]}


def copies(instance, count):
    """Return so many of an instance side by side, so that a fraction of k shows in the bound."""
    numbers = range(count)
    return Instance(
        {f"{t}.{n}": window for n in numbers for t, window in instance.windows.items()},
        {
            f"{s}.{n}": [f"{t}.{n}" for t in seen]
            for n in numbers
            for s, seen in instance.covers.items()
        },
    )


def bound_of(instance, shares=None):
    problem = Problem.of(instance)
    relaxation = relax(problem)
    if shares is not None:
        relaxation = replace(relaxation, shares=np.resize(shares, problem.sensor_count))
    return tightened(problem, relaxation, math.inf).bound


def least_mean_on(instance):
    """Return the least mean of a cycle through the states of "slots left", by Karp's method."""
    windows, covers = instance.windows, list(instance.covers.values())
    states = {state: n for n, state in enumerate(product(*map(range, windows.values())))}
    costs = np.full((len(states), len(states)), np.inf)
    for on in product((0, 1), repeat=len(covers)):
        seen = {
            target for lit, targets in zip(on, covers, strict=True) if lit for target in targets
        }
        for state, number in states.items():
            pairs = zip(windows.items(), state, strict=True)
            after = tuple(f - 1 if target in seen else left - 1 for (target, f), left in pairs)
            if after in states:
                costs[number, states[after]] = min(costs[number, states[after]], sum(on))
    walks = [np.zeros(len(states))]
    for _ in states:
        walks.append((walks[-1][:, None] + costs).min(axis=0))
    ends = np.isfinite(walks[-1])
    means = [
        (walks[-1][ends] - walk[ends]) / (len(states) - n) for n, walk in enumerate(walks[:-1])
    ]
    return np.max(means, axis=0).min()


def named(instance, on):
    sensors = list(instance.covers)
    return [[sensors[number] for number in on[slot]] for slot in range(len(on))]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(tiny_instances(), st.lists(st.floats(0, 0.4), min_size=1, max_size=4))
def test_no_bound_is_false_whatever_the_shares(instance, shares):
    assert 1 <= bound_of(instance, shares) <= oracle.optimum(instance)


@pytest.mark.parametrize(
    "windows", [(2, 3, 4), (2, 3, 5), (3, 4, 5), (2, 5, 7), (4, 6, 3), (5, 3, 7)]
)
def test_the_bound_stays_below_the_least_mean_load(windows):
    ring = Instance(dict(zip("abc", windows, strict=True)), RING)
    many = copies(ring, 200)
    assert lower_bound(many) <= bound_of(many) <= math.ceil(200 * least_mean_on(ring) - 1e-9)


def test_it_proves_that_windows_2_and_3_cannot_share_every_look():
    ring = Instance({"a": 2, "b": 3, "c": 3}, RING)
    many = copies(ring, 120)
    assert lower_bound(many) == 70
    assert 70 < bound_of(many) <= 120 * least_mean_on(ring) + 1e-9


@settings(max_examples=40, deadline=None, derandomize=True)
@given(instances(), st.integers(1, 9), st.integers(0, 9))
def test_the_annealer_knows_whether_every_window_is_seen(instance, period, seed):
    problem, rng = Problem.of(instance), np.random.default_rng(seed)
    slots = [np.flatnonzero(rng.random(problem.sensor_count) < seed / 9) for _ in range(period)]
    on = Rows.from_lists(slots, width=problem.sensor_count)
    annealer = Annealer(problem, on, np.ones(problem.target_count))
    for _ in range(8):
        assert annealer.valid == (not oracle.unseen_windows(instance, named(instance, annealer.on)))
        for sweep in annealer.sweeps(10_000, Climate(0.3, 0.04, 0.2), 2, rng):
            sweep()


@pytest.fixture(scope="module")
def field():
    return paper.random_instance(
        targets=4000, sensors=640, side=20, distribution="exponential", delta=3, seed=0
    )


def test_regions_give_the_same_schedule_in_any_order():
    ring = Instance({"a": 2, "b": 3, "c": 5}, RING)
    problem, results = Problem.of(copies(ring, 31)), []
    for order in (list, reversed):
        nothing, rng = Rows.from_lists([[]] * 6, width=93), np.random.default_rng(0)
        annealer = Annealer(problem, nothing, np.ones(93))
        for _ in range(5):
            sweeps = annealer.sweeps(10**5, Climate(0.1, 0.04, 0.1), 2, rng)
            assert len(sweeps) == 2
            for sweep in order(sweeps):
                sweep()
        results.append(annealer.on.columns.tolist())
    assert results[0] == results[1] != []


@pytest.mark.slow
def test_heats_end_in_valid_schedules_that_are_near_the_bound(field):
    problem = Problem.of(field)
    relaxation = relax(problem)
    assert FieldLanes.suit(problem, relaxation.prices)
    lanes = FieldLanes(problem, relaxation, 0, 2, math.inf)
    lanes.jobs(10**9, 640)  # the opening, left undone
    found = [on for _ in range(125) for job in lanes.jobs(0, 640) if (on := job(floor=0))]
    assert not oracle.unseen_windows(field, named(field, found[-1]))
    assert relaxation.value <= lanes.lower_bound <= found[-1].sizes.max() <= 1.07 * relaxation.value


def test_a_plan_of_a_large_field_is_valid_however_short_its_time(field):
    found = plan(field, time_limit=1.5)
    assert not oracle.unseen_windows(field, found.schedule.slots)
    assert found.lower_bound <= found.k

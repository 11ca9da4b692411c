"""Reduction drops all that is dominated, and nothing else."""

import random
from itertools import permutations

import pytest
from hypothesis import given

from slotwatch_scheduler import Instance, _reduce
from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._reduce import reduce
from support import oracle
from support.instances import instances, tiny_instances


def as_sets(rows):
    return [set(rows[row].tolist()) for row in range(len(rows))]


def intervals(seed):
    """Return an instance with long, nested rows, which are too wide for exact signatures."""
    rng = random.Random(seed)
    windows = {f"t{number}": rng.randint(1, 60) for number in range(300)}
    names = list(windows)
    covers = {f"s{n}": names[2 * n : 2 * n + rng.randint(2, 90)] for n in range(150)}
    return Instance(windows, covers)


def check_sound(problem, reduction):
    """What is left is part of the problem, and meeting it meets every target."""
    sensors = set(reduction.sensors.tolist())
    seers = [each & sensors for each in as_sets(problem.sensors_of)]
    assert as_sets(reduction.lift(reduction.problem.sensors_of)) == [
        seers[target] for target in reduction.targets
    ]
    for window, own in zip(problem.windows, seers, strict=True):
        assert any(problem.windows[t] <= window and seers[t] <= own for t in reduction.targets)
    targets, kept = set(reduction.targets.tolist()), as_sets(problem.targets_of)
    assert all(any(each & targets <= kept[sensor] for sensor in sensors) for each in kept)


def check_complete(left):
    assert not any(a <= b for a, b in permutations(as_sets(left.targets_of), 2))
    targets = zip(left.windows, as_sets(left.sensors_of), strict=True)
    assert not any(f <= g and a <= b for (f, a), (g, b) in permutations(targets, 2))


@given(instances())
def test_small_problems_reach_a_fixed_point(instance):
    problem = Problem.of(instance)
    check_sound(problem, reduce(problem))
    check_complete(reduce(problem).problem)


@pytest.mark.parametrize("seed", range(3))
def test_wide_problems_reach_a_fixed_point(seed):
    problem = Problem.of(intervals(seed))
    check_sound(problem, reduce(problem))
    check_complete(reduce(problem).problem)


@pytest.mark.parametrize("effort", [0, 20_000, 60_000, 150_000])
def test_stopping_early_is_safe(monkeypatch, effort):
    monkeypatch.setattr(_reduce, "_BASE_EFFORT", effort)
    monkeypatch.setattr(_reduce, "_EFFORT_PER_ENTRY", 0)
    problem = Problem.of(intervals(0))
    check_sound(problem, reduce(problem))


@given(tiny_instances())
def test_the_least_k_stays_the_same(instance):
    left = reduce(Problem.of(instance)).problem
    windows = {str(target): window for target, window in enumerate(left.windows)}
    covers = {str(s): map(str, each) for s, each in enumerate(as_sets(left.targets_of))}
    assert oracle.optimum(Instance(windows, covers)) == oracle.optimum(instance)


def test_a_sensor_that_covers_everything_is_all_that_is_left():
    instance = intervals(0)
    whole = Instance(instance.windows, {**instance.covers, "all": list(instance.windows)})
    reduction = reduce(Problem.of(whole))
    assert reduction.problem.windows.tolist() == [min(instance.windows.values())]
    assert reduction.problem.sensor_count == 1


def test_equal_instances_keep_their_own_numbering():
    first = Instance({"a": 1, "b": 2}, {"s": ["a", "b"]})
    second = Instance({"b": 2, "a": 1}, {"s": ["a", "b"]})
    assert first == second
    assert [Problem.of(each).windows.tolist() for each in (first, second)] == [[1, 2], [2, 1]]

"""Plans: valid by brute force, honest about optimality, and short whatever the windows."""

from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from slotwatch_scheduler import Algorithm, SchedulerError, plan
from support import oracle
from support.instances import ANY_WINDOWS, PAPER, instances, pinwheel, scattered, tiny_instances

PAPER_ALGORITHMS = ("combinatorial", "geometric", "bicriteria")
every_algorithm = pytest.mark.parametrize("algorithm", get_args(Algorithm))


@pytest.mark.parametrize("algorithm", PAPER_ALGORITHMS)
@given(instance=instances() | instances(windows=ANY_WINDOWS), seed=st.integers())
def test_every_window_is_seen(algorithm, instance, seed):
    result = plan(instance, algorithm=algorithm, seed=seed)
    assert oracle.unseen_windows(instance, result.schedule.slots) == set()
    assert result.k == max(len(set(on)) for on in result.schedule.slots)
    assert (result.algorithm, result.stretch) == (algorithm, 1.0)


@given(tiny_instances())
def test_best_is_no_worse_than_the_three_and_optimal_is_true(instance):
    best = plan(instance)
    assert best.k <= min(plan(instance, algorithm=name).k for name in PAPER_ALGORITHMS)
    assert best.lower_bound <= oracle.optimum(instance) <= best.k
    assert best.optimal == (best.k == best.lower_bound)


@given(seed=st.integers())
def test_the_papers_testbed_gives_the_papers_figures(seed):
    assert [plan(PAPER, algorithm=name, seed=seed).k for name in PAPER_ALGORITHMS] == [3, 3, 2]


def test_the_best_plan_for_the_papers_testbed_is_optimal():
    best = plan(PAPER)
    assert sorted(best.schedule.slots) == [("cam1", "cam3"), ("cam2", "cam3")]
    assert best.optimal


@pytest.mark.parametrize(("algorithm", "k"), [("combinatorial", 4), ("geometric", 2)])
def test_sensors_take_turns(algorithm, k):
    assert plan(pinwheel([6] * 12), algorithm=algorithm).k == k


@every_algorithm
def test_coprime_and_huge_windows_keep_the_period_in_bounds(algorithm):
    instance = pinwheel([f for f in (3, 5, 11, 17, 37, 67) for _ in range(f)] + [10**6])
    schedule = plan(instance, algorithm=algorithm, time_limit=1).schedule
    assert schedule.period <= (100_000 if algorithm == "best" else 1024)
    assert oracle.unseen_windows(instance, schedule.slots) == set()


@pytest.mark.parametrize("algorithm", PAPER_ALGORITHMS)
def test_the_same_seed_gives_the_same_valid_plan(algorithm):
    instance = scattered(targets=150, sensors=70, longest_window=20)
    result = plan(instance, algorithm=algorithm, seed=5)
    assert result == plan(instance, algorithm=algorithm, seed=5)
    assert oracle.unseen_windows(instance, result.schedule.slots) == set()


def test_a_search_that_ends_early_gives_the_same_plan():
    instance = scattered(targets=30, sensors=12, longest_window=6)
    result = plan(instance, seed=5, time_limit=120)
    assert result.optimal
    assert result == plan(instance, seed=5, time_limit=120)


def test_a_time_limit_may_stand_for_ever():
    assert plan(pinwheel([2, 3, 10**6]), time_limit=1e300).optimal


def test_an_invalid_schedule_never_leaves(monkeypatch):
    monkeypatch.setattr("slotwatch_scheduler._paper._geometric.greedy_cover", _first_sensor_only)
    with pytest.raises(SchedulerError, match=r"invalid schedule.*'d' is never seen"):
        plan(PAPER, algorithm="geometric")


def _first_sensor_only(problem, demands):
    return problem.sensors_of[0]


def test_an_unknown_algorithm_is_refused():
    with pytest.raises(SchedulerError, match=r"'fast'.*best, combinatorial"):
        plan(PAPER, algorithm="fast")

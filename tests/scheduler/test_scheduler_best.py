"""`best` finds optima that the paper's algorithms miss, and proves them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slotwatch_scheduler import Schedule, paper, plan, verify
from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._search import _lanes
from slotwatch_scheduler._search._swaps import SwapSearch
from support import oracle
from support.instances import instances, pinwheel, tiny_instances


def named(instance, on):
    sensors = list(instance.covers)
    return [[sensors[number] for number in on[slot]] for slot in range(len(on))]


@given(tiny_instances())
def test_small_instances_are_solved_and_proven(instance):
    best = plan(instance, time_limit=60)
    assert (best.k, best.optimal) == (oracle.optimum(instance), True)


@pytest.mark.parametrize(
    ("windows", "k"), [([2, 3, 10**6], 2), ([2, 4, 8, 8], 1), ([3, 4, 4, 9], 2)]
)
def test_pinwheels_whose_density_is_at_most_one(windows, k):
    best = plan(pinwheel(windows), time_limit=60)
    assert (best.k, best.lower_bound) == (k, k)


@given(instances(), st.integers(1, 15), st.integers(0, 99))
def test_every_schedule_of_the_local_search_is_valid_and_better(instance, period, seed):
    search, figures = SwapSearch(Problem.of(instance), period, seed), []
    for _ in range(3):
        if on := search.advance(20_000, floor=1):
            assert oracle.unseen_windows(instance, named(instance, on)) == set()
            figures.append((int(on.sizes.max()), len(on.columns)))
        search = search.successor()
    assert figures
    assert figures == sorted(set(figures), reverse=True)


def test_a_field_of_the_papers_size_is_solved_the_same_way_twice():
    instance = paper.random_instance(targets=1000, sensors=64, delta=4, seed=2)
    best = plan(instance, time_limit=120, workers=2)
    assert best.optimal
    assert best.k < 0.7 * plan(instance, algorithm="combinatorial").k
    assert best.schedule == plan(instance, time_limit=120, workers=1).schedule


def test_the_lanes_of_a_large_field_give_schedules_in_its_own_numbering():
    instance = paper.random_instance(targets=400, sensors=60, delta=3, seed=1)
    lanes = _lanes._RelayLanes(Problem.of(instance), 8, 0, 2)
    found = [job(floor=1) for job in lanes.jobs(10**6, 99)]
    assert [verify(instance, Schedule(named(instance, on))) for on in found] == [[], []]
    assert not np.array_equal(found[0].columns, found[1].columns)

"""The prover's bounds, against brute force and cases where the linear programme falls short."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwatch_scheduler import Instance, lower_bound
from slotwatch_scheduler._bound import relax
from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._search._proof import Prover
from support import oracle
from support.instances import pinwheel, scattered, tiny_instances


def cliques(sizes, window):
    """Return groups of sensors in which every pair shares a target: all but one must be on."""
    pairs = [
        pair
        for group, size in enumerate(sizes)
        for pair in combinations([f"s{group}.{number}" for number in range(size)], 2)
    ]
    sensors = sorted({sensor for pair in pairs for sensor in pair})
    covers = {sensor: [str(pair) for pair in pairs if sensor in pair] for sensor in sensors}
    return Instance({str(pair): window for pair in pairs}, covers)


def prove(prover, k):
    while (bound := prover.advance(k, 5)) < k and not prover.exhausted:
        pass
    return bound


def prover_of(instance):
    problem = Problem.of(instance)
    return Prover(problem, relax(problem))


@settings(max_examples=20, deadline=None)
@given(tiny_instances(), st.data())
def test_no_bound_is_false_whatever_the_prices(instance, data):
    problem, best = Problem.of(instance), oracle.optimum(instance)
    prices = np.array([data.draw(st.floats(0.5, 1)) for _ in instance.windows])
    prover = Prover(problem, replace(relax(problem), prices=prices))
    assert 1 <= prove(prover, best + 1) <= best


@pytest.mark.parametrize(
    ("instance", "best"),
    [(cliques([3, 3], 1), 4), (cliques([4], 2), 2), (pinwheel((1, 2, 3, 12)), 3)],
)
def test_it_proves_what_the_linear_programme_cannot(instance, best):
    assert lower_bound(instance) < best
    assert prove(prover_of(instance), best + 1) <= best
    assert prove(prover_of(instance), best) == best


def test_an_idea_that_ran_out_of_time_is_tried_again_with_more():
    prover = prover_of(cliques([3, 3], 1))
    for seconds in (0, 1e-4, 1e-3):
        assert prover.advance(4, seconds) <= 4
    assert prove(prover, 4) == 4


def test_it_declines_a_large_problem():
    problem = Problem.of(scattered(targets=8000, sensors=10, longest_window=1))
    prover = Prover(problem, relax(problem))
    assert prover.exhausted
    assert prover.advance(10, 1) == 4

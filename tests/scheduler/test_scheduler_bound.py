"""The lower bound: never false, and as strong as the linear programme."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwatch_scheduler import lower_bound
from slotwatch_scheduler._bound import certified, relax
from slotwatch_scheduler._problem import Problem
from support import oracle
from support.instances import PAPER, instances, pinwheel, scattered, tiny_instances


@pytest.mark.parametrize(
    ("windows", "k"), [([2, 4, 4], 1), ([2, 3], 1), ([2, 3, 20], 2), ([1, 1, 2], 3)]
)
def test_the_oracle_knows_the_pinwheel_optima(windows, k):
    assert oracle.optimum(pinwheel(windows)) == k


@settings(max_examples=150)
@given(tiny_instances())
def test_the_bound_never_exceeds_the_optimum(instance):
    assert 1 <= lower_bound(instance) <= oracle.optimum(instance)


@given(st.lists(st.integers(1, 12), min_size=1, max_size=20))
def test_with_a_sensor_to_each_target_the_bound_is_the_density(windows):
    assert lower_bound(pinwheel(windows)) == math.ceil(sum(Fraction(1, f) for f in windows))


@pytest.mark.parametrize(
    ("windows", "bound"), [([9] * 9, 1), ([49] * 147, 3), ([1, 10**6], 2), ([10**400], 1)]
)
def test_rounding_moves_the_bound_neither_way(windows, bound):
    assert lower_bound(pinwheel(windows)) == bound


def test_inexact_prices_cannot_make_the_bound_false():
    problem = Problem.of(PAPER)
    noise = np.random.default_rng(0).normal(size=(30, problem.target_count))
    bounds = [certified(problem, prices.clip(0, 1)) for prices in relax(problem).prices + noise]
    assert max(bounds) == oracle.optimum(PAPER) == 2


def solved(instance, **options):
    """Return the relaxation, once it is seen to be feasible, and the programme's true value."""
    coverage = np.array(
        [[t in seen for seen in instance.covers.values()] for t in instance.windows]
    )
    demands = 1 / np.array(list(instance.windows.values()))
    relaxation = relax(Problem.of(instance), **options)
    assert (coverage @ relaxation.shares >= demands - 1e-9).all()
    assert (relaxation.prices @ coverage <= 1 + 1e-9).all()
    costs = np.ones(len(instance.covers))
    return relaxation, scipy.optimize.linprog(costs, A_ub=-1.0 * coverage, b_ub=-demands).fun


@given(instances(max_targets=30, max_sensors=15))
def test_small_programmes_are_solved_exactly(instance):
    relaxation, value = solved(instance)
    assert relaxation.value == pytest.approx(value)
    assert relaxation.shares.sum() == pytest.approx(value)


@pytest.mark.parametrize(("seconds", "loss"), [(None, 1e-6), (0, 0.2)])
def test_a_large_programme_has_a_true_answer_in_any_time(seconds, loss):
    relaxation, value = solved(
        scattered(targets=400, sensors=90, longest_window=9), seconds=seconds
    )
    assert value * (1 - loss) <= relaxation.value <= value + 1e-6


def test_the_bound_outlasts_a_failure_of_the_solver(monkeypatch):
    instance = scattered(targets=400, sensors=90, longest_window=9)
    expected = relax(Problem.of(instance)).value
    failure = scipy.optimize.OptimizeResult(success=False)
    monkeypatch.setattr(scipy.optimize, "linprog", lambda *_, **__: failure)
    assert relax(Problem.of(instance)).value == pytest.approx(expected, rel=1e-3)

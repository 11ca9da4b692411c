"""The lower bound: never false, and as strong as the linear programme."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwatch_scheduler import lower_bound
from support import oracle
from support.instances import PAPER, pinwheel, tiny_instances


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


def test_an_inexact_solver_cannot_make_the_bound_false(monkeypatch):
    solve = scipy.optimize.linprog
    rng = np.random.default_rng(0)

    def solve_badly(*args, **options):
        result = solve(*args, **options)
        result.fun += 1
        result.ineqlin.marginals += rng.normal(size=len(PAPER.windows))
        return result

    monkeypatch.setattr(scipy.optimize, "linprog", solve_badly)
    assert max(lower_bound(PAPER) for _ in range(30)) == oracle.optimum(PAPER) == 2

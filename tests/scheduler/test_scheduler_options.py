"""Budgets, stretches, survival and Ctrl-C, against brute force."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwatch_scheduler import Instance, OptionError, plan, stretched
from support import oracle
from support.instances import PAPER, instances, pinwheel, scattered

SMALL = instances(max_targets=4, max_sensors=4, windows=st.integers(1, 3))


def with_windows(instance, windows):
    return Instance({**instance.windows, **windows}, instance.covers)


@settings(max_examples=40)
@given(SMALL, st.integers(1, 2), st.sampled_from(["best", "geometric"]))
def test_a_budget_is_kept_and_all_that_is_said_of_it_is_true(instance, budget, algorithm):
    result = plan(instance, algorithm=algorithm, budget=budget, time_limit=1)
    slots = result.schedule.slots
    assert result.k <= budget
    late = {}
    for target, _, _, length in oracle.gaps(instance, slots):
        late[target] = max(late.get(target, 0), length + 1)
    assert result.stretched == late
    assert result.stretch == max((late[t] / instance.windows[t] for t in late), default=1)
    assert result.lower_bound <= oracle.optimum(instance)
    assert result.stretch_bound <= result.stretch
    if result.stretch_bound > 1:
        bound = Fraction(result.stretch_bound).limit_denominator(100)
        below = {target: math.ceil(bound * f) - 1 for target, f in instance.windows.items()}
        assert oracle.optimum(with_windows(instance, below)) > budget
    proven = result.stretch == result.stretch_bound if late else result.k == result.lower_bound
    assert result.optimal == proven


def test_only_what_must_be_is_stretched():
    result = plan(PAPER, budget=1)
    assert (result.k, result.stretch, result.optimal, result.lower_bound) == (1, 2, True, 2)
    assert set(result.stretched) == {"a", "d", "g"}


def test_an_ample_budget_still_gets_the_least_k():
    result = plan(PAPER, budget=4)
    assert (result.k, result.stretch, result.stretched, result.optimal) == (2, 1, {}, True)


@pytest.mark.parametrize("algorithm", ["best", "combinatorial", "geometric", "bicriteria"])
def test_a_stretch_lengthens_every_window(algorithm):
    result = plan(pinwheel([2] * 6), algorithm=algorithm, stretch=3.4)
    assert not oracle.unseen_windows(pinwheel([6] * 6), result.schedule.slots)
    assert result.lower_bound == 1
    assert result.k <= 2
    assert 1 < result.stretch <= 3


@pytest.mark.parametrize(("stretch", "window", "longer"), [(1.15, 100, 115), (4 / 3, 3, 4)])
def test_rounding_costs_no_slot(stretch, window, longer):
    assert stretched(pinwheel([window]), stretch).windows == {"t0": longer}


@pytest.mark.parametrize("options", [{}, {"budget": 2}, {"algorithm": "geometric"}])
def test_a_plan_survives_any_one_death(options):
    instance = scattered(targets=8, sensors=6, longest_window=4)
    result = plan(instance, survive=1, time_limit=0.5, **options)
    for dead in instance.covers:
        slots = [set(on) - {dead} for on in result.schedule.slots]
        assert not oracle.unseen_windows(with_windows(instance, result.stretched), slots)
    assert not result.warnings


def test_targets_that_cannot_survive_are_named():
    (warning,) = plan(PAPER, survive=1).warnings
    assert "'a', 'g' cannot survive" in warning


def test_the_targets_that_force_k_come_dearest_first():
    forcing = plan(pinwheel([4, 1, 2])).forcing
    assert list(forcing.items()) == [("t1", 1), ("t2", 0.5), ("t0", 0.25)]


@pytest.mark.parametrize("budget", [None, 2])
@pytest.mark.parametrize("place", ["_search.search", "_plan.polish", "_draft.survivable"])
def test_ctrl_c_gives_a_valid_plan(monkeypatch, place, budget):
    def interrupt(*_, **__):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(f"slotwatch_scheduler.{place}", interrupt)
    result = plan(PAPER, budget=budget)
    assert result.interrupted
    assert result.k <= (budget or 3)
    assert not oracle.unseen_windows(with_windows(PAPER, result.stretched), result.schedule.slots)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"budget": 0}, "1 or more"),
        ({"budget": 1.5}, "whole number"),
        ({"stretch": 0.5}, "1 or more"),
        ({"stretch": math.nan}, "finite"),
        ({"survive": -1}, "0 or more"),
        ({"time_limit": 0}, "above 0"),
        ({"workers": 0}, "1 or more"),
        ({"budget": 1, "stretch": 2}, "not both"),
        ({"budget": 1, "algorithm": "bicriteria"}, "best or geometric"),
    ],
)
def test_nonsense_is_refused(options, cause):
    with pytest.raises(OptionError, match=cause):
        plan(PAPER, **options)

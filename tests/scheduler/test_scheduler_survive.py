"""Surviving dead sensors, against killing every subset of them."""

from itertools import combinations
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slotwatch_scheduler import Instance, Schedule, SchedulerError, _survive, verify
from slotwatch_scheduler._gaps import find_gaps
from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._rows import Rows
from slotwatch_scheduler._survive import survivable
from support import oracle

SENSORS = list("uvwxyz")
SOME_SENSORS = st.lists(st.booleans(), min_size=6, max_size=6).map(
    lambda kept: [sensor for sensor, keep in zip(SENSORS, kept, strict=True) if keep]
)
SLOTS = st.lists(SOME_SENSORS, min_size=1, max_size=6)
DEATHS = st.integers(0, 4)


def instance_of(targets):
    """Make an instance from a (window, sensors) pair for each target."""
    named = {f"t{number}": target for number, target in enumerate(targets)}
    covers = {s: [name for name, (_, seers) in named.items() if s in seers] for s in SENSORS}
    return Instance({name: window for name, (window, _) in named.items()}, covers)


INSTANCES = st.lists(
    st.tuples(st.integers(1, 7), SOME_SENSORS.filter(bool)), min_size=1, max_size=3
).map(instance_of)


def lost_windows(instance, slots, n):
    """Return the windows that n deaths can leave unseen while their target still has a sensor."""
    lost = set()
    for dead in (dead for size in range(n + 1) for dead in combinations(SENSORS, size)):
        covered = {t for sensor in SENSORS if sensor not in dead for t in instance.covers[sensor]}
        left = [[sensor for sensor in on if sensor not in dead] for on in slots]
        lost |= {each for each in oracle.unseen_windows(instance, left) if each[0] in covered}
    return lost


def is_valid(problem, slots):
    on = Rows.from_names(slots, {sensor: number for number, sensor in enumerate(SENSORS)})
    return len(find_gaps(problem, on, np.arange(problem.target_count))) == 0


@given(INSTANCES, SLOTS, DEATHS)
def test_gaps_hold_exactly_the_windows_that_deaths_can_lose(instance, slots, n):
    period = len(slots)
    named = [
        (gap.target, (gap.first_slot + step) % period)
        for gap in verify(instance, Schedule(slots), survive=n)
        for step in range(period if gap.length is None else gap.length - gap.window + 1)
    ]
    assert sorted(named) == sorted(lost_windows(instance, slots, n))


@given(INSTANCES, SLOTS, DEATHS)
def test_an_affordable_expansion_is_exact(instance, slots, n):
    problem = Problem.of(instance)
    survival = survivable(problem, n)
    assert survival.strict is survival.relaxed
    assert is_valid(survival.strict, slots) == (not lost_windows(instance, slots, n))


@given(INSTANCES, SLOTS, DEATHS, st.integers(0, 30))
def test_the_truth_lies_between_strict_and_relaxed(instance, slots, n, entries):
    with patch.multiple(_survive, _BASE_ENTRIES=entries, _GROWTH=0):
        survival = survivable(Problem.of(instance), n)
    survives = not lost_windows(instance, slots, n)
    assert is_valid(survival.strict, slots) <= survives <= is_valid(survival.relaxed, slots)


@pytest.mark.parametrize("n", [3, 150, 298, 10**30])
def test_a_target_with_many_sensors_stays_small(n):
    instance = Instance({"a": 4}, {f"s{number}": ["a"] for number in range(300)})
    survival = survivable(Problem.of(instance), n)
    assert len(survival.strict.sensors_of.columns) < 300_000
    assert len(survival.relaxed.sensors_of.columns) < 300_000


def test_one_sensor_looking_twice_is_not_two_sensors():
    instance = instance_of([(2, "uv")])
    assert verify(instance, Schedule([["u"], ["v"]]), survive=1) == []
    (gap,) = verify(instance, Schedule([["u"], ["v"], ["u"]]), survive=1)
    assert str(gap) == (
        "target 't0' (window 2) is seen by fewer than 2 sensors "
        "in each window of the 2 slots from slot 2"
    )


@pytest.mark.parametrize("survive", [-1, 1.5, True, "1"])
def test_a_bad_number_of_deaths_is_refused(survive):
    with pytest.raises(SchedulerError, match="survive must be a whole number"):
        verify(instance_of([(2, "uv")]), Schedule([["u"]]), survive=survive)

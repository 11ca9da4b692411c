"""What the paper's lemmas, baselines, dual and random instances promise."""

from collections import Counter
from itertools import combinations_with_replacement, count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from slotwatch_scheduler import (
    Instance,
    InstanceError,
    Schedule,
    ScheduleError,
    SchedulerError,
    paper,
)
from slotwatch_scheduler._paper import geometric, geometric_dual
from slotwatch_scheduler._problem import Problem
from support import oracle
from support.instances import ANY_WINDOWS, PAPER, instances, pinwheel, tiny_instances


@st.composite
def tight_schedules(draw, *, slack=0):
    """Draw a schedule, and an instance whose windows it only just meets."""
    sensors = [f"s{number}" for number in range(draw(st.integers(1, 6)))]
    on = st.lists(st.sampled_from(sensors), max_size=2)
    slots = [[sensors[0]], *draw(st.lists(on, max_size=14))]
    windows = {}
    for sensor in sorted(set().union(*slots)):
        looks = [slot for slot, names in enumerate(slots * 2) if sensor in names]
        longest = max(looks[i + 1] - looks[i] for i in range(len(looks) - 1))
        windows[sensor] = longest + draw(st.sampled_from([0, slack]))
    return Instance(windows, {s: [s] if s in windows else [] for s in sensors}), Schedule(slots)


@given(tight_schedules(), st.integers(0, 9))
def test_folding_keeps_every_window_and_at_most_doubles_k(case, extra):
    instance, schedule = case
    period = max(instance.windows.values()) + extra
    folded = paper.fold(instance, schedule, period=period)
    assert folded.period == period
    assert folded.k <= 2 * schedule.k
    assert not oracle.unseen_windows(instance, folded.slots)


@given(tight_schedules(slack=10**30))
def test_folding_to_the_sensor_count_costs_one_more_sensor(case):
    instance, schedule = case
    folded = paper.fold_to_sensor_count(instance, schedule)
    assert folded.period == len(instance.covers)
    assert folded.k <= 2 * schedule.k + 1
    assert not oracle.unseen_windows(instance, folded.slots)


def test_folding_refuses_what_the_lemmas_do_not_cover():
    with pytest.raises(ScheduleError, match="longest window, 2"):
        paper.fold(PAPER, Schedule([PAPER.covers.keys()]), period=1)
    with pytest.raises(ScheduleError, match="only a valid schedule"):
        paper.fold_to_sensor_count(PAPER, Schedule([["cam1"]]))


@given(tiny_instances())
def test_the_multicover_bound_is_the_lemmas_and_never_false(instance):
    span = max(instance.windows.values())
    least = next(
        size
        for size in count(1)
        for cover in combinations_with_replacement(instance.covers.values(), size)
        if all(sum(t in seen for seen in cover) >= span // f for t, f in instance.windows.items())
    )
    assert paper.multicover_bound(instance) == -(-least // span) <= oracle.optimum(instance)


@pytest.mark.parametrize("windows", [[2, 4, 5], [2, 3], [10**30], [2, 10**30, 10**6]])
def test_the_multicover_bound_rounds_demands_down(windows):
    assert paper.multicover_bound(pinwheel(windows)) == 1


def test_the_multicover_bound_counts_whole_sensors():
    pairs = {f"{a}{b}": 1 for a in "abcd" for b in "abcd" if a < b}
    instance = Instance(pairs, {s: [pair for pair in pairs if s in pair] for s in "abcd"})
    assert paper.multicover_bound(instance) == 3  # half of each sensor would give 2


@pytest.mark.parametrize("baseline", [paper.base_random, paper.base_heuristic])
@given(instance=instances(windows=ANY_WINDOWS), horizon=st.integers(1, 40), seed=st.integers())
def test_a_baseline_serves_every_target_and_counts_its_k(baseline, instance, horizon, seed):
    result = baseline(instance, horizon_slots=horizon, seed=seed)
    slots = [set() for _ in range(horizon)]
    for target, window in instance.windows.items():
        assert target in instance.covers[result.sensors[target]]
        assert 0 <= result.first_slots[target] < window
        for slot in range(result.first_slots[target], horizon, window):
            slots[slot].add(result.sensors[target])
    assert result.k == max(map(len, slots))


def test_the_heuristic_counts_only_targets_yet_to_serve():
    instance = Instance(dict.fromkeys("abcd", 1), {"wide": list("abc"), "late": list("cd")})
    assert list(paper.base_heuristic(instance).sensors.values()) == ["wide"] * 2 + ["late"] * 2


def test_more_orders_cost_sensors_and_close_gaps():
    instance = paper.random_instance(targets=60, sensors=16, side=4, delta=3)
    one, many = (paper.unverified_bicriteria(instance, orders=q) for q in (1, 30))
    assert one.k < many.k
    assert oracle.unseen_windows(instance, one.slots)
    assert not oracle.unseen_windows(instance, many.slots)


def dual_slots(instance, budget):
    on, names = geometric_dual(Problem.of(instance), budget), list(instance.covers)
    return [[names[sensor] for sensor in on[slot]] for slot in range(len(on))]


@given(instances(windows=st.one_of(st.integers(1, 3), ANY_WINDOWS)), st.integers(1, 5))
def test_the_dual_keeps_to_its_budget_and_sees_every_target(instance, budget):
    slots = dual_slots(instance, budget)
    assert max(map(len, slots)) <= budget
    assert {t for on in slots for s in on for t in instance.covers[s]} == set(instance.windows)
    if budget >= geometric(Problem.of(instance)).sizes.max():
        assert not oracle.unseen_windows(instance, slots)


@pytest.mark.parametrize(
    ("windows", "budget", "stretch"),
    [([1] * 6, 2, 3), ([1] * 6 + [4] * 4, 4, 2), ([1, 4, 8], 1, 3), ([1] * 1500, 1, 1500)],
)
def test_the_dual_shares_its_budget(windows, budget, stretch):
    slots = dual_slots(pinwheel(windows), budget)
    looks = {}
    for slot, on in enumerate(slots * 2):
        for sensor in on:
            looks.setdefault(int(sensor[1:]), []).append(slot)
    assert stretch == max(
        (at[i + 1] - at[i]) / windows[sensor]
        for sensor, at in looks.items()
        for i in range(len(at) - 1)
    )


@pytest.mark.parametrize(
    ("distribution", "shares"),
    [("uniform", [1 / 4] * 4), ("exponential", [1 / 10, 1 / 10 + 4 / 15, 4 / 15, 4 / 15])],
)
def test_random_windows_follow_their_distribution(distribution, shares):
    instance = paper.random_instance(targets=10_000, distribution=distribution, delta=2)
    drawn = Counter(instance.windows.values())
    assert sorted(drawn) == [1, 2, 3, 4]
    assert [drawn[f] / 10_000 for f in sorted(drawn)] == pytest.approx(shares, abs=0.015)


def test_random_sensors_have_a_range_of_one():
    # A target has its own sensor, and pi more for each sensor in a unit of area; fewer at the edge.
    instance = paper.random_instance(targets=5000, sensors=10_000, side=100)
    assert sum(map(len, instance.covers.values())) / 5000 == pytest.approx(4.1, abs=0.15)


def test_the_seed_fixes_the_instance():
    assert paper.random_instance(seed=1) == paper.random_instance(seed=1)
    assert paper.random_instance(seed=1) != paper.random_instance(seed=2)


@pytest.mark.parametrize(
    ("name", "value"),
    [("targets", 0), ("sensors", 1.5), ("side", float("nan")), ("delta", 30), ("distribution", "")],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(InstanceError, match=name):
        paper.random_instance(**{name: value})


def test_a_baseline_needs_a_horizon():
    with pytest.raises(SchedulerError, match="horizon_slots"):
        paper.base_random(PAPER, horizon_slots=0)

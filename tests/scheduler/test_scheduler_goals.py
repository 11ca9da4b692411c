"""Energy and lifetime, on instances whose best figures can be worked out by hand."""

import math
import random

import pytest

from slotwatch_scheduler import Instance, plan
from support import linked_oracle as oracle


def gate(window, batteries, *, mains=(), **keys):
    """Return one target, which every sensor sees at 1 W."""
    sensors = [*batteries, *mains]
    return Instance(
        {"gate": window},
        {sensor: ["gate"] for sensor in sensors},
        watts=dict.fromkeys(sensors, 1),
        battery_wh=batteries,
        **keys,
    )


def field(seed):
    rng = random.Random(seed)
    windows = {f"t{number}": rng.randint(2, 6) for number in range(12)}
    sensors = [f"s{number}" for number in range(12)]
    seers = {target: rng.sample(sensors, 4) for target in windows}
    return Instance(
        windows,
        {sensor: [t for t in windows if sensor in seers[t]] for sensor in sensors},
        watts={sensor: rng.choice([1, 2, 9]) for sensor in sensors},
        battery_wh={sensor: rng.choice([10, 20, 70]) for sensor in sensors},
    )


@pytest.mark.parametrize("window", [1, 3, 720])
def test_batteries_share_a_target_by_their_size(window):
    made = plan(gate(window, {"a": 10, "b": 20, "c": 40}), goal="lifetime")
    assert made.lifetime_hours == pytest.approx(70 * window)
    assert made.optimal


def test_idle_draw_shortens_a_share():
    made = plan(gate(1, {"a": 10, "b": 10}, idle_watts={"a": 0.5}), goal="lifetime")
    assert made.duty == pytest.approx({"a": 1 / 3, "b": 2 / 3})
    assert made.lifetime_bound_hours == pytest.approx(15)


@pytest.mark.parametrize("goal", ["energy", "lifetime"])
def test_the_mains_take_the_load_where_they_can(goal):
    instance = Instance(
        {"far": 1, "near": 2},
        {"weak": ["far"], "strong": ["near"], "wired": ["near"]},
        watts={"weak": 1, "strong": 1, "wired": 1},
        battery_wh={"weak": 1, "strong": 1000},
    )
    assert plan(instance, goal=goal).duty == {"weak": 1, "strong": 0, "wired": 0.5}


def test_no_battery_is_used_if_the_mains_see_all():
    made = plan(gate(2, {"a": 10}, mains=["b"]), goal="lifetime")
    assert (made.lifetime_hours, made.lifetime_bound_hours, made.optimal) == (None, None, True)


@pytest.mark.parametrize(("budget", "watts", "k"), [(None, 2, 2), (1, 5, 1)])
def test_a_budget_makes_the_dear_wide_camera_worth_it(budget, watts, k):
    instance = Instance(
        {"a": 1, "b": 1},
        {"wide": ["a", "b"], "left": ["a"], "right": ["b"]},
        watts={"wide": 5, "left": 1, "right": 1},
    )
    made = plan(instance, goal="energy", budget=budget, time_limit=0.3)
    assert (made.wh_per_day, made.k) == (24 * watts, k)
    assert made.wh_per_day_bound == pytest.approx(48)


@pytest.mark.parametrize(("mains", "hours"), [([], 40), (["wired"], 80)])
def test_survival_costs_a_second_look(mains, hours):
    made = plan(gate(2, dict.fromkeys("abcd", 10), mains=mains), goal="lifetime", survive=1)
    assert made.lifetime_hours == pytest.approx(hours)
    assert made.lifetime_bound_hours == pytest.approx(hours)
    assert made.mean_on_bound == pytest.approx(1)


def test_relays_take_turns_and_a_frugal_route_may_be_longer():
    instance = Instance(
        {"gate": 1},
        {"camera": ["gate"], "short": [], "first": [], "second": []},
        links={"short": ["camera", "sink"], "first": ["camera", "second"], "second": ["sink"]},
        watts={"camera": 1, "short": 4, "first": 1, "second": 1},
        battery_wh={"short": 40, "first": 30, "second": 20},
    )
    frugal, lasting = plan(instance, goal="energy"), plan(instance, goal="lifetime")
    assert frugal.wh_per_day == 24 * 3
    assert lasting.lifetime_hours == pytest.approx(10 + 20)
    assert frugal.goal_reached
    assert lasting.goal_reached


def test_three_that_each_see_two_of_three_last_one_and_a_half_batteries():
    covers = {"x": ["a", "b"], "y": ["b", "c"], "z": ["c", "a"]}
    ones = dict.fromkeys(covers, 1)
    instance = Instance(dict.fromkeys("abc", 1), covers, watts=ones, battery_wh=ones)
    made = plan(instance, goal="lifetime")
    assert made.lifetime_hours == pytest.approx(1.5)
    assert made.optimal


@pytest.mark.parametrize(
    ("budget", "survive"), [(None, 0), (1, 0), (3, 0), (None, 1), (2, 1), (4, 1)]
)
def test_each_goal_does_best_by_its_own_figure(budget, survive):
    instance = field(survive)
    # With no budget the two plans are compared, so each needs time on a busy machine too.
    options = {"budget": budget, "survive": survive, "time_limit": 0.3 if budget else 2}
    frugal, lasting = (plan(instance, goal=goal, **options) for goal in ("energy", "lifetime"))
    for made in (frugal, lasting):
        assert made.k <= (budget or math.inf)
        assert made.wh_per_day_bound <= made.wh_per_day
        assert made.lifetime_hours <= made.lifetime_bound_hours
        assert made.stretched or not oracle.lost(instance, made.schedule.slots, survive)
    if not budget:
        assert frugal.wh_per_day < lasting.wh_per_day
        assert frugal.lifetime_hours < lasting.lifetime_hours

"""At the same k, plans keep cameras on as little as they can, however long a period that takes."""

from dataclasses import replace

import pytest

from slotwatch_scheduler import Instance, plan
from support import oracle
from support.instances import pinwheel, scattered


def excesses(instance, result):
    """Return each camera's duty over that which its shortest window needs."""
    assert not oracle.unseen_windows(instance, result.schedule.slots)
    return [
        result.duty[sensor] * min(instance.windows[target] for target in targets)
        for sensor, targets in instance.covers.items()
        if targets
    ]


@pytest.mark.parametrize(
    ("windows", "k", "period"),
    [
        ([1, 2, 8], 2, 8),
        ([1, 3, 6, 12], 2, 12),
        ([5, 10, 30], 1, 30),
        ([12, 720, 17_280], 1, 17_280),
        ([2, 2, 10, 60, 3600], 2, 3600),
    ],
)
def test_windows_that_divide_each_other_get_exact_duties(windows, k, period):
    result = plan(instance := pinwheel(windows))
    assert (result.k, result.schedule.period) == (k, period)
    assert excesses(instance, result) == pytest.approx([1] * len(windows))


@pytest.mark.parametrize(
    ("windows", "longest"),
    [([7, 11, 13, 17, 19, 23], 1000), ([4, 13, 211, 2248], 10_000), ([3, 99_991], 100_000)],
)
def test_coprime_windows_come_within_5_percent_in_a_short_period(windows, longest):
    result = plan(instance := pinwheel(windows))
    assert result.k == 1
    assert result.schedule.period <= longest
    assert max(excesses(instance, result)) <= 1.05


def test_a_long_window_costs_no_place_in_every_slot():
    result = plan(instance := pinwheel([2, 4, 8, 16, 32, *[1280] * 40]), time_limit=1)
    assert result.k == 1
    assert max(excesses(instance, result)) <= 1.05


@pytest.mark.parametrize("options", [{"goal": "energy"}, {"goal": "lifetime"}, {"budget": 1}])
def test_a_long_window_is_thinned_whatever_is_asked(options):
    instance = pinwheel([4, 12, 7200])
    figures = dict.fromkeys(instance.covers, 5)
    instance = replace(instance, watts=figures, battery_wh=figures)
    assert max(excesses(instance, plan(instance, time_limit=1, **options))) <= 1.05


def test_a_relay_rests_with_the_camera_behind_it():
    covers = {"near": ["door"], "relay": [], "far": ["gate"]}
    links = {"near": ["sink"], "relay": ["sink", "far"]}
    result = plan(Instance({"door": 4, "gate": 2000}, covers, links=links), time_limit=1)
    assert result.k == 2
    assert result.duty == pytest.approx({"near": 1 / 4, "relay": 1 / 2000, "far": 1 / 2000}, 0.05)


def test_both_cameras_of_a_surviving_pair_are_thinned():
    covers = {"a": ["door"], "b": ["door"], "c": ["gate"], "d": ["gate"]}
    instance = Instance({"door": 6, "gate": 3000}, covers)
    assert max(excesses(instance, plan(instance, survive=1))) <= 1.05


def test_of_cameras_that_share_targets_the_cheapest_few_are_used():
    covers = {"a": ["w", "x"], "b": ["x", "y"], "c": ["y", "z"], "d": ["z"]}
    result = plan(Instance({"w": 4, "x": 12, "y": 60, "z": 720}, covers))
    assert result.mean_on == pytest.approx(1 / 4 + 1 / 60)


def test_a_field_does_not_fill_the_room_that_k_leaves():
    instance = scattered(targets=200, sensors=20, longest_window=20, seed=2)
    result = plan(instance, workers=1)
    assert not oracle.unseen_windows(instance, result.schedule.slots)
    assert result.k == 6
    assert result.mean_on_bound <= result.mean_on <= 5.8

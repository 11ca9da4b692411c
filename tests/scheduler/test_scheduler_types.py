"""Instances and schedules: what they keep, and what they refuse."""

import doctest
import pickle
import subprocess
import sys

import pytest

import slotwatch_scheduler
from slotwatch_scheduler import Instance, InstanceError, Schedule, ScheduleError
from support.instances import PAPER


def test_an_instance_keeps_the_order_given_and_drops_repeats():
    instance = Instance({"z": 2, "a": 1}, {"y": iter(["z", "a", "z"]), "b": []})
    assert list(instance.windows.items()) == [("z", 2), ("a", 1)]
    assert list(instance.covers.items()) == [("y", ("z", "a")), ("b", ())]


def test_an_instance_cannot_be_changed():
    windows, covers = {"a": 1}, {"s": ["a"]}
    instance = Instance(windows, covers)
    windows["a"] = 0
    covers["s"].clear()
    assert instance == Instance({"a": 1}, {"s": ["a"]})
    with pytest.raises(TypeError):
        instance.windows["a"] = 0
    with pytest.raises(AttributeError):
        instance.covers = {}


def test_an_instance_can_be_pickled_and_hashed():
    assert pickle.loads(pickle.dumps(PAPER)) in {PAPER}


@pytest.mark.parametrize("window", [0, -1, 1.5, "2", True, None])
def test_a_bad_window_is_refused(window):
    with pytest.raises(InstanceError, match=f"target 'a'.*not {window!r}"):
        Instance({"a": window}, {"s": ["a"]})


@pytest.mark.parametrize(
    ("windows", "covers", "message"),
    [
        ({}, {"s": []}, "no targets"),
        ({"a": 1}, {"s": ["a", "b"]}, "sensor 's' covers unknown target 'b'"),
        ({"a": 1, "b": 1}, {"s": ["a"]}, "no sensor covers target 'b'"),
        (dict.fromkeys("abcdefg", 1), {}, "'e' and 2 more"),
        ({"a": 1}, {"s": "a"}, "sensor 's': expected a list"),
        ({"a": 1}, {3: ["a"]}, "must be text, not 3"),
    ],
)
def test_a_bad_instance_is_refused(windows, covers, message):
    with pytest.raises(InstanceError, match=message):
        Instance(windows, covers)


def test_a_sensor_named_twice_in_a_slot_counts_once():
    schedule = Schedule(iter([["y", "x", "y"], []]))
    assert (schedule.slots, schedule.period, schedule.k) == ((("y", "x"), ()), 2, 2)


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        ([], "no slots"),
        (None, "list of slots"),
        (["cam1"], "slot 0: expected a list"),
        ([{"cam1": False}], "slot 0: expected a list"),
        ([[], [["cam1"]]], "slot 1: a name must be text"),
    ],
)
def test_a_bad_schedule_is_refused(slots, message):
    with pytest.raises(ScheduleError, match=message):
        Schedule(slots)


def test_importing_the_package_does_not_load_scipy():
    code = "import sys, slotwatch_scheduler; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_the_example_in_the_package_docstring_holds():
    results = doctest.testmod(slotwatch_scheduler)
    assert results.attempted
    assert not results.failed

"""The verifier, against brute force."""

from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slotwatch_scheduler import Gap, Instance, Schedule, ScheduleError, verify
from support import oracle
from support.instances import ANY_WINDOWS, PAPER, SHORT_WINDOWS, instances, pinwheel, schedules


@pytest.mark.parametrize("windows", [SHORT_WINDOWS, ANY_WINDOWS], ids=["short", "any"])
@settings(max_examples=100)
@given(data=st.data())
def test_the_gaps_are_those_that_brute_force_finds(windows, data):
    instance = data.draw(instances(windows=windows, max_sensors=5))
    schedule = data.draw(schedules(instance))
    gaps = verify(instance, schedule)
    assert [astuple(gap)[:4] for gap in gaps] == oracle.gaps(instance, schedule.slots)
    unseen = oracle.unseen_windows(instance, schedule.slots)
    assert {gap.target for gap in gaps} == {target for target, _ in unseen}


def test_a_gap_may_wrap_round_the_end_of_the_period():
    schedule = Schedule([[], ["s0"], ["s0"], []])
    assert verify(pinwheel([2]), schedule) == [Gap("t0", 2, 3, 2)]
    assert verify(pinwheel([3]), schedule) == []


def test_no_gap_is_lost_among_a_million_looks():
    windows = {f"t{number}": 1 + number % 2 for number in range(1000)}
    schedule = Schedule([] if slot == 700 else ["s"] for slot in range(1000))
    assert verify(Instance(windows, {"s": list(windows)}), schedule) == [
        Gap(target, 1, 700, 1) for target, window in windows.items() if window == 1
    ]


def test_an_unknown_sensor_is_named_with_its_slot():
    with pytest.raises(ScheduleError, match="slot 1 turns on unknown sensor 'cam9'"):
        verify(PAPER, Schedule([["cam1"], ["cam2", "cam9"]]))


@pytest.mark.parametrize(
    ("gap", "text"),
    [
        (Gap("a", 2, 0, None), "target 'a' is never seen, but its window is 2"),
        (Gap("a", 1, 4, 1), "target 'a' is unseen in slot 4, but its window is 1"),
        (Gap("a", 2, 1, 3), "target 'a' is unseen for 3 slots from slot 1, but its window is 2"),
    ],
)
def test_a_gap_reads_as_a_sentence(gap, text):
    assert str(gap) == text

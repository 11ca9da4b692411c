"""A device's bounds on run time always hold the truth."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from slotwatch_protocol import Grid, Lesson, Moment, RunClock

delays = st.floats(0, 3)
trips = st.lists(st.tuples(st.floats(0, 200), delays, delays), min_size=1, max_size=12)


@given(st.floats(-1e6, 1e6), st.floats(-400e-6, 400e-6), trips, st.floats(-100, 1000))
def test_the_true_time_is_within_the_error_whatever_the_delays_and_drift(offset, drift, trips, age):
    def truth(local):
        return offset + local * (1 + drift)

    clock, local = None, 0.0
    for pause, there, back in trips:
        sent = local + pause
        local = sent + there + back
        trip = sent, Moment(time=truth(sent + there), error=0), local
        if clock:
            clock.measure(*trip)
        else:
            clock = RunClock(*trip)
    moment = clock.at(local + age)
    assert moment.earliest - 1e-6 <= truth(local + age) <= moment.latest + 1e-6


def test_two_slow_trips_that_are_quick_on_opposite_legs_give_a_narrow_bound():
    clock = RunClock(0.0, Moment(time=100.001, error=0), 0.5)
    assert clock.at(0.5).error == pytest.approx(0.25, abs=0.001)
    clock.measure(1.0, Moment(time=101.499, error=0), 1.5)
    assert clock.at(1.5).error < 0.002
    assert clock.local(200) == pytest.approx(100, abs=0.002)


def test_a_clock_that_stood_still_is_measured_afresh():
    clock = RunClock(0.0, Moment(time=0.001, error=0), 0.002)
    clock.measure(1.0, Moment(time=61.001, error=0), 1.002)
    assert clock.at(2).time == pytest.approx(62, abs=0.002)


def test_slots_do_not_drift_in_a_year():
    grid, slot = Grid(start=3.0, slot_seconds=0.1), 315_360_000
    assert grid.boundary(slot) == pytest.approx(31_536_003, abs=1e-6)
    assert grid.slot_at(grid.middle(slot)) == slot


def test_every_code_flashes_its_own_patterns_and_both_states():
    lesson = Lesson(bits=4, codes={})
    flashes = {tuple(lesson.lights(p, code) for p in range(lesson.patterns)) for code in range(16)}
    assert len(flashes) == 16
    assert {(flash[0], flash[1], sum(flash)) for flash in flashes} == {(False, True, 5)}

"""Run time stays true on a machine that sleeps, or whose clock a time service slews."""

import time

import pytest

from slotwatch_protocol import Moment, RunClock, SteadyClock


class Machine:
    """Linux's three clocks, as clock_gettime(2) describes them."""

    def __init__(self):
        self.true, self.raw, self.monotonic, self.slept = 0.0, 100.0, 103.0, 7.0

    def run(self, seconds, slew=0.0):
        self.true += seconds
        self.raw += seconds
        self.monotonic += seconds * (1 + slew)

    def sleep(self, seconds):
        self.true += seconds
        self.slept += seconds

    def read(self, clock):
        return {
            time.CLOCK_MONOTONIC: self.monotonic,
            time.CLOCK_MONOTONIC_RAW: self.raw,
            time.CLOCK_BOOTTIME: self.monotonic + self.slept,
        }[clock]


@pytest.fixture
def machine(monkeypatch):
    machine = Machine()
    monkeypatch.setattr(time, "clock_gettime", machine.read)
    monkeypatch.setattr(time, "monotonic", lambda: machine.monotonic)
    return machine


@pytest.fixture
def clock(machine):
    now = machine.monotonic
    return RunClock(now, Moment(time=0, error=0), now, steady=SteadyClock())


def test_it_goes_on_through_a_sleep(machine, clock):
    machine.sleep(25)
    machine.run(1)
    assert clock.local(30) == pytest.approx(machine.monotonic + 4, abs=1e-3)
    now = clock.at(machine.monotonic)
    assert now.earliest <= 26 <= now.latest < 26.02


@pytest.mark.parametrize("slew", [-0.05, 0.05])
def test_a_slew_does_not_move_it(machine, clock, slew):
    for _ in range(16):
        machine.run(0.5, slew)
        now = clock.at(machine.monotonic)
        assert now.earliest <= machine.true <= now.latest
        assert now.error < 0.02


@pytest.mark.parametrize("exposed", ["before", "after"])
def test_a_frame_from_about_a_sleep_is_dated_widely_enough_for_either_side(machine, clock, exposed):
    frames = {}
    machine.run(0.3)
    frames["before"] = machine.monotonic, machine.true
    machine.sleep(25)
    machine.run(0.3)
    frames["after"] = machine.monotonic, machine.true
    machine.run(0.3)
    local, true = frames[exposed]
    assert clock.at(local).earliest <= true <= clock.at(local).latest


def test_a_frame_from_well_before_a_sleep_keeps_its_time(machine, clock):
    machine.run(1)
    exposed = machine.monotonic
    machine.run(1)
    clock.local(0)
    machine.sleep(25)
    machine.run(1)
    assert clock.at(exposed).time == pytest.approx(1, abs=0.01)
    assert clock.at(exposed).error < 0.01

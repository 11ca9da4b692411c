"""Run time is real time, whichever machine sleeps, is paused or has its clock slewed."""

import pytest

from histories.checks import checked
from histories.draws import make_spec
from histories.faults import LONGEST_SLEW_SECONDS, Fault
from histories.world import World

MACHINES = ["controller", "cam3", "ledpi"]


def play(*faults, **options):
    return checked(World(make_spec(**options), faults))


def unproved(world, target):
    return {o.event.first_slot for o in world.outcomes if o.event.target == target if o.cause}


def assert_every_frame_was_mid_slot(world, since_slot=0):
    for frame in world.truth.exposures_between(world.slot_zero + since_slot, world.ended_at):
        due = world.slot_zero + frame.observation.slot + 0.5
        assert frame.time == pytest.approx(due, abs=0.06)


@pytest.mark.parametrize("kind", ["sleep", "pause"])
@pytest.mark.parametrize("killed", [False, True])
def test_the_time_for_which_the_controllers_machine_stood_still_is_missed(kind, killed):
    faults = [Fault(kind, "controller", 5.2, 25)] + [Fault("kill", "controller", 5, 25.5)] * killed
    world = play(*faults, events="none", horizon_seconds=2, slots=45)
    assert world.report.verdict == "fail"
    assert set(range(12, 30)) <= unproved(world, "d") <= set(range(7, 36))
    assert world.ended_at - world.slot_zero < 50


@pytest.mark.parametrize("kind", ["sleep", "pause"])
def test_a_controller_that_stands_still_for_less_than_the_horizon_costs_nothing(kind):
    world = play(Fault(kind, "controller", 8, 6))
    assert world.report.verdict == "pass"
    assert_every_frame_was_mid_slot(world)


@pytest.mark.parametrize("kind", ["sleep", "pause"])
@pytest.mark.parametrize("cut_off", [False, True])
def test_the_slots_through_which_a_camera_stood_still_are_not_captured(kind, cut_off):
    faults = [Fault(kind, "cam3", 8, 4)] + [Fault("cut", "cam3", 7, 9)] * cut_off
    world = play(*faults, events="none")
    assert world.report.verdict != "pass"
    assert set(range(8, 12)) <= unproved(world, "d") <= set(range(6, 22))
    assert_every_frame_was_mid_slot(world, since_slot=22)


def test_a_camera_that_has_slept_is_on_time_at_once_though_it_is_cut_off():
    world = play(Fault("sleep", "cam3", 8, 4), Fault("cut", "cam3", 7, 9), events="none")
    assert unproved(world, "d") == set(range(8, 12))


@pytest.mark.parametrize("kind", ["sleep", "pause"])
def test_edges_that_came_late_because_the_led_board_stood_still_prove_nothing(kind):
    report = play(Fault(kind, "ledpi", 8, 2.4), Fault("cut", "ledpi", 7, 9)).report
    assert (report.verdict, report.events.missed, report.false_detections) == ("error", 0, [])


@pytest.mark.parametrize("kind", ["slew_ahead", "slew_back"])
@pytest.mark.parametrize("name", MACHINES)
def test_a_slew_costs_nothing_even_while_cut_off(kind, name):
    world = play(Fault(kind, name, 6, LONGEST_SLEW_SECONDS), Fault("cut", name, 6, 9))
    assert world.report.verdict == "pass"
    assert_every_frame_was_mid_slot(world)


def test_the_error_bound_does_not_grow_with_each_reboot_of_the_controller():
    reboots = [Fault("reboot", "controller", at, 5) for at in range(2, 90, 15)]
    world = play(*reboots, events="none", slots=115)
    assert (world.report.verdict, len(world.notes("resumed"))) == ("pass", 6)
    errors = [frame.observation.end.error for frame in world.truth.exposures]
    assert max(errors[-10:]) < 0.012  # a round trip, and ten seconds of drift

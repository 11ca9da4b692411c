"""Cameras whose power is cut, held against their plugs' own records."""

import math
from itertools import pairwise

import pytest

from histories.checks import checked
from histories.devices import Habits
from histories.draws import make_spec
from histories.faults import Fault
from histories.test_awkward_cameras import alone
from histories.world import World
from slotwatch_controller._model import ENDLESS_SLOTS

PLUGGED = Habits(boot_seconds=2, refuses=True)


def play(window, *faults, habits=PLUGGED, **changes):
    spec = alone(window, **{"slot_seconds": 1, "events": "none"} | changes)
    return World(spec, faults, habits={"cam1": habits})


def spans_on(world, name="cam1"):
    """Return when the plug was on, in seconds from slot 0."""
    record = [*world.cameras[name].switchings, (math.inf, False)]
    zero = world.slot_zero
    return [(start - zero, end - zero) for (start, on), (end, _) in pairwise(record) if on]


def seconds_on(world, name="cam1", *, start=0, end=None):
    end = end or world.spec.slots * world.spec.slot_seconds
    return sum(max(0, min(off, end) - max(on, start)) for on, off in spans_on(world, name))


def pictured(world):
    return [frame.observation.slot for frame in world.truth.exposures]


@pytest.mark.parametrize("events", ["random", "none"])
@pytest.mark.parametrize(
    "habits",
    [PLUGGED, Habits(boot_seconds=2), PLUGGED._replace(depth=3, discard=3)],
    ids=["refuses", "loses requests", "stale"],
)
def test_a_boot_of_2_s_in_a_window_of_10_s_is_on_power_under_half_the_time(events, habits):
    world = checked(play(10, events=events, habits=habits))
    assert (world.report.verdict, world.notes("retry")) == ("pass", [])
    assert 6 < seconds_on(world) < 0.4 * 40
    reported = world.report.document()["camera_time"]["switched"]["cam1"]
    assert reported == pytest.approx(seconds_on(world), rel=0.02)
    assert spans_on(world)[-1][1] < 31


def test_the_power_stays_on_for_a_picture_that_is_near_even_if_the_camera_sleeps():
    habits = Habits(2, awake_seconds=1.5, boot_seconds=4)
    world = checked(play(5, events="random", habits=habits))
    assert world.report.verdict == "pass"
    assert [(on < 0, 15 < off < 16) for on, off in spans_on(world) if off > 0] == [(True, True)]


@pytest.mark.parametrize(("window", "boot_seconds"), [(3, 12), (20, 40)])
def test_a_camera_on_power_is_not_left_to_fall_asleep(window, boot_seconds):
    habits = Habits(8, awake_seconds=6, refuses=True, boot_seconds=boot_seconds)
    assert (
        checked(play(window, slot_seconds=5, slots=3 * window, habits=habits)).report.verdict
        == "pass"
    )


def test_a_boot_may_be_longer_than_the_horizon():
    world = checked(play(10, slot_seconds=10, slots=30, habits=Habits(boot_seconds=30)))
    assert world.report.verdict == "pass"
    assert seconds_on(world) < 0.5 * 300


def test_booting_ahead_puts_more_than_k_on_power_and_the_report_says_so():
    spec = make_spec("tight", slot_seconds=2.5, slots=12)
    world = checked(World(spec, again=True, habits=dict.fromkeys(spec.covers, PLUGGED)))
    assert [played.report.verdict for played in world.played] == ["pass", "pass"]
    report = world.report.document()
    assert (report["k"], report["peak_on"], report["peak_powered"]) == (1, 1, 2)
    assert "2 cameras were on power at once" in report["warnings"][0]
    assert seconds_on(world, "spare") == 0
    assert not any(camera.powered for camera in world.cameras.values())


def test_the_power_is_cut_when_commands_run_out():
    world = play(1, Fault("kill", "controller", 3, 90), slots=100)
    assert seconds_on(world, start=0, end=10) == pytest.approx(10)
    assert seconds_on(world, start=45, end=90) == 0


def test_the_power_is_cut_when_duty_is_stopped_in_the_middle_of_a_boot():
    world = play(10, Fault("stop", "controller", 18), slots=ENDLESS_SLOTS)
    on, off = spans_on(world)[-1]
    assert 17 < on < 18 < off < 18.5
    assert world.report.document()["warnings"] == []


def test_a_node_that_restarts_cuts_the_power_and_remembers_the_boot_time():
    world = checked(play(10, Fault("kill", "cam1", 10.3, 3)))
    assert spans_on(world)[-3][1] == pytest.approx(13.3, abs=0.1)
    assert pictured(world) == [0, 20, 30]
    reported = world.report.document()["camera_time"]["on_seconds"]
    assert reported == pytest.approx(seconds_on(world), rel=0.02)


@pytest.mark.parametrize("at", [8, 10.2], ids=["as it boots", "once it is up"])
@pytest.mark.parametrize("refuses", [False, True])
def test_a_camera_that_hangs_is_cycled_before_it_is_given_up(at, refuses):
    world = play(10, Fault("crash", "cam1", at), habits=PLUGGED._replace(refuses=refuses))
    assert (pictured(world), world.notes("sick")) == ([0, 20, 30], [])
    assert world.report.verdict == "fail"


@pytest.mark.parametrize("fault", [Fault("crash", "cam1", 5), Fault("freeze", "cam1", 5, 4)])
def test_so_is_one_that_is_never_off(fault):
    world = play(1, fault, slots=20)
    (_, cut), (back, _) = spans_on(world)[-2:]
    assert 5 < cut < 10
    assert back - cut >= 1
    assert (pictured(world)[-5:], world.notes("sick")) == ([15, 16, 17, 18, 19], [])


def test_one_that_no_cycle_mends_is_given_up_and_another_is_booted_in_its_place():
    spec = make_spec(events="none", slots=40)
    habits = dict.fromkeys(spec.covers, PLUGGED)
    world = World(spec, [Fault("hang", "cam2", 2)], habits=habits)
    (sick,) = world.notes("sick")
    assert sick.device == "cam2"
    assert any(2 < off < 10 for _, off in spans_on(world, "cam2"))
    assert 9 < max(outcome.event.last_slot for outcome in world.report.missed) < 25


def test_so_is_one_that_hangs_in_its_very_first_boot():
    assert play(10, Fault("crash", "cam1", 3, early=True)).report.verdict == "pass"


@pytest.mark.parametrize(("doublings", "most_lost"), [(1, 1), (2, 2)])
def test_a_boot_that_has_grown_longer_is_learnt(doublings, most_lost):
    habits = PLUGGED._replace(boot_seconds=3)
    world = play(10, *[Fault("slow_boot", "cam1", 2)] * doublings, slots=80, habits=habits)
    assert set(pictured(world)) >= set(range(10 + 10 * most_lost, 80, 10))


def test_a_switch_counts_as_on_until_its_node_first_cuts_it():
    late = Fault("jam", "cam1", 0, 2, early=True), Fault("kill", "cam1", 1, 110, early=True)
    world = play(10, *late, Fault("stop", "controller", 120), slots=ENDLESS_SLOTS)
    reported = world.report.camera_time["switched"]["cam1"]
    assert reported == pytest.approx(seconds_on(world, end=world.report.slots_played), rel=0.02)


@pytest.mark.parametrize("events", ["random", "none"])
def test_a_switch_that_does_not_feed_its_camera_is_named(events):
    report = play(10, events=events, habits=PLUGGED._replace(miswired=True)).report
    (warning,) = report.warnings
    assert report.verdict == "pass"
    assert warning.startswith("cam1 gave a picture as soon as it was switched on")


def test_a_time_on_power_that_rests_on_a_wrong_clock_is_said_to():
    world = play(10, Fault("pause", "cam1", 9, 20), Fault("cut", "cam1", 8, 26), slots=60)
    assert world.report.camera_time["on_seconds"] < seconds_on(world) - 10
    (warning,) = world.report.warnings
    assert warning.startswith("The clock of cam1 was in doubt")


def test_a_switch_that_fails_for_a_moment_costs_nothing_but_is_reported():
    world = checked(play(10, Fault("jam", "cam1", 7, 0.5), Fault("jam", "cam1", 20, 4)))
    assert world.report.verdict == "pass"
    assert [note.text for note in world.notes("problem")] == [
        f"in slot {slot}, cannot switch the power: the plug does not answer" for slot in (7, 20)
    ]
    assert spans_on(world)[-2][1] > 24


def test_a_switch_that_is_stuck_off_is_named_in_the_miss():
    report = play(10, Fault("jam", "cam1", 5)).report.document()
    assert report["verdict"] == "fail"
    assert all("the plug does not answer" in miss["detail"] for miss in report["missed"])


def test_a_switch_that_is_stuck_on_costs_no_picture_and_claims_no_saving():
    world = checked(play(10, Fault("jam", "cam1", 0)))
    report = world.report.document()
    assert (report["verdict"], report["camera_time"]["on_seconds"]) == ("pass", 40)
    assert "cam1 may still be on power" in report["warnings"][0]
    assert len(world.notes("problem")) == 1


def test_a_covered_lens_is_not_taken_for_a_hang():
    world = play(10, Fault("cover", "cam1", 0, early=True), events="random")
    assert "pattern 0 looked all black" in world.report.ending.reason
    assert [on for _, on in world.cameras["cam1"].switchings[1:]] == [False, *[True, False] * 2]


def test_a_boot_that_ended_in_black_pictures_does_not_keep_the_power_on_for_good():
    spec, covered = alone(10, slot_seconds=1), Fault("cover", "cam1", 0, 42, early=True)
    world = World(spec, [covered], again=True, habits={"cam1": PLUGGED})
    assert [played.report.verdict for played in world.played] == ["error", "pass"]
    assert world.played[1].report.document()["camera_time"]["on_seconds"] < 0.4 * 30


def test_a_relay_has_power_for_the_whole_of_its_slots_and_else_gives_no_route():
    spec, habits = make_spec("relayed", slot_seconds=4, slots=12), {"relay1": PLUGGED}
    world = checked(World(spec, habits=habits))
    assert world.report.verdict == "pass"
    for slot in range(12):
        seconds = seconds_on(world, "relay1", start=4 * slot, end=4 * slot + 4)
        assert seconds == pytest.approx(4 if slot % 2 else 0.5, abs=0.1)
    assert World(spec, [Fault("jam", "relay1", 9)], habits=habits).report.verdict == "fail"


def test_a_relay_that_is_switched_on_too_late_to_boot_gives_no_route():
    spec = make_spec("relayed", slot_seconds=8, slots=12, events="none")
    habits = {"relay1": Habits(boot_seconds=5, least_boot_seconds=5)}
    assert checked(World(spec, habits=habits)).report.verdict == "pass"
    report = checked(World(spec, [Fault("jam", "relay1", 17, 7)], habits=habits)).report
    assert {(miss.device, miss.slot) for miss in report.missed} == {("far", 3), ("edge", 3)}


def test_duty_goes_round_a_relay_whose_switch_fails_until_that_works_again():
    spec = make_spec("relayed", slot_seconds=2, slots=ENDLESS_SLOTS, events="none")
    faults = Fault("jam", "relay1", 5, 40), Fault("stop", "controller", 80)
    world = checked(World(spec, faults, habits={"relay1": Habits(boot_seconds=0.1)}))
    assert max(miss.event.first_slot for miss in world.report.missed) < 8
    (offline,) = world.notes("offline", "relay1")
    assert offline.text.endswith("its switch fails, so it carries no pictures")
    assert max(world.truth.relayed["relay1"]) > world.slot_zero + 70

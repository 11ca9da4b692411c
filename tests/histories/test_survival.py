"""One directed history for each thing that a run is to survive."""

import pytest

from histories.checks import checked
from histories.draws import make_spec
from histories.faults import Fault
from histories.network import Weather
from histories.world import RUN, World

DEVICES = list(make_spec().roles)


def play(*faults, weather=None, **options):
    return checked(World(make_spec(**options), faults, weather))


def seconds_in(world, note):
    return note.time - world.store.grid(RUN).start


def slots_on(world, camera):
    return [frame.observation.slot for frame in world.truth.exposures if frame.camera == camera]


@pytest.mark.parametrize("machine", ["broker", "controller", "cam3", "ledpi"])
def test_an_outage_just_short_of_the_default_horizon_costs_nothing(machine):
    world = play(Fault("cut", machine, 22, 119), slot_seconds=5, slots=40, horizon_seconds=120)
    assert world.report.verdict == "pass"


def test_in_a_longer_outage_devices_go_dark_and_then_rejoin():
    world = play(Fault("cut", "broker", 5, 30), slots=60)
    assert set(range(60)) - set(slots_on(world, "cam3")) >= set(range(25, 35))
    assert set(slots_on(world, "cam3")) >= {*range(17), *range(39, 60)}
    assert not any(world.truth.driven(target, world.slot_zero + 30) for target in "abcd")
    assert world.report.verdict != "pass"
    assert len(world.notes("link")) == 2


def test_devices_may_start_before_the_broker():
    assert play(Fault("cut", "broker", 0, 15, early=True)).report.verdict == "pass"


def test_nobody_is_called_silent_for_the_controllers_own_outage():
    world = play(Fault("cut", "broker", 5, 8), Fault("cut", "controller", 20, 6))
    assert world.notes("offline") == world.notes("handover") == []


@pytest.mark.parametrize("kind", ["kill", "reboot"])
@pytest.mark.parametrize(("at", "early"), [(6, True), (8, False), (29.9, False)])
def test_a_controller_resumes_with_the_slots_where_they_were(kind, at, early):
    world = play(Fault(kind, "controller", at, 5, early))
    assert world.report.verdict == "pass"
    assert len(world.notes("resumed")) == 1
    for frame in world.truth.exposures:
        due = world.slot_zero + frame.observation.slot + 0.5
        assert frame.time == pytest.approx(due, abs=0.05)


def test_one_device_that_stayed_up_is_enough_to_recover_run_time():
    rebooted = ["controller", "cam1", "cam2", "cam3", "ledpi"]
    world = play(*(Fault("reboot", name, 8, 3) for name in rebooted))
    assert world.report.ending.kind == "complete"
    assert all(o.status == "captured" for o in world.outcomes if o.event.first_slot > 22)


def test_with_no_such_device_the_run_ends_in_error():
    world = play(*(Fault("reboot", name, 8, 3) for name in ["controller", *DEVICES]))
    assert world.report.verdict == "error"
    assert "no device still knew the run time" in world.report.ending.reason


@pytest.mark.parametrize(("at", "early"), [(5, True), (5, False)])
def test_a_second_controller_names_the_first_and_harms_nothing(at, early):
    world = play(Fault("rival", "laptop", at, early=early))
    (rival,) = world.rivals
    assert world.report.verdict == "pass"
    assert f"on controller, is playing run {RUN}" in rival.store.ending(rival.run).reason


def test_a_second_controller_leaves_the_rig_alone_while_the_first_is_cut_off():
    world = play(Fault("cut", "controller", 4, 12), Fault("rival", "laptop", 5))
    assert world.report.verdict == "pass"


@pytest.mark.parametrize("name", ["cam3", "ledpi"])
def test_a_twin_is_named_and_ignored(name):
    world = play(Fault("twin", name, 5))
    assert [note.device for note in world.notes("twin")] == [name]
    assert world.report.verdict == "pass"


@pytest.mark.parametrize(("name", "events"), [("cam3", "none"), ("ledpi", "random")])
def test_a_twin_that_joins_while_its_namesake_is_cut_off_proves_nothing(name, events):
    world = play(Fault("cut", name, 5, 6), Fault("twin", name, 6), events=events)
    assert [note.device for note in world.notes("mixed")] == [name]
    assert world.report.verdict == "error"
    assert world.report.targets["d"].inconclusive == world.report.targets["d"].total


def test_a_killed_camera_loses_only_the_slots_in_which_it_was_down():
    world = play(Fault("cut", "cam3", 7, 4), Fault("kill", "cam3", 10, 2), events="none")
    missed = [(o.event.first_slot, o.cause, o.device) for o in world.report.missed]
    assert missed == [(10, "camera offline", "cam3"), (11, "camera offline", "cam3")]
    assert world.report.lost_results == {}


def test_events_that_a_dead_led_daemon_did_not_make_are_inconclusive():
    report = play(Fault("kill", "ledpi", 10, 8)).report
    assert (report.verdict, report.events.missed) == ("error", 0)
    assert report.events.inconclusive > 0


def test_a_wiped_outbox_forbids_a_pass():
    world = play(Fault("wipe", "spare", 10, 1))
    assert (world.report.verdict, len(world.notes("lost", "spare"))) == ("error", 1)


@pytest.mark.parametrize(("slot_seconds", "limit_seconds"), [(0.5, 3), (2, 6)])
def test_a_silent_daemon_is_noticed_within_three_slots(slot_seconds, limit_seconds):
    world = play(Fault("reboot", "cam2", 6), slot_seconds=slot_seconds)
    (note,) = world.notes("offline", "cam2")
    assert 0 < seconds_in(world, note) - 6 <= limit_seconds + 0.2  # one tick


@pytest.mark.parametrize("kind", ["freeze", "hang"])
def test_a_bad_camera_is_noticed_within_three_of_its_captures(kind):
    world = play(Fault(kind, "cam2", 6))
    (note,) = world.notes("sick", "cam2")
    assert 7 < seconds_in(world, note) < 12  # it is on in slots 7, 9 and 11
    assert all(outcome.event.first_slot < 12 for outcome in world.report.missed)


def test_others_cover_for_a_lost_camera():
    world = play(Fault("reboot", "cam2", 6), events="none")
    assert {outcome.event.target for outcome in world.report.missed} == {"b"}
    assert all(outcome.event.first_slot < 11 for outcome in world.report.missed)
    for slot in range(20, 30):
        assert sum(slot in slots_on(world, camera) for camera in world.cameras) <= world.spec.k


def test_targets_that_nobody_covers_now_are_named():
    (note,) = play(Fault("kill", "cam3", 6)).notes("uncovered")
    assert note.text.endswith("covers d")


def test_a_camera_that_returns_works_at_once_and_is_relieved_until_it_has_stayed_up():
    world = play(Fault("kill", "cam2", 6, 10), slots=40)
    assert slots_on(world, "cam2") == [1, 3, 5, *range(17, 40, 2)]
    assert 16 + world.spec.horizon_seconds / 2 - 2 <= max(slots_on(world, "spare")) < 28
    assert len({record.stage for _, record in world.truth.written if "pre" in record.stage}) == 1


@pytest.mark.parametrize("at", range(8, 14))
def test_a_stand_in_schedule_survives_the_outage_of_one_of_its_cameras(at):
    faults = Fault("hang", "cam2", 0.4), Fault("cut", "cam3", at, 6.7)
    world = play(*faults, testbed="tight", events="none")
    assert {outcome.event.target for outcome in world.report.missed} == {"b"}


def test_without_replanning_the_schedule_stays_fixed():
    world = play(Fault("kill", "cam2", 6), replan=False)
    assert len(world.notes("offline", "cam2")) == 1
    assert world.notes("handover") == slots_on(world, "spare") == []
    assert world.report.verdict == "fail"


def test_a_clock_too_wide_for_the_slots_is_told_before_the_run_starts():
    world = play(weather=Weather(delay_seconds=(0.15, 0.2)), slot_seconds=0.5)
    assert world.report.verdict == "error"
    assert "too wide for slots of 0.5 s" in world.report.ending.reason
    assert world.truth.exposures == []


def test_repeated_and_reordered_messages_do_no_harm():
    assert play(weather=Weather(repeats=0.5, stragglers=0.1)).report.verdict == "pass"

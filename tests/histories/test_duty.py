"""A schedule in service: no end, a live audit, maintenance and retention."""

import math

import pytest

from histories.checks import checked
from histories.controller import WAIT_SECONDS
from histories.draws import make_spec
from histories.faults import Fault
from histories.world import RUN, World
from slotwatch_controller._errors import InputError
from slotwatch_controller._judge import judge
from slotwatch_controller._model import ENDLESS_SLOTS
from slotwatch_controller._runs._retention import prune
from slotwatch_controller._store import Ending

SECOND = 1 / 86_400  # in days


def serve(*faults, slots=40, **options):
    spec = make_spec(events="none", slots=ENDLESS_SLOTS, **options)
    stop = [Fault("stop", "controller", slots + 0.1)] if slots else []
    return checked(World(spec, (*faults, *stop)))


def slots_on(world, camera):
    return [frame.observation.slot for frame in world.truth.exposures if frame.camera == camera]


def missed(report):
    return [(outcome.event.target, outcome.event.first_slot) for outcome in report.missed]


def test_a_stopped_run_is_judged_on_the_slots_that_it_played():
    world = serve()
    assert (world.report.verdict, world.report.slots_played) == ("aborted", 40)
    assert world.report.events.captured == world.report.events.total == 39 + 39 + 38 + 40
    assert world.report.document()["slots_planned"] is None
    assert len(world.controller.audits) >= 8
    assert not any(audit.targets for audit in world.controller.audits)


def test_a_target_is_overdue_from_soon_after_its_window_until_a_fresh_frame():
    world = serve(Fault("freeze", "cam3", 10, 10))
    slots = [audit.slot for audit in world.controller.audits if audit.targets]
    assert {audit.targets for audit in world.controller.audits} == {(), ("d",)}
    assert slots[0] == 13
    assert next(a.slot for a in world.controller.audits if a.slot > 13 and not a.targets) <= 21
    assert missed(world.report) == [("d", slot) for slot in range(10, 20)]


@pytest.mark.parametrize("kind", ["kill", "reboot"])
def test_it_resumes_after_an_outage_longer_than_the_horizon(kind):
    world = serve(Fault(kind, "controller", 5, 40), slots=70)
    unseen = {slot for target, slot in missed(world.report) if target == "d"}
    assert unseen == set(range(70)) - set(slots_on(world, "cam3"))
    assert set(range(30, 45)) <= unseen <= set(range(17, 55))
    assert (world.report.slots_played, world.report.lost_results) == (70, {})
    assert world.controller.audits[-1].targets == ()


@pytest.mark.parametrize("replan", [True, False])
@pytest.mark.parametrize("at", [6, 7.3])
def test_a_camera_is_taken_out_and_put_back_with_no_window_missed(at, replan):
    world = serve(Fault("maintain", "cam2", at, 14), replan=replan)
    assert missed(world.report) == []
    assert not set(slots_on(world, "cam2")) & set(range(11, 20))
    assert set(slots_on(world, "cam2")) >= set(range(25, 40, 2))
    assert max(slots_on(world, "spare")) < 28


def test_a_camera_stays_out_when_the_controller_restarts():
    world = serve(Fault("maintain", "cam2", 4), Fault("kill", "controller", 12, 3))
    assert missed(world.report) == []
    assert max(slots_on(world, "cam2")) < 9


def test_what_only_that_camera_covers_is_overdue_and_missed():
    world = serve(Fault("maintain", "cam3", 6))
    assert {(o.event.target, o.cause) for o in world.report.missed} == {
        ("d", "no camera scheduled")
    }
    assert ("d",) in {audit.targets for audit in world.controller.audits}


@pytest.mark.parametrize("events", ["none", "random"])
def test_it_is_not_waited_for_at_the_start_or_the_end(events):
    faults = Fault("maintain", "cam2", 0, early=True), Fault("kill", "cam2", 1.1, early=True)
    world = checked(World(make_spec(events=events), faults))
    assert world.report.verdict == "pass"
    assert world.ended_at - world.slot_zero < 33


@pytest.mark.parametrize(("unplugged_at", "verdict"), [(15, "pass"), (6.1, "error")])
def test_it_may_be_unplugged_once_it_has_handed_in_its_results(unplugged_at, verdict):
    faults = Fault("maintain", "cam2", 5.7), Fault("wipe", "cam2", unplugged_at)
    world = checked(World(make_spec(events="none"), faults))
    assert world.report.verdict == verdict
    assert world.ended_at - world.slot_zero < 33


def test_a_camera_that_missed_the_preflight_is_not_relied_on():
    world = World(make_spec(), [Fault("maintain", "cam2", 0, 25, early=True)])
    assert world.report.verdict == "pass"
    assert slots_on(world, "cam2") == []
    assert "missed the preflight" in world.notes("maintenance", "cam2")[-1].text


@pytest.mark.parametrize("seconds", [WAIT_SECONDS + 10, 150])
def test_duty_begins_however_late_the_broker_comes(seconds):
    world = serve(Fault("cut", "broker", 0, seconds, early=True), slots=None)
    assert world.watchable == set("abcd")
    assert seconds < world.slot_zero < seconds + 10
    assert (len(world.played), missed(world.report)) == (1, [])


def test_duty_resumes_however_late_the_broker_comes_back():
    world = serve(Fault("kill", "controller", 5, 2), Fault("cut", "broker", 5, 60), slots=None)
    unseen = {slot for target, slot in missed(world.report) if target == "d"}
    assert len(world.played) == 1
    assert set(range(25, 65)) <= unseen <= set(range(17, 72))


@pytest.mark.parametrize(
    ("dead", "watched"), [("spare", "abcd"), ("cam1", "abcd"), ("cam3", "abc")]
)
def test_after_a_power_cut_duty_goes_on_with_the_cameras_that_there_are(dead, watched):
    machines = ["controller", *make_spec().covers]
    faults = [Fault("reboot", name, 5, math.inf if name == dead else 8) for name in machines]
    world = serve(*faults, Fault("cut", "broker", 5, 40), slots=None)
    first, second = (played.report for played in world.played)
    assert world.watchable == set(watched)
    assert "no device still knew the run time" in first.ending.reason
    assert second.notes[0].kind == "gap"
    assert {target for target, _ in missed(second)} == set("abcd") - set(watched)


@pytest.mark.parametrize("kind", ["full", "unreadable", "flaky"])
def test_duty_outlasts_a_store_that_fails_for_a_while(kind):
    world = serve(Fault(kind, "controller", 5, 30), slots=None)
    assert (world.watchable, world.report.lost_results) == (set("abcd"), {})


def test_duty_goes_on_when_a_run_from_another_store_is_over():
    world = serve(Fault("kill", "controller", 5, 25), Fault("rival", "laptop", 24), slots=None)
    assert world.played[-1].report.verdict == "pass"
    assert world.watchable == set("abcd")


def test_the_live_timetable_stays_small_however_often_a_camera_comes_and_goes():
    world = serve(*(Fault("kill", "cam2", at, 5) for at in range(2, 160, 20)), slots=170)
    assert len(world.notes("offline", "cam2")) == 8
    assert len(world.store.timetable(RUN).layers) > 16
    assert len(world.store.live_layers(RUN)) <= 4


def test_pruned_results_are_neither_lost_nor_missed():
    spec = make_spec(events="none", slots=ENDLESS_SLOTS)
    faults = Fault("freeze", "cam3", 5, 3), Fault("freeze", "cam3", 30, 2)
    world = World(spec, (*faults, Fault("kill", "controller", 41.2)))
    store = world.store
    for slot in (3, 35):
        store.add_picture(RUN, "cam3", slot, b"jpeg")
    prune(store, days=20 * SECOND)
    prune(store, days=30)
    report = judge(store, RUN)
    assert (missed(report), report.lost_results) == ([("d", 30), ("d", 31)], {})
    assert report.targets["d"].total == 20
    assert any("from slot 20 on" in warning for warning in report.warnings)
    assert list(store.results_between(RUN, 0, 19)) == []
    assert store.pictures(RUN) == [("cam3", 35)]
    process = next(r.process for name, r in world.truth.written if name == "cam3")
    store.note_made(RUN, "cam3", process, len(slots_on(world, "cam3")) + 2)
    assert store.lost_results(RUN) == {"cam3": 2}


def test_old_runs_go_whole_but_for_the_newest_and_the_unfinished():
    store = World(make_spec()).store
    store.add_picture(RUN, "cam3", 3, b"jpeg")
    for run in ("unfinished", "recent", "newest"):
        store.create_run(run, make_spec(), [])
        if run != "unfinished":
            store.end_run(run, Ending("aborted", "", 0))
    store._execute("UPDATE runs SET created = '2001-01-01T00:00:00+00:00' WHERE name != 'recent'")
    prune(store, days=30)
    assert [row.run for row in store.runs()] == ["newest", "recent", "unfinished"]
    for table in ("records", "events", "event_lengths", "pictures", "processes", "notes"):
        assert store._value(f"SELECT count(*) FROM {table}") == 0
    with pytest.raises(InputError, match="no run"):
        judge(store, RUN)

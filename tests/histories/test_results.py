"""No result is lost unnoticed, none is acknowledged and dropped, and none changes a verdict."""

import pytest

from histories.checks import checked
from histories.draws import make_spec
from histories.faults import Fault
from histories.network import Weather
from histories.world import RUN, World

ALL_ON = [("cam1", "cam2", "cam3", "spare")]


def play(*faults, weather=None, seed=0, again=False, **options):
    return checked(World(make_spec(**options), faults, weather, seed, again=again))


def test_an_outbox_that_is_replaced_while_its_device_is_out_of_reach_forbids_a_pass():
    world = play(Fault("cut", "cam1", 8, 6), Fault("corrupt", "cam1", 11), schedule=ALL_ON)
    assert (world.report.verdict, world.report.events.missed) == ("error", 0)
    assert "its outbox was replaced" in world.notes("lost", "cam1")[0].text


@pytest.mark.parametrize("at", [8.6, 9.6])
def test_a_batch_that_cannot_be_read_again_is_not_deleted(at):
    faults = Fault("cut", "cam3", at - 0.2, 0.4), Fault("unreadable", "cam3", at + 1, 3)
    report = play(*faults, events="none").report
    assert (report.verdict, report.lost_results) == ("pass", {})


@pytest.mark.parametrize("kind", ["full", "unreadable", "flaky"])
def test_a_devices_disk_may_fail_for_a_while(kind):
    assert play(Fault(kind, "cam3", 5, 12)).report.verdict == "pass"


def test_results_that_die_in_memory_forbid_a_pass():
    faults = Fault("full", "cam1", 5, 8), Fault("cut", "cam1", 8, 3), Fault("kill", "cam1", 10, 1)
    world = play(*faults, schedule=ALL_ON)
    assert (world.report.verdict, len(world.notes("lost", "cam1"))) == ("error", 1)


@pytest.mark.parametrize("kind", ["full", "unreadable"])
def test_a_command_whose_store_fails_says_so_and_leaves_its_run_unfinished(kind):
    world = play(Fault(kind, "controller", 5))
    assert "cannot be used" in str(world.controller.refusal)
    assert (world.report.ending, world.report.verdict) == (None, "error")


def test_a_controller_with_another_store_keeps_what_it_acknowledges_and_can_use_the_rig():
    faults = Fault("cut", "controller", 5), Fault("rival", "laptop", 26)
    world = play(*faults, events="none")
    (rival,) = world.rivals
    assert world.played[-1].report.verdict == "pass"
    kept = {(name, record.result.slot) for name, record in rival.store.foreign_records()}
    assert kept >= {("cam3", slot) for slot in range(5, 17)}


def test_results_that_arrive_after_the_end_are_kept_as_late_and_change_no_verdict():
    world = play(Fault("cut", "cam3", 25, 27), events="none", again=True)
    assert [played.report.verdict for played in world.played] == ["fail", "pass"]
    assert [outcome.event.first_slot for outcome in world.report.missed] == [*range(25, 30)]
    assert world.store.late_results(RUN) == {"cam3": 5}


@pytest.mark.parametrize(("name", "events"), [("cam3", "none"), ("ledpi", "random")])
@pytest.mark.parametrize("seed", range(3))
def test_a_run_does_not_start_while_two_devices_have_one_name(name, events, seed):
    twin = Fault("twin", name, 0.5, early=True)
    world = play(twin, weather=Weather(repeats=0.2), seed=seed, events=events)
    assert (world.report.verdict, world.report.slots_played) == ("error", 0)
    assert world.report.ending.reason.startswith(name)
    assert world.truth.exposures == []


def test_a_board_that_is_replaced_in_a_run_is_used_but_forbids_a_pass():
    world = play(Fault("replace", "cam3", 8), events="none")
    assert world.notes("lost", "cam3")
    assert max(outcome.event.first_slot for outcome in world.report.missed) < 13


def test_an_led_daemon_that_is_stopped_or_taken_over_makes_no_result_for_a_run_that_is_over():
    world = play(again=True)
    assert [played.report.verdict for played in world.played] == ["pass", "pass"]
    assert world.store.late_results(RUN) == {}

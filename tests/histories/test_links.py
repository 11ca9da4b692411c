"""Runs whose pictures need a route to the sink, and re-planning that keeps what was asked for."""

import pytest

from histories.checks import checked
from histories.draws import LINKED, make_spec
from histories.faults import Fault
from histories.truth import with_a_route
from histories.world import RUN, World
from slotwatch_controller._judge import timeline
from slotwatch_controller._model import ENDLESS_SLOTS

SENSORS = LINKED["relayed"]["covers"]


def play(*faults, **options):
    return checked(World(make_spec("relayed", **{"slots": 20} | options), faults))


def commanded(world, first, last):
    timetable = world.store.timetable(RUN)
    return [timetable.sensors_on(slot) for slot in range(first, last + 1)]


def test_a_relay_with_no_camera_is_commanded_and_counted():
    world = play()
    report = world.report.document()
    assert (report["verdict"], report["peak_on"], report["unverified"]) == ("pass", 3, [])
    times = [time - world.slot_zero for time in world.truth.relayed["relay1"]]
    assert times == pytest.approx([slot + 0.5 for slot in range(1, 20, 2)], abs=0.05)
    assert world.truth.relayed["relay2"] == []
    seconds = report["camera_time"]["unswitched"]
    assert (seconds["relay1"], seconds["relay2"]) == (10, 0)
    cells = timeline(world.store, RUN, 0, 3)["cameras"]["relay1"]
    assert [(cell["slot"], cell["state"]) for cell in cells] == [(1, "relayed"), (3, "relayed")]


def test_a_relay_may_be_a_camera_daemon_and_the_reverse():
    """The first release has no daemon for a relay, and its controller takes one for a camera."""
    assert checked(World(make_spec("relayed", slots=12), relays=())).report.verdict == "pass"
    unlinked = make_spec("relayed", slots=12, links=None)
    assert checked(World(unlinked, relays={"relay1", "relay2"})).report.verdict == "pass"


def test_a_node_with_no_camera_is_refused_where_one_is_needed():
    report = World(make_spec("relayed"), relays={"relay1", "relay2", "far"}).report
    assert report.verdict == "error"
    assert "far has no camera" in report.ending.reason


@pytest.mark.parametrize("events", ["random", "none"])
def test_pictures_that_arrive_without_their_relay_prove_nothing(events):
    report = play(Fault("kill", "relay1", 4, 12), events=events, replan=False).report
    assert report.verdict == "fail"
    assert {outcome.event.target for outcome in report.missed} == {"b", "c"}
    assert "its picture had no route to the sink" in report.details.values()


def test_a_relay_that_is_only_cut_off_costs_nothing():
    assert play(Fault("cut", "relay1", 4, 8)).report.verdict == "pass"


@pytest.mark.parametrize("events", ["random", "none"])
def test_the_twin_of_a_relay_proves_nothing_behind_it(events):
    report = play(Fault("cut", "relay1", 5, 6), Fault("twin", "relay1", 6), events=events).report
    assert report.verdict == "error"
    assert (report.targets["b"].captured, report.targets["a"].inconclusive) == (0, 0)


def test_a_relay_whose_clock_is_behind_to_the_end_gives_no_route():
    kinds = ("lose_time_messages", 5, 60), ("cut", 5.5, 10), ("pause", 6, 3)
    faults = [Fault(kind, "relay1", *when) for kind, *when in kinds]
    assert play(*faults, events="none", slots=12, replan=False).report.verdict == "fail"


def test_a_camera_that_hangs_still_relays():
    world = play(Fault("hang", "far", 4), events="none", slots=30)
    assert {outcome.event.target for outcome in world.report.missed} == {"b"}
    assert all(outcome.event.first_slot < 16 for outcome in world.report.missed)


def test_duty_goes_round_a_dead_relay():
    world = play(Fault("reboot", "relay1", 4), events="none", slots=ENDLESS_SLOTS)
    assert all(outcome.event.first_slot < 10 for outcome in world.report.missed)
    assert world.notes("uncovered") == []
    for on in commanded(world, 14, 30):
        assert on == with_a_route(world.spec, on - {"relay1"})


def test_a_relay_is_taken_out_for_maintenance_and_put_back_at_no_cost():
    world = play(Fault("maintain", "relay1", 4, 14), slots=30)
    assert world.report.verdict == "pass"
    assert "relay1" not in set().union(*commanded(world, 12, 17))
    assert "relay1" in set().union(*commanded(world, 26, 29))


def test_targets_behind_a_dead_sensor_are_named():
    (note,) = play(Fault("kill", "far", 4)).notes("uncovered")
    assert note.text.endswith("no working camera with a route to the sink covers c")


def test_a_route_that_is_too_long_for_the_budget_is_named_and_the_rest_is_planned():
    links = LINKED["relayed"]["links"] | {"relay2": ("near",)}
    world = play(Fault("kill", "relay1", 2), links=links, budget=3, slots=40, events="none")
    (note,) = world.notes("uncovered")
    assert note.text.endswith("within the budget covers c")
    assert max(map(len, commanded(world, 28, 39))) == 3
    assert all(o.event.target == "c" for o in world.report.missed if o.event.first_slot > 10)


def test_windows_that_the_budget_no_longer_meets_are_named():
    covers = {"cam1": ("a", "b"), "cam2": ("a",), "cam3": ("b",)}
    spec = make_spec(windows={"a": 1, "b": 1}, covers=covers, schedule=(("cam1",),), budget=1)
    (note,) = checked(World(spec, [Fault("kill", "cam1", 4)])).notes("uncovered")
    assert note.text.endswith("within the budget of 1, it misses windows of a, b")


def test_a_new_plan_survives_as_many_deaths_as_the_first():
    covers = {f"cam{number}": ("a",) for number in range(4)}
    spec = make_spec(windows={"a": 1}, covers=covers, schedule=(("cam0", "cam1"),), survive=1)
    world = World(spec, [Fault("kill", "cam0", 2), Fault("kill", "cam1", 4)])
    assert all(on >= {"cam2", "cam3"} for on in commanded(world, 14, 29))


@pytest.mark.parametrize("thrifty", ["far", "spare"])
def test_a_new_plan_keeps_the_goal(thrifty):
    power = {"watts": dict.fromkeys(SENSORS, 9) | {thrifty: 1}}
    windows = {"a": 2, "b": 2}
    covers = SENSORS | {"edge": ()}
    options = {"windows": windows, "covers": covers, "power": power, "goal": "energy"}
    world = play(Fault("kill", "relay1", 2), **options)
    assert set().union(*commanded(world, 12, 19)) == {"near", "relay2", thrifty}

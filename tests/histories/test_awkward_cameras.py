"""Cameras that are slow to wake, answer with old pictures, or cannot read their LEDs."""

import pytest

from histories.checks import checked
from histories.devices import Habits
from histories.draws import make_spec
from histories.faults import Fault
from histories.world import RUN, World
from slotwatch_controller._model import ENDLESS_SLOTS


def alone(window, **changes):
    """Return a rig of one camera, which is on once in each window."""
    rig = {"windows": {"a": window}, "covers": {"cam1": ("a",)}, "slots": 4 * window}
    schedule = (("cam1",), *[()] * (window - 1))
    return make_spec(**rig | {"schedule": schedule, "slot_seconds": 2} | changes)


def play(spec, *faults, again=False, **habits):
    return checked(World(spec, faults, again=again, habits=habits))


@pytest.mark.parametrize(("events", "refuses"), [("random", False), ("none", True)])
@pytest.mark.parametrize("window", [1, 2, 3, 5])
def test_a_camera_that_sleeps_passes_at_once_and_straight_after(window, events, refuses):
    world = play(alone(window, events=events), again=True, cam1=Habits(3, refuses=refuses))
    assert [played.report.verdict for played in world.played] == ["pass", "pass"]
    assert world.notes("retry") == []
    for frame in world.truth.exposures:
        middle = world.truth.slots[frame.command.run].boundary(frame.observation.slot + 0.5)
        assert frame.time == pytest.approx(middle, abs=0.1)


def test_a_warm_up_may_take_two_minutes():
    assert play(alone(2), cam1=Habits(119, awake_seconds=5)).report.verdict == "pass"


def test_a_camera_that_sleeps_is_left_alone_across_a_long_gap():
    world = play(alone(10, events="none"), cam1=Habits(3))
    seconds = [(time - world.slot_zero) % 20 for time in world.cameras["cam1"].requests[3:]]
    assert seconds
    assert not [second for second in seconds if 1.1 < second < 16]


def test_a_prompt_camera_is_asked_only_in_its_own_slots():
    world = play(alone(3, events="none", slot_seconds=0.5), cam1=Habits())
    requests = [time - world.slot_zero for time in world.cameras["cam1"].requests]
    assert [int(time / 0.5) for time in requests if time >= 0] == [0, 3, 6, 9]
    assert world.slot_zero < 7


def test_duty_begins_without_a_very_slow_camera_and_then_uses_it():
    spec = make_spec(events="none", slots=ENDLESS_SLOTS)
    world = World(spec, [Fault("stop", "controller", 90)], habits={"cam3": Habits(60)})
    assert world.slot_zero < 25
    assert not world.unwatched("abcd", world.stopped_at)


def test_a_dead_camera_is_waited_for_once_and_a_dead_spare_hardly_at_all():
    world = World(make_spec(), [Fault("hang", "cam2", 0, early=True)])
    assert "cam2: the camera gave no picture" in world.report.ending.reason
    assert (world.notes("retry"), world.ended_at < 150) == ([], True)
    world = World(make_spec(events="none"), [Fault("hang", "spare", 0, early=True)])
    assert (world.report.verdict, world.slot_zero < 25) == ("pass", True)


@pytest.mark.parametrize(("depth", "warm_up_seconds"), [(1, 0), (2, 3), (4, 0), (8, 3)])
def test_a_stale_camera_passes_and_its_pictures_are_dated_truly(depth, warm_up_seconds):
    world = play(alone(2), cam1=Habits(warm_up_seconds, depth=depth))
    assert (world.report.verdict, world.report.unverified) == ("pass", [])
    learnt = [r.result for _, r in world.truth.written if r.result.type == "learnt"]
    assert [each.depth for each in learnt] == [depth]
    for frame in world.truth.exposures:
        exposed, stated = world.truth.slots[RUN].run_time(frame.time), frame.observation
        assert stated.start.earliest <= exposed <= stated.end.latest


@pytest.mark.parametrize(
    "habits",
    [Habits(), Habits(3, awake_seconds=3.4), Habits(boot_seconds=1.5, refuses=True)],
    ids=["prompt", "sleeps", "switched"],
)
def test_a_stale_camera_that_answers_slowly_gets_slower_patterns(habits):
    world = play(alone(2, slot_seconds=3), cam1=habits._replace(depth=4, reply_seconds=0.28))
    assert (world.report.verdict, len(world.notes("retry"))) == ("pass", 1)
    learnt = [r.result for _, r in world.truth.written if r.result.type == "learnt"]
    assert learnt[-1].depth == 4


@pytest.mark.parametrize("discard", [None, 2])
def test_with_no_preflight_a_camera_without_timestamps_is_unverified(discard):
    world = World(alone(2, events="none"), habits={"cam1": Habits(depth=2, discard=discard)})
    assert world.report.unverified == ["cam1"]
    ages = [
        world.truth.slots[RUN].boundary(f.observation.slot) - f.time for f in world.truth.exposures
    ]
    assert (max(ages) < 0) == (discard == 2)


def test_too_low_a_discard_is_refused():
    world = play(alone(2), cam1=Habits(depth=3, discard=1))
    assert "`discard` to be 3, and not 1" in world.report.ending.reason


def test_a_camera_that_reads_no_led_is_relieved_until_it_reads_again():
    world = World(make_spec(slots=90), [Fault("unreadable_leds", "cam2", 2, 20)])
    (sick,), (_back,) = world.notes("sick", "cam2"), world.notes("back", "cam2")
    assert sick.text.endswith("it can read none of its LEDs: the pictures have turned grey")
    assert all(outcome.event.first_slot < 8 for outcome in world.report.missed)
    slots = {frame.camera: frame.observation.slot for frame in world.truth.exposures}
    assert 20 < slots["spare"] < 80 < slots["cam2"]


def test_a_miss_names_what_made_the_picture_unreadable():
    report = World(alone(2), [Fault("unreadable_leds", "cam1", 0)]).report
    told = {(miss["cause"], miss["detail"]) for miss in report.document()["missed"]}
    assert told == {("not seen in the frame", "the pictures have turned grey")}


def test_a_preflight_with_a_covered_lens_is_not_repeated():
    world = World(make_spec(), [Fault("cover", "cam2", 0, early=True)])
    assert "cam2: pattern 0 looked all black" in world.report.ending.reason
    assert world.notes("retry") == []

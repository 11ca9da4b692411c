"""The timeline of a range, against the judge's view of the whole run."""

from random import Random

import pytest

from slotwatch_controller._judge import outcomes, timeline
from slotwatch_controller._model import Event
from slotwatch_controller._store import Note
from slotwatch_protocol import Failure
from support.stored_runs import StoredRun, found_dark, frame, make_spec


def told(store, first=0, last=199):
    keys = ("target", "first_slot", "last_slot", "status", "cause")
    return [tuple(e[key] for key in keys) for e in timeline(store, "r1", first, last)["events"]]


@pytest.mark.parametrize("seed", range(12))
def test_any_range_of_a_spoilt_run_agrees_with_the_judge(seed):
    random = Random(seed)
    spec = make_spec(
        windows={"a": 2, "b": 5},
        covers={"cam1": ("a", "b"), "cam2": ("b",)},
        schedule=(("cam1",), ("cam2",), ("cam1",), ()),
        slots=120,
        seed=seed,
        events=random.choice(["random", "worst"]),
    )
    run = StoredRun(spec)
    for key in random.sample(list(run.results), 25):
        del run.results[key]
    for slot in random.sample(range(0, 120, 2), 8):
        run.results["cam1", slot] = "cam1", frame(slot, {"a": "dark", "b": "unknown"})
    for slot in random.sample(range(120), 6):
        run.results["restart", slot] = "ledpi", found_dark(slot + 0.3)
    store = run.write()
    judged = [(*o.event, o.status, o.cause) for o in outcomes(store, "r1")]
    for first in range(0, 120, 7):
        last = first + random.randrange(12)
        assert told(store, first, last) == [o for o in judged if o[1] <= last and o[2] >= first]


def test_an_event_far_from_its_neighbours_is_still_captured():
    events = [Event("a", 2, 3), Event("a", 50, 51), Event("a", 96, 97)]
    store = StoredRun(make_spec(slots=100), events).write()
    assert told(store, 50, 50) == [("a", 50, 51, "captured", None)]


def played_to(run, slot):
    run.ending = None
    run.results = {key: r for key, r in run.results.items() if (key[1] or 0) <= slot}
    return run.write()


def test_a_good_live_run_shows_nothing_but_captured_and_pending():
    spec = make_spec(slots=30, windows={"a": 4}, schedule=(("cam1",), (), (), ()))
    seen = {e[3] for slot in range(30) for e in told(played_to(StoredRun(spec), slot))}
    assert seen == {"captured", "pending"}


@pytest.mark.parametrize("cause", ["not seen in the frame", "camera offline"])
def test_a_miss_shows_within_three_slots_with_the_nearest_frame(cause):
    run = StoredRun()
    run.results["cam1", 2] = "cam1", frame(2, "unknown", quality="black")
    if cause == "camera offline":
        del run.results["cam1", 2]
    store = played_to(run, 6)
    assert told(store) == [("a", 2, 3, "missed", cause), ("a", 6, 7, "pending", None)]
    picture = timeline(store, "r1", 0, 9)["events"][0]["picture"]
    assert picture == {"device": "cam1", "slot": 4 if cause == "camera offline" else 2}


def test_with_no_events_only_missed_windows_show_and_are_merged():
    run = StoredRun(make_spec(events="none", ledpis={}, slots=20))
    for slot in (4, 6, 14):
        del run.results["cam1", slot]
    assert told(run.write()) == [
        ("a", 3, 7, "missed", "camera offline"),
        ("a", 13, 15, "missed", "camera offline"),
    ]


def test_a_name_that_two_devices_used_proves_nothing():
    store = StoredRun().write(
        before_end=lambda s: s.add_note("r1", Note(1, "mixed", "cam1", "two devices"))
    )
    assert {event[3] for event in told(store)} == {"inconclusive"}


def test_cameras_show_frames_failures_and_silence():
    run = StoredRun()
    run.results["cam1", 2] = "cam1", Failure(slot=2, cause="capture failed", detail="unplugged")
    del run.results["cam1", 4]
    assert timeline(run.write(), "r1", -5, 4)["cameras"] == {
        "cam1": [
            {"slot": 0, "state": "frame", "detail": ""},
            {"slot": 2, "state": "failed", "detail": "capture failed: unplugged"},
            {"slot": 4, "state": "scheduled", "detail": ""},
        ],
        "cam2": [],
    }


def test_slots_that_were_dropped_for_their_age_are_not_missed():
    run = StoredRun(make_spec(events="none", ledpis={}, slots=20))
    store = run.write(before_end=lambda s: s.drop_slots_before("r1", 11))
    shown = timeline(store, "r1", 0, 19)
    assert (shown["first"], shown["events"]) == (11, [])

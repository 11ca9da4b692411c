"""Ways to cheat a pass out of the judge. Target `a` is lit in slots 2-3 and 6-7."""

import pytest

from slotwatch_controller._judge import judge, outcomes
from slotwatch_controller._model import Layer
from slotwatch_controller._store import Ending, Note, Store
from slotwatch_protocol import Failure
from support.stored_runs import StoredRun, edge, found_dark, frame, make_spec, record


def spoilt(changes, run=None):
    """Replace results, or with None remove them; a key's name tells who reports it."""
    run = run or StoredRun()
    for key, result in changes.items():
        run.results.pop(key, None)
        if result is not None:
            run.results[key] = "ledpi" if key[0] == "a" else key[0], result
    return run


def test_a_faultless_run_passes_with_proof_and_measures():
    store = spoilt({("a", 2): edge(2, True, late=0.004)}).write()
    report = judge(store, "r1")
    document = report.document()
    assert (report.verdict, report.exit_status, report.reasons) == ("pass", 0, [])
    assert document["events"] == {"total": 2, "captured": 2, "missed": 0, "inconclusive": 0}
    assert (document["k"], document["peak_on"]) == (1, 1)
    assert document["timing"] == {"p50_ms": 0, "p99_ms": 4, "max_ms": 4}
    assert document["camera_time"] == {
        "used_slots": 5,
        "all_on_slots": 20,
        "saved": 0.75,
        "on_seconds": 0.0,
        "planned_seconds": 5,
        "all_on_seconds": 20,
        "switched": {},
        "unswitched": {"cam1": 0, "cam2": 0},
        **dict.fromkeys(["wh", "most_wh", "planned_wh", "all_on_wh"]),
    }
    assert [(o.device, o.slot) for o in outcomes(store, "r1")] == [("cam1", 2), ("cam1", 6)]


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (None, "camera offline"),
        (frame(2, "dark"), "not seen in the frame"),
        (frame(2, "unknown"), "not seen in the frame"),
        (frame(2, {"b": "lit"}), "not seen in the frame"),
        (frame(2, "lit", quality="black"), "not seen in the frame"),
        (frame(2, "lit", quality="white"), "not seen in the frame"),
        (frame(2, "lit", quality="repeated"), "capture failed"),
        (Failure(slot=2, cause="capture failed"), "capture failed"),
        (Failure(slot=2, cause="command late"), "command late"),
    ],
)
def test_a_miss_has_its_cause_and_a_camera_that_does_not_cover_cannot_help(result, cause):
    report = judge(spoilt({("cam1", 2): result, ("cam2", 3): frame(3, "lit")}).write(), "r1")
    assert (report.verdict, report.exit_status) == ("fail", 1)
    assert report.document()["missed"] == [
        {"target": "a", "first_slot": 2, "last_slot": 3}
        | {"cause": cause, "device": "cam1", "slot": 2}
    ]


def test_a_miss_is_explained_by_the_timetable_then_in_force():
    layers = [Layer(schedule=make_spec().schedule, last_slot=5)]
    store = spoilt({("cam1", 6): None}).write(before_end=lambda s: s.set_layers("r1", layers))
    assert [miss.cause for miss in judge(store, "r1").missed] == ["no camera scheduled"]


DOUBTS = {
    "no on edge": {("a", 2): None},
    "no off edge, and still lit": {("a", 4): None, ("cam1", 4): frame(4, "lit")},
    "never lit": {("a", 2): None, ("a", 4): found_dark(2.6), ("cam1", 2): frame(2, "dark")},
    "lit but unreported": {("a", 2): None, ("a", 4): found_dark(3.9)},
    "dark perhaps before the lighting": {("a", 2): None, ("a", 4): found_dark(2.05, error=0.1)},
    "edges of another device": {("a", 2): None, ("cam2", 2): edge(2, True)},
    "late edge": {("a", 2): edge(2, True, late=0.26)},
    "early edge": {("a", 4): edge(4, False, late=-0.26)},
    "late by its error bound": {("a", 2): edge(2, True, late=0.15, error=0.15)},
    "cut short": {("a", 3): found_dark(2.2), ("cam1", 2): frame(2, "dark")},
    "straddling frame": {("cam1", 2): frame(2, "lit", start=-0.1)},
    "frame with a wide bound": {("cam1", 2): frame(2, "lit", error=0.5)},
    "frame within the on edge's bound": {
        ("a", 2): edge(2, True, error=0.2),
        ("cam1", 2): frame(2, "lit", start=0.1),
    },
    "frame within the off edge's bound": {
        ("a", 4): edge(4, False, error=0.2),
        ("cam1", 2): frame(2, "lit", end=1.9),
    },
    "never known dark": {("a", None): None},
    "no dark frame before": {("cam1", 0): frame(0, "unknown")},
    "no dark frame after": {("cam1", 4): None},
    "repeated dark frame": {("cam1", 0): frame(0, "dark", quality="repeated")},
    "straddling dark frame": {("cam1", 4): frame(4, "dark", start=-0.1)},
}


@pytest.mark.parametrize("name", DOUBTS)
def test_doubt_is_inconclusive_and_neither_a_miss_nor_a_false_detection(name):
    report = judge(spoilt(DOUBTS[name]).write(), "r1")
    assert (report.verdict, report.exit_status) == ("error", 3)
    assert report.inconclusive[0].event == ("a", 2, 3)


@pytest.mark.parametrize("slot", [1, 5, 9])
def test_a_false_detection_fails_a_run_whose_events_were_all_captured(slot):
    report = judge(spoilt({("cam1", slot): frame(slot, "lit")}).write(), "r1")
    assert (report.verdict, report.events.captured) == ("fail", 2)
    assert report.false_detections == [("a", "cam1", slot)]


def test_a_lighting_outside_the_plan_is_the_rigs_fault():
    report = judge(spoilt({("a", 5): edge(5, True), ("cam1", 5): frame(5, "lit")}).write(), "r1")
    assert (report.verdict, report.reasons) == ("error", ["1 edge lit an LED outside the plan"])


def test_preflight_frames_prove_nothing():
    early = [record(1, frame(2, "lit"), stage="pre", process="p0")]
    run = spoilt({("cam1", 2): None})
    store = run.write(before_end=lambda s: s.add_records("cam1", early, collector="r1"))
    assert judge(store, "r1").events.missed == 1


LOSSES = {
    "gap": lambda s: s.add_records("cam1", [record(7, frame(9, "dark"))], collector="r1"),
    "tail": lambda s: [s.note_made("r1", "cam1", "p1", made) for made in (6, 5)],
    "whole process": lambda s: s.note_made("r1", "cam2", "p9", 1),
    "gap hidden by number 0": lambda s: s.add_records(
        "cam1", [record(n, frame(9, "dark")) for n in (0, 7)], collector="r1"
    ),
    "note": lambda s: s.add_note("r1", Note(3, "lost", "cam1", "its outbox is new")),
}


@pytest.mark.parametrize("name", LOSSES)
def test_a_lost_result_rules_out_a_pass(name):
    store = StoredRun().write(before_end=LOSSES[name])
    report = judge(store, "r1")
    assert (report.verdict, report.events.captured) == ("error", 2)
    assert "lost" in report.reasons[0]


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        (None, 3),
        (Ending("error", "", 10), 3),
        (Ending("complete", "", 9), 3),
        (Ending("aborted", "", 10), 130),
    ],
)
def test_only_a_complete_run_passes(ending, status):
    run = StoredRun()
    run.ending = ending
    assert judge(run.write(), "r1").exit_status == status


@pytest.mark.parametrize("ending", [None, Ending("aborted", "Ctrl-C", 6)])
def test_what_may_not_have_happened_yet_is_not_missed(ending):
    run = spoilt({("cam1", 6): None})
    run.ending = ending
    events = judge(run.write(), "r1").events
    assert (events.captured, events.missed, events.inconclusive) == (1, 0, 1)


@pytest.mark.parametrize("mode", ["random", "none"])
def test_no_data_is_never_a_pass(mode):
    store = Store(None)
    store.create_run("r1", make_spec(events=mode), [])
    store.end_run("r1", Ending("complete", "", 10))
    assert judge(store, "r1").verdict == "error"


def test_a_target_with_no_event_is_not_passed():
    report = judge(StoredRun(make_spec(), []).write(), "r1")
    assert (report.verdict, report.reasons) == ("error", ["no event was planned for a"])


@pytest.mark.parametrize(
    ("result", "verdict", "missed"),
    [
        (frame(4, {}), "pass", []),
        (None, "fail", [3, 4]),
        (frame(4, {}, quality="black"), "fail", [3, 4]),
        (frame(4, {}, quality="repeated"), "fail", [3, 4]),
        (frame(4, {}, start=2.4, end=2.5), "fail", [3, 4]),
        (frame(4, {}, error=0.6), "error", []),
    ],
)
def test_with_no_events_every_window_needs_a_fresh_frame(result, verdict, missed):
    run = spoilt({("cam1", 4): result}, StoredRun(make_spec(events="none", ledpis={})))
    report = judge(run.write(), "r1")
    assert (report.verdict, report.events.total) == (verdict, 9)
    assert [miss.event.first_slot for miss in report.missed] == missed

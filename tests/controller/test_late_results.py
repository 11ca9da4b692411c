"""Results that come after a run's end, or for a run that is not here, and clocks found wrong."""

import json
import math

import pytest

from slotwatch_controller._judge import judge, timeline
from slotwatch_controller._model import ENDLESS_SLOTS
from slotwatch_controller._reports.formats import export
from slotwatch_controller._runs._retention import prune
from slotwatch_controller._store import Doubt, Ending, Note
from support.stored_runs import StoredRun, frame, make_spec, record

AFTERTHOUGHTS = {
    "false detection": lambda s: s.add_records(
        "cam1", [record(6, frame(9, "lit"))], collector="r1"
    ),
    "results made": lambda s: s.note_made("r1", "cam1", "p1", 99),
    "doubt": lambda s: s.add_doubt("r1", Doubt("cam1", -math.inf, math.inf, 5)),
    "loss": lambda s: s.add_note("r1", Note(11, "lost", "cam1", "its outbox is new")),
    "twin": lambda s: s.add_note("r1", Note(11, "mixed", "cam1", "two devices")),
    "ending": lambda s: s.end_run("r1", Ending("aborted", "", 3)),
    "pruning": lambda s: s.drop_slots_before("r1", 5),
}


@pytest.mark.parametrize("name", AFTERTHOUGHTS)
def test_nothing_after_the_end_changes_a_pass(name):
    store = StoredRun().write()
    AFTERTHOUGHTS[name](store)
    report = judge(store, "r1")
    assert (report.verdict, report.events.captured) == ("pass", 2)


def test_a_late_frame_is_kept_and_shown_but_undoes_no_miss():
    run = StoredRun()
    _, late = run.results.pop(("cam1", 6))
    store = run.write()
    for _ in range(2):
        store.add_records("cam1", [record(1, frame(0, "dark")), record(5, late)], collector="r1")
    assert list(store.late_records("r1")) == [("cam1", record(5, late))]
    document = json.loads(export(store, "r1", "json"))
    assert (document["verdict"], document["late_results"]) == ("fail", {"cam1": 1})
    assert b"1 result of cam1 came after the run had ended" in export(store, "r1", "html")
    assert b'name="late_results.cam1" value="1"' in export(store, "r1", "xml")


def duty(slots, ending):
    run = StoredRun(make_spec(events="none", ledpis={}, slots=slots))
    run.spec, run.ending = run.spec.model_copy(update={"slots": ENDLESS_SLOTS}), ending
    return run


def test_retention_leaves_an_ended_duty_its_verdict():
    run = duty(100, Ending("error", "the broker went", 100))
    del run.results["cam1", 4]
    store = run.write()
    prune(store, days=20 / 86_400)
    report = judge(store, "r1")
    assert (report.verdict, report.events.missed) == ("fail", 2)


def test_results_of_a_foreign_run_are_kept_once_and_go_with_their_collector():
    store = duty(100, None).write()
    records = [record(number, frame(number, "lit"), run="theirs") for number in (1, 2)]
    assert store.add_records("cam1", records[:1], collector="r1") == {"theirs": 1}
    assert store.add_records("cam1", records, collector="r1") == {"theirs": 1}
    assert store.add_records("cam1", records, collector="r1") == {}
    assert list(store.foreign_records()) == [("cam1", each) for each in records]
    document = judge(store, "r1").document()
    assert document["foreign_results"] == {"theirs": 2}
    assert "2 results of run theirs" in document["warnings"][0]
    store.drop_slots_before("r1", 98)
    assert len(list(store.foreign_records())) == 2
    store.drop_slots_before("r1", 99)
    assert not list(store.foreign_records())
    store.add_records("cam1", records, collector="r1")
    store.drop_run("r1")
    store.sweep()
    assert not list(store.foreign_records())


@pytest.mark.parametrize(
    ("doubts", "statuses"),
    [
        ([("cam1", 2, 3, 0.3)], ["captured", "captured"]),
        ([("cam1", 2, 3, 0.3), ("cam1", 0, 2.5, 0.3)], ["inconclusive", "captured"]),
        ([("cam1", 6, math.inf, 3600)], ["captured", "inconclusive"]),
        ([("ledpi", 6, 6, 0.3)], ["captured", "inconclusive"]),
        ([("cam2", -math.inf, math.inf, math.inf)], ["captured", "captured"]),
    ],
)
def test_doubts_widen_the_errors_of_the_moments_that_they_cover(doubts, statuses):
    store = StoredRun().write(before_end=lambda s: [s.add_doubt("r1", Doubt(*d)) for d in doubts])
    assert [event["status"] for event in timeline(store, "r1", 0, 9)["events"]] == statuses
    assert judge(store, "r1").events.captured == statuses.count("captured")


def test_a_doubted_frame_excuses_no_miss_that_is_far_from_its_slot():
    run = StoredRun()
    del run.results["cam1", 6]
    store = run.write(before_end=lambda s: s.add_doubt("r1", Doubt("cam1", 2, 3, 3600)))
    assert [miss.event.first_slot for miss in judge(store, "r1").missed] == [6]

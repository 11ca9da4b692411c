"""The judge's work, counted in results and layers parsed, grows with neither targets nor age."""

from collections import Counter

import pytest

from slotwatch_controller._judge import (
    judge,
    proofs,
    recount,
    summary,
    timeline,
    update_totals,
)
from slotwatch_controller._model import ENDLESS_SLOTS, Layer
from slotwatch_controller._reports.formats import export
from slotwatch_controller._runs._retention import prune
from slotwatch_controller._store import Ending, Note, Store
from slotwatch_protocol import Observation
from support.stored_runs import GRID, StoredRun, frame, make_spec, record

TARGETS = [f"t{number}" for number in range(20)]
RIG = {"windows": dict.fromkeys(TARGETS, 2), "covers": {"cam1": TARGETS}}


@pytest.fixture
def parsed(monkeypatch):
    counts = Counter()

    def count(model):
        parse = model.model_validate_json

        def counted(text):
            counts[model] += 1
            return parse(text)

        monkeypatch.setattr(model, "model_validate_json", counted)

    count(Observation)
    count(Layer)
    return counts


def begin_duty():
    store = Store(None)
    store.create_run("r1", make_spec(**RIG, events="none", ledpis={}, slots=ENDLESS_SLOTS), [])
    store.set_main_stage("r1", "main", GRID)
    return store


def play(store, first, stop):
    records = [record(slot // 2 + 1, frame(slot, {})) for slot in range(first, stop, 2)]
    store.add_records("cam1", records, collector="r1")
    store.commit()


@pytest.mark.parametrize("events", ["none", "random"])
def test_each_frame_is_parsed_once_however_many_targets_it_covers(events, parsed):
    store = StoredRun(make_spec(**RIG, events=events, slots=200)).write()
    assert recount(store, "r1").verdict == "pass"
    assert parsed[Observation] == 100
    assert [proof.event.target for proof in proofs(store, "r1")] == TARGETS
    assert parsed[Observation] <= 200


def test_a_run_with_events_is_listed_without_being_judged_again(parsed):
    store = StoredRun().write()
    report = judge(store, "r1")
    update_totals(store, "r1")
    parsed.clear()
    assert summary(store, "r1") == ("pass", 1, report.events)
    assert not parsed


def test_a_duty_costs_no_more_when_it_is_old(parsed):
    store, costs = begin_duty(), []
    for first in range(0, 6400, 640):
        parsed.clear()
        play(store, first, first + 640)
        update_totals(store, "r1")
        assert judge(store, "r1").events.captured == 20 * (first + 637)
        costs.append(parsed[Observation])
    assert max(costs[1:]) == costs[1] < 400
    store.end_run("r1", Ending("aborted", "", 6400))
    store.commit()
    update_totals(store, "r1")
    parsed.clear()
    assert judge(store, "r1").events.captured == 20 * 6399
    assert not parsed


def test_one_call_does_a_bounded_share_of_a_backlog(parsed):
    store = begin_duty()
    play(store, 0, 10_000)
    update_totals(store, "r1")
    assert 0 < parsed[Observation] < 1100


def test_an_outbox_that_comes_late_undoes_the_misses():
    store = begin_duty()
    play(store, 0, 100)
    play(store, 900, 1000)
    update_totals(store, "r1")
    assert judge(store, "r1").events.inconclusive == 20 * 800
    play(store, 100, 900)
    update_totals(store, "r1")
    report = judge(store, "r1")
    assert (report.events.captured, report.lost_results) == (report.events.total, {})


def test_a_camera_that_is_dead_for_long_is_counted_exactly_and_listed_in_part():
    store = begin_duty()
    play(store, 0, 100)
    store.end_run("r1", Ending("error", "", 20_100))
    store.commit()
    update_totals(store, "r1")
    report = judge(store, "r1")
    assert (report.verdict, report.events.missed) == ("fail", 20 * 20_000)
    assert (len(report.missed), report.missed[-1].event) == (10_000, ("t19", 20_098, 20_099))
    assert report.document()["unlisted"] == {"missed": 390_000, "inconclusive": 0}
    assert b"390,000 more are only counted" in export(store, "r1", "html")
    assert b"missed in 19,500 older windows" in export(store, "r1", "xml")
    assert b"390000 older missed windows" in export(store, "r1", "csv")


def test_the_totals_keep_up_while_every_camera_is_silent():
    store = begin_duty()
    play(store, 0, 100)
    update_totals(store, "r1", slot=1030)
    report = judge(store, "r1")
    assert (report.slots_played, report.events.inconclusive) == (960, 20 * 860)
    assert list(store.counted_blocks("r1", "awaited", most=1)) == [14]


def test_a_view_of_recent_slots_reads_no_more_layers_after_many_flaps(parsed):
    store, schedule, costs = begin_duty(), make_spec().schedule, []
    for first in range(0, 3000, 10):
        store.retire_layers("r1", [Layer(schedule=schedule, first_slot=first, last_slot=first + 9)])
        store.set_layers("r1", [Layer(schedule=schedule, first_slot=first + 10)])
        play(store, first, first + 10)
        if first in (100, 2990):
            update_totals(store, "r1")
            update_totals(store, "r1")
            parsed.clear()
            cells = timeline(store, "r1", first - 20, first + 19)["cameras"]["cam1"]
            assert [cell["slot"] for cell in cells] == list(range(first - 20, first + 20, 2))
            costs.append(len(store.timetable("r1", first - 20, first + 19).layers))
    assert costs == [4, 4]
    assert parsed[Layer] < 20
    prune(store, days=105 / 86_400)
    assert len(store.timetable("r1").layers) == 12


def test_a_twin_does_not_void_the_duty_before_it():
    store = begin_duty()
    play(store, 0, 1000)
    update_totals(store, "r1")
    store.add_note("r1", Note(900, "mixed", "cam1", "two devices"))
    report = judge(store, "r1")
    assert min(outcome.event.last_slot for outcome in report.inconclusive) == 900 - 120
    assert report.targets["t0"].captured == 779

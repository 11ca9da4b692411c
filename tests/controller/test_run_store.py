"""The store keeps what was committed, once, and nothing else."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from slotwatch_controller._errors import InputError, RigError
from slotwatch_controller._model import Layer
from slotwatch_controller._store import Ending, Note, Store, open_store
from slotwatch_protocol import Learnt
from support.stored_runs import GRID, StoredRun, frame, make_spec, record


def test_all_that_is_committed_is_there_after_reopening(tmp_path):
    spec = make_spec(testbed="'; DROP TABLE runs; --")
    layers = (Layer(schedule=spec.schedule, last_slot=4), Layer(schedule=(("cam2",),)))
    with open_store(tmp_path / "new") as store:
        store.create_run("r1", spec, [])
        store.create_run("r0", spec, [])
        store.set_main_stage("r1", "main", GRID)
        store.set_layers("r1", layers)
        store.add_note("r1", Note(1.5, "offline", "cam1", "silent"))
        store.save_checkpoint("r1", "old")
        store.save_checkpoint("r1", "new")
        store.add_records("cam1", [record(1, Learnt(codes=(3,)), stage="pre1")], collector="r1")
        store.add_records("cam1", [record(2, Learnt(), stage="pre2")], collector="r1")
        store.end_run("r1", Ending("error", "why", 3))
        store.commit()
        store.save_checkpoint("r1", "never committed")
    with open_store(tmp_path / "new", create=False) as store:
        endings = [(row.run, row.ending) for row in store.runs()]
        assert endings == [("r0", None), ("r1", Ending("error", "why", 3))]
        assert store.spec("r1") == spec
        assert (store.grid("r1"), store.grid("r0")) == (GRID, None)
        assert store.timetable("r1").layers == layers
        assert store.notes("r1") == [Note(1.5, "offline", "cam1", "silent")]
        assert (store.checkpoint("r1"), store.checkpoint("r0")) == ("new", None)
        assert store.preflight_results("r1", "pre1") == [("cam1", Learnt(codes=(3,)))]


def test_repeats_strangers_and_rolled_back_records_are_not_judged():
    with Store(None) as store:
        store.create_run("r1", make_spec(), [])
        store.set_main_stage("r1", "main", GRID)
        store.commit()
        store.add_records("cam2", [record(1, frame(0, "lit"))], collector="r1")
        store.rollback()
        first, other = frame(0, "dark"), frame(2, "dark")
        store.add_records("cam1", [record(1, first), record(2, other, run="nope")], collector="r1")
        store.add_records(
            "cam1", [record(1, frame(0, "lit")), record(1, other, process="p2")], collector="r1"
        )
        store.note_made("nope", "cam1", "p1", 9)
        assert list(store.results_between("r1", 0, 9)) == [("cam1", first), ("cam1", other)]
        assert store.lost_results("r1") == {}


def test_events_between_finds_exactly_those_that_overlap():
    run = StoredRun(make_spec(windows={"a": 1, "b": 2, "c": 7}, slots=30))
    with run.write() as store:
        for first in range(30):
            for last in range(first, 30):
                wanted = [e for e in run.events if e.first_slot <= last and e.last_slot >= first]
                assert sorted(store.events_between("r1", first, last)) == wanted


def test_a_reader_neither_waits_for_a_writer_nor_sees_it_within_a_snapshot(tmp_path):
    with StoredRun().write(open_store(tmp_path)) as writer, ThreadPoolExecutor(1) as thread:
        thread.submit(writer.save_checkpoint, "r1", "x").result()
        with open_store(tmp_path, create=False) as reader:
            with reader.snapshot():
                assert reader.checkpoint("r1") is None
                writer.commit()
                assert reader.checkpoint("r1") is None
            assert reader.checkpoint("r1") == "x"


def test_a_newer_or_broken_file_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "runs.sqlite"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")
    for content, words in ((path.read_bytes(), "newer"), (b"notes\n" * 200, "not a database")):
        path.write_bytes(content)
        with pytest.raises(RigError, match=words):
            open_store(tmp_path)
        assert path.read_bytes() == content
    with pytest.raises(RigError, match="state folder"):
        open_store(path / "below")


def test_a_missing_store_is_not_made_by_a_reader(tmp_path):
    with pytest.raises(InputError, match="No run is stored"):
        open_store(tmp_path / "none", create=False)
    assert not (tmp_path / "none").exists()

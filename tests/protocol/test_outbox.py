"""The outbox against a plain list, and against kills, full disks and damage."""

import resource
import signal
import sqlite3
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from slotwatch_protocol import ConfigError, Failure, Record
from slotwatch_protocol._outbox import Outbox


def records(numbers, detail=""):
    result = Failure(slot=0, cause="capture failed", detail=detail)
    return [Record(run="r", stage="main", process="p", number=n, result=result) for n in numbers]


def held(outbox):
    return [record.number for record in outbox.oldest(10_000)[1]]


@contextmanager
def full_disk():
    """Have the kernel refuse every write to a file."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state" / "outbox.db"


STEPS = st.tuples(st.sampled_from(["add", "read", "remove"]), st.integers(0, 7), st.booleans())


@given(st.lists(STEPS, min_size=8, max_size=30), st.booleans())
def test_it_behaves_as_a_bounded_list_whatever_the_disk_does(steps, on_disk):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "outbox.db") if on_disk else None
        expected, made, cursor, sent = [], 0, 0, []
        with Outbox(path, limit=6) as outbox:
            for step, count, full in steps:
                with full_disk() if full else nullcontext():
                    if step == "add":
                        outbox.add(records(range(made, made + count)))
                        expected = [*expected, *range(made, made + count)][-6:]
                        made += count
                    elif step == "read":
                        cursor, batch = outbox.oldest(count)
                        sent = [record.number for record in batch]
                        assert sent == expected[:count]
                    else:
                        outbox.remove_through(cursor)
                        expected = [number for number in expected if number not in sent]
                assert outbox.pending == len(expected)
        with Outbox(path) as reopened:
            assert held(reopened) == (expected if on_disk else [])


def test_records_and_id_survive_sigkill(path):
    program = """if True:
        import os, pathlib, sys
        from slotwatch_protocol import Record
        from slotwatch_protocol._outbox import Outbox
        outbox = Outbox(pathlib.Path(sys.argv[1]))
        outbox.add([Record.model_validate_json(sys.argv[2])])
        print(outbox.id, flush=True)
        os.kill(os.getpid(), 9)
    """
    command = [sys.executable, "-c", program, path, records([7])[0].model_dump_json()]
    killed = subprocess.run(command, capture_output=True, text=True)
    assert killed.returncode == -signal.SIGKILL
    with Outbox(path) as outbox:
        assert (outbox.id, held(outbox)) == (killed.stdout.strip(), [7])
        refused = subprocess.run(command, capture_output=True, text=True)
        assert "is in use by another process" in refused.stderr


def test_a_batch_is_bounded_in_bytes_and_any_thread_may_add(path):
    with Outbox(path) as outbox, ThreadPoolExecutor(1) as pool:
        pool.submit(outbox.add, records(range(300), "x" * 2000)).result()
        cursor, batch = outbox.oldest(300)
        assert 190_000 < sum(len(record.model_dump_json()) for record in batch) <= 200_000
        outbox.remove_through(cursor)
        assert held(outbox)[0] == len(batch)


def test_dropping_is_reported():
    with Outbox(None, limit=2) as outbox:
        outbox.add(records(range(5)))
        assert "dropped its 3 oldest" in outbox.problem


@pytest.mark.parametrize("before", [[], [0, 1]])
def test_a_disk_that_is_full_from_the_start_is_reported_and_recovered_from(path, before):
    if before:
        with Outbox(path) as outbox:
            outbox.add(records(before))
    with full_disk():
        outbox = Outbox(path)
        outbox.add(records([2, 3]))
        assert (outbox.durable, held(outbox)) == (False, [*before, 2, 3])
        assert "results wait in memory" in outbox.problem
    with outbox:
        outbox.add(records([4]))
        assert (outbox.durable, outbox.problem) == (True, None)
    with Outbox(path) as reopened:
        assert (reopened.id, held(reopened)) == (outbox.id, [*before, 2, 3, 4])


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"not a database" * 100,
        lambda data: data[: len(data) // 2],
        lambda data: data[:-4096] + bytes(4096),
        lambda data: data.replace(b'"number":5,', b'"numb\xff\xff":5,'),
    ],
)
def test_a_corrupt_file_is_set_aside_and_the_id_changes(path, damage):
    with Outbox(path) as first:
        first.add(records(range(200)))
    path.write_bytes(damage(path.read_bytes()))
    with Outbox(path) as second:
        assert held(second) == []
        assert second.id != first.id
        (aside,) = path.parent.glob("*.corrupt-????????")
        assert aside.name in second.problem
        second.add(records([1]))
    with Outbox(path) as third:
        assert (third.id, held(third)) == (second.id, [1])


def test_a_newer_file_is_refused(path):
    Outbox(path).close()
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(ConfigError, match="newer slotwatch"):
        Outbox(path)


def test_a_path_that_cannot_be_used_is_refused(path):
    path.parent.touch()
    with pytest.raises(ConfigError, match="cannot keep an outbox"):
        Outbox(path)

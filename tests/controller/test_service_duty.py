"""A server's endless run goes on until a person stops it. There is no broker here."""

import asyncio
import re
import threading
import time

import pytest

from slotwatch_controller._errors import RigError
from slotwatch_controller._model import ENDLESS_SLOTS, RunOptions
from slotwatch_controller._runs import _runner, keep_evidence
from slotwatch_controller._service import Service, _leases
from slotwatch_controller._store import Ending, Store, open_store
from slotwatch_controller._testbed import Sensor, Target, Testbed
from slotwatch_protocol import Broker
from support.brokers import free_port
from support.stored_runs import StoredRun, make_spec
from support.waiting import until

TESTBED = Testbed("bench", 1, {"a": Target(2)}, {"cam1": Sensor(("a",)), "cam2": Sensor(())})
ENDLESS = RunOptions(events="none")
POWER_CUT = Ending("error", "no device knew the run time", 10)


@pytest.fixture
def serve(tmp_path):
    broker = Broker.from_url(f"mqtt://127.0.0.1:{free_port()}")
    return lambda: Service(TESTBED, broker, tmp_path, wait_seconds=0.01)


@pytest.fixture
def endings(tmp_path):
    def endings():
        with open_store(tmp_path) as store:
            return [row.ending and row.ending.kind for row in reversed(store.runs())]

    return endings


@pytest.fixture
def left(tmp_path):
    """Store the run "r1" as an earlier server left it, with ten slots of results."""

    def left(ending, slots=ENDLESS_SLOTS):
        stored = StoredRun(make_spec(events="none", ledpis={}), [])
        stored.spec, stored.ending = stored.spec.model_copy(update={"slots": slots}), ending
        stored.write(open_store(tmp_path)).close()

    return left


@pytest.fixture
def disk_full(monkeypatch):
    """While this is set, no write to the store can be committed."""
    full, commit = threading.Event(), Store.commit

    def failing(store):
        if full.is_set() and store.dirty:
            raise RigError("the disk is full")
        commit(store)

    monkeypatch.setattr(Store, "commit", failing)
    return full


def waiting_for(service):
    return " ".join(service.state()["run"]["hindrances"])


async def test_duty_waits_for_a_broker_and_says_what_is_uncovered(serve, endings):
    async with serve() as service:
        run = (await service.start(ENDLESS))["run"]
        began = time.monotonic()
        await until(lambda: time.monotonic() > began + 0.5 and "broker" in waiting_for(service))
        assert (endings(), service.state()["uncovered"]) == ([None], ["a"])
        assert await service.stop() == {"run": run}
        assert service.state()["last_run"] == {"run": run, "verdict": "aborted"}
        assert (service.state()["activity"], service.state()["uncovered"]) == ("idle", [])


async def test_a_run_that_ended_unasked_has_a_successor_with_the_gap(serve, left, monkeypatch):
    left(POWER_CUT)
    later = time.time() + 3600
    monkeypatch.setattr(time, "time", lambda: later)
    async with serve() as service:
        (note,) = await until(lambda: service.state()["run"]["notes"])
        assert service.state()["run"]["run"] != "r1"
    assert "follows run r1 (no device knew the run time)" in note["text"]
    assert re.search(r"a gap of about 3,59\d s", note["text"])


@pytest.mark.parametrize(
    ("ending", "slots"), [(Ending("aborted", "", 10), ENDLESS_SLOTS), (POWER_CUT, 10)]
)
async def test_a_stopped_or_finite_run_has_no_successor(serve, left, ending, slots):
    left(ending, slots)
    async with serve() as service:
        assert service.state()["activity"] == "idle"


async def test_a_successor_that_cannot_be_stored_is_tried_again(serve, left, disk_full, endings):
    left(POWER_CUT)
    disk_full.set()
    async with serve() as service:
        await until(lambda: "the disk is full" in waiting_for(service))
        assert service.state()["run"]["phase"] == "waiting"
        disk_full.clear()
        await until(lambda: "broker" in waiting_for(service))
        assert endings() == ["error", None]


async def test_a_stop_between_attempts_is_written_down_when_it_can_be(
    serve, left, disk_full, endings
):
    left(POWER_CUT)
    disk_full.set()
    async with serve() as service:
        await until(lambda: "the disk is full" in waiting_for(service))
        with pytest.raises(RigError, match="a restart would take it up"):
            await service.stop()
        disk_full.clear()
        await until(lambda: service.state()["activity"] == "idle")
    async with serve() as service:
        assert (service.state()["activity"], endings()) == ("idle", ["error", "aborted"])


async def test_a_lapsed_lease_ends_duty_between_attempts(serve, endings, monkeypatch):
    def broken(*_, **__):
        raise ValueError("unforeseen")

    monkeypatch.setattr(_runner, "EngineLoop", broken)
    async with serve() as service:
        lease = service.acquire("a job")["lease"]
        await service.start(ENDLESS, lease=lease)
        await until(lambda: "ValueError: unforeseen" in waiting_for(service))
        monkeypatch.setattr(_leases, "LEASE_SECONDS", 0)
        service.acquire("a job", lease)
        await until(lambda: service.state()["activity"] == "idle")
    assert endings() == ["aborted"]


async def test_a_release_stops_the_run_though_the_disk_refuses_it(serve, endings, tmp_path):
    async with serve() as service:
        lease = service.acquire("a job")["lease"]
        await service.start(ENDLESS, lease=lease)
        (tmp_path / "custody-bench.new").mkdir()
        with pytest.raises(RigError, match="cannot write"):
            service.release(lease)
        await until(lambda: endings() == ["aborted"])


async def test_pruning_and_evidence_hold_up_no_stop_and_no_view(serve, left, monkeypatch):
    done = threading.Event()
    monkeypatch.setattr(_runner, "prune", lambda *_, **__: done.wait(60))
    monkeypatch.setattr(_runner, "update_totals", lambda *_: not done.wait(60))
    left(None)
    async with serve() as service:
        try:
            async with asyncio.timeout(30):
                await service.stop()
                assert (await service.runs())["runs"][0]["verdict"] == "aborted"
                assert await service.timeline("r1")
        finally:
            done.set()


async def test_evidence_is_stored_while_the_next_run_has_a_write_open(tmp_path):
    stored = StoredRun()

    class Cameras:
        async def ask(self, *_):
            return b"\xff\xd8"

    with stored.write(open_store(tmp_path)) as store, open_store(tmp_path) as engine:
        engine.create_run("r2", stored.spec, [])
        writing, add_picture = threading.Event(), store.add_picture
        store.add_picture = lambda *picture: (writing.set(), add_picture(*picture))
        keeping = asyncio.create_task(keep_evidence(Cameras(), store, "r1"))
        await until(writing.is_set)
        engine.commit()  # as at its next tick, which comes only if the event loop is free
        await keeping
        assert store.pictures("r1") == [("cam1", 2)]


async def test_failed_pruning_is_tried_again_before_the_next_hour(serve, monkeypatch):
    attempts = []

    def locked(*_, **__):
        attempts.append(None)
        raise RigError("database is locked")

    monkeypatch.setattr(_runner, "prune", locked)
    monkeypatch.setattr(_runner, "_RETRY_SECONDS", 0.01, raising=False)
    async with serve():
        await until(lambda: len(attempts) > 1)


async def test_an_ended_run_with_no_totals_is_given_them(serve, left, tmp_path):
    left(Ending("aborted", "", 10))
    with open_store(tmp_path) as store:
        assert store.totals("r1") is None
        async with serve():
            await until(lambda: store.totals("r1"))

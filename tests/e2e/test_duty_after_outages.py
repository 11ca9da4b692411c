"""`serve` goes back to its endless run by itself, whatever comes back and however late."""

import json
import shutil
import time
from pathlib import Path

import pytest

from support.machines import rebooted
from support.releases import FIRST_COMMIT
from support.rigs import eventually, missed_windows

WAIT_SECONDS = HORIZON_SECONDS = 3
WINDOW = 4


def begin_duty(rig):
    """Have a server begin an endless run, and return both once every target has been seen."""
    rig.cameras()
    server = rig.serve()
    run = server.post("/runs", events="none", horizon_seconds=HORIZON_SECONDS)["run"]
    server.playing(slot=WINDOW + 1)
    return server, run


def await_pictures(rig, server, cameras):
    """Wait until the server has new pictures from `cameras`, and return its state."""
    since = time.time()

    def taken(state, name):
        frame = next(row["last_frame"] for row in state["devices"] if row["name"] == name)
        return frame and rig.pictures(name, frame["run"]).get(frame["slot"], 0) > since

    def on_duty():
        state = server.get("/state")
        return state["run"] and all(taken(state, name) for name in cameras) and state

    return eventually(on_duty)


def test_duty_goes_on_when_the_broker_returns_later_than_the_wait_and_the_horizon(rig):
    server, run = begin_duty(rig)
    rig.broker.kill()
    server.command.kill()
    server = rig.serve("--wait", WAIT_SECONDS)
    late = time.monotonic() + WAIT_SECONDS + HORIZON_SECONDS + 1
    eventually(lambda: time.monotonic() > late)
    assert not server.get("/state")["broker"]["connected"]
    last_before = max(rig.pictures("cam2"))
    rig.broker.start()

    assert await_pictures(rig, server, ["cam1", "cam2"])["run"]["run"] == run
    eventually(lambda: server.get("/state")["overdue"] == [])
    server.post("/stop")
    first_after = min(slot for slot in rig.pictures("cam2") if slot > last_before)
    gap = set(range(last_before + 1, first_after - WINDOW + 1))
    assert gap
    assert gap <= missed_windows(server.get(f"/runs/{run}"), "c")


@pytest.mark.slow
def test_duty_goes_on_after_power_cuts_with_the_cameras_that_are_left(rig):
    rebooted(rig.folder)  # skips at once, if it must
    _, run = begin_duty(rig)

    def cut_power_and_return(survivors, *, uncovered):
        rig.cut_power()
        machine = rebooted(rig.folder)
        rig.broker.start()
        for name in survivors:
            rig.camera(name, machine=machine)
        server = rig.serve("--wait", WAIT_SECONDS, machine=machine)
        state = await_pictures(rig, server, survivors)
        assert [row["name"] for row in state["devices"] if row["online"]] == survivors
        successor = server.playing(slot=WINDOW + 1)
        assert "gap" in {note["kind"] for note in successor["notes"]}
        eventually(
            lambda: (now := server.get("/state"))["overdue"] == now["uncovered"] == uncovered
        )
        return server

    server = cut_power_and_return(["cam1", "cam2"], uncovered=[])
    assert server.get(f"/runs/{run}")["verdict"] in {"error", "fail"}
    cut_power_and_return(["cam1"], uncovered=["c"])


def test_duty_goes_on_from_the_files_that_a_power_cut_left_of_the_first_release(rig):
    files = Path(__file__).parents[1] / "upgrade" / FIRST_COMMIT
    shutil.copytree(
        files, rig.folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("custody*")
    )
    old = json.loads((files / "results.json").read_text())
    before = old["reports"]["unfinished"]["document"]
    rig.cameras()
    server = rig.serve("--wait", WAIT_SECONDS, "--retention-days", 100_000)

    assert await_pictures(rig, server, ["cam1", "cam2"])["run"]["slots"] is None

    def delivered():
        report = server.get(f"/runs/{before['run']}")
        return report["late_results"] == {"cam1": len(old["outbox"]["records"])} and report

    report = eventually(delivered)
    assert (report["ended"], report["verdict"]) == (True, "error")
    assert report["events"] == before["events"]

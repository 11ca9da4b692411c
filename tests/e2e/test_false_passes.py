"""Rigs and options that could earn a `pass` which the pictures do not bear out."""

import math
import time

import pytest

from support.machines import with_clocks_behind
from support.onlooker import watching
from support.rigs import eventually, missed_windows

SLOTS, WINDOW, SLOT_SECONDS = 28, 4, 0.5


@pytest.mark.parametrize(
    "clocks", [["monotonic"], ["monotonic", "boottime"]], ids=["asleep", "paused"]
)
def test_windows_that_pass_while_the_controllers_clock_stands_still_are_missed(rig, clocks):
    with_clocks_behind(1, clocks)  # skips at once, if it must
    rig.cameras()
    with watching(rig.broker.url) as onlooker:
        first = rig.run("--events", "none", "--slots", SLOTS, "--horizon", 2)
        eventually(lambda: onlooker.slot >= 2)
        first.kill()
        stopped_at, stopped_in = time.monotonic(), onlooker.slot
        eventually(lambda: onlooker.slot >= stopped_in + 16)
        woke_in = onlooker.slot
    machine = with_clocks_behind(math.floor(time.monotonic() - stopped_at), clocks)
    report = rig.run("--resume", machine=machine).ends_with(0, 1, 3).json()

    # Only cam2 sees c. Its files tell when it really took pictures, whatever slots they name.
    pictures = rig.pictures("cam2")
    start = min(pictures.values()) - min(pictures) * SLOT_SECONDS
    watched = {round((taken - start) / SLOT_SECONDS) for taken in pictures.values()}
    last_watched = max(slot for slot in watched if slot < woke_in - 1)
    unwatched = set(range(last_watched + 2, woke_in - WINDOW))
    assert unwatched
    assert report["verdict"] == "fail"
    assert unwatched <= missed_windows(report, "c")
    assert 0 not in missed_windows(report, "c")


def test_a_window_in_seconds_keeps_its_time_when_a_server_is_given_another_slot(rig):
    rig.write_testbed(window="4s", slot_seconds=1)
    rig.cameras()
    server = rig.serve()
    options = "--server", server.url, "--slot", 2, "--events", "none", "--json"
    client = rig.slotwatch("run", rig.testbed, *options)
    server.playing()
    client.terminate()
    report = client.ends_with(130).json()
    assert report["slot_seconds"] == 2
    assert {name: t["window"] for name, t in report["targets"].items()} == dict.fromkeys("abc", 2)


def test_a_run_does_not_start_while_two_devices_have_one_name(rig):
    twin = rig.camera("cam2", state="twin")
    rig.cameras()
    rig.await_connection(twin)
    report = rig.run("--events", "none", "--slots", 12, "--wait", 8).ends_with(0, 1, 3).json()
    assert (report["verdict"], report["slots_played"]) == ("error", 0)
    assert any("cam2" in reason and "two devices" in reason for reason in report["reasons"])
    assert rig.pictures("cam1") == rig.pictures("cam2") == rig.pictures("twin") == {}

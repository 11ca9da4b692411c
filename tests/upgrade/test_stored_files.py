"""Files that a release wrote open whole, and give the results that it gave.

`make_files.py` made them. Each test works on a copy.
"""

import csv
import hashlib
import json
import shutil
from pathlib import Path

import pytest

from slotwatch_controller._store import open_store
from slotwatch_protocol import Observation, Outbox
from support.cameras.snapshot import staged
from support.conductor import Conductor, camera_command
from support.releases import FIRST_COMMIT
from support.rigs import PATIENCE_SECONDS, Rig
from support.waiting import until

FILES = Path(__file__).parent / FIRST_COMMIT
OLD = json.loads((FILES / "results.json").read_text())
RUNS = {kind: report["document"]["run"] for kind, report in OLD["reports"].items()}


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)
        yield rig


def as_far_as(old, new):
    """Return `new` without the keys that `old` lacks, at any depth: keys may be added."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_far_as, old, new))
    return new


def assert_same(old, new):
    __tracebackhide__ = True
    assert as_far_as(old, new) == old


@pytest.mark.parametrize("kind", RUNS)
def test_a_stored_run_has_the_report_that_it_had(rig, kind):
    old = OLD["reports"][kind]
    command = rig.slotwatch("report", RUNS[kind], "--json", "--out", "out")
    assert_same(old["document"], command.ends_with(old["status"]).json())
    rows = (rig.folder / "out" / "events.csv").read_text().splitlines()
    assert_same(list(csv.DictReader(old["csv"])), list(csv.DictReader(rows)))


def test_the_stored_runs_are_listed_as_they_were_at_each_opening(rig):
    for _ in range(2):
        assert_same(OLD["runs"], rig.slotwatch("runs", "--json").ends_with(0).json())


def test_a_server_has_the_lease_the_maintenance_list_the_timelines_and_the_pictures(rig):
    # The files grow older every day, and must not be dropped for it.
    server = rig.serve("--retention-days", 100_000)

    state = server.get("/state")
    assert state["lease"]["holder"] == "nightly job"
    assert [row["name"] for row in state["devices"] if row["maintenance"]] == ["spare"]
    assert not server.post("/lease", holder="another job")["granted"]
    assert server.post("/lease", holder="nightly job", lease=OLD["lease"])["granted"]

    for run, timeline in OLD["timelines"].items():
        assert_same(timeline, server.get(f"/runs/{run}/timeline"))
    assert OLD["pictures"]
    for old in OLD["pictures"]:
        query = {"device": old["device"], "slot": old["slot"]}
        jpeg = server.http.get(f"/runs/{old['run']}/picture", params=query).content
        assert hashlib.sha256(jpeg).hexdigest() == old["sha256"]


def test_each_cameras_newest_fresh_frame_is_known_and_has_a_time(rig):
    with open_store(rig.state) as store:
        for run, timeline in OLD["timelines"].items():
            newest = {
                camera: cell["slot"]
                for camera, cells in timeline["cameras"].items()
                for cell in cells
                if cell["state"] == "frame"
            }
            assert store.newest_frames(run) == newest != {}
            assert store.time_of_day(run).estimated


def test_an_outbox_keeps_its_name_and_gives_up_every_pending_result(tmp_path):
    shutil.copytree(FILES / "cam1", tmp_path / "cam1")
    with Outbox(tmp_path / "cam1" / "outbox.sqlite") as outbox:
        _, records = outbox.oldest(1000)
        assert (outbox.problem, outbox.pending) == (None, len(records))
        found = {"id": outbox.id, "records": [r.model_dump(mode="json") for r in records]}
    assert records
    assert_same(OLD["outbox"], found)


async def test_a_node_reads_pictures_by_its_stored_calibration_and_dates_them_by_its_lag(rig):
    habits = json.loads((FILES / "cam1" / "habits.json").read_text())
    readings = {}
    with staged(rig.folder) as camera:
        async with Conductor(rig.broker.url, testbed="bench", run=RUNS["fail"]) as conductor:
            rig.camera("cam1", address=camera.address)
            await until(
                lambda: conductor.status and conductor.status.run, timeout_seconds=PATIENCE_SECONDS
            )
            for file in FILES.glob("cam1/pictures/*/*.jpg"):
                camera.jpeg = file.read_bytes()
                frame = await take_picture(conductor)
                readings[file.name] = frame.leds
                assert frame.end.time - frame.start.time >= habits["lag_seconds"] > 0.1
    assert readings == OLD["readings"]
    assert {"lit", "dark"} == {state for leds in readings.values() for state in leds.values()}
    assert_same(habits, json.loads((rig.folder / "cam1" / "habits.json").read_text()))


async def take_picture(conductor):
    """Command one slot, and another if a busy machine made that one late."""
    for _ in range(5):
        revision = conductor.command.revision + 1 if conductor.command else 1
        conductor.command = camera_command(1, revision=revision, run=conductor.run)
        conductor.tell("cam1", conductor.command)
        (result,) = await until(lambda: conductor.results(conductor.command))
        if isinstance(result, Observation):
            return result
    return pytest.fail(f"the node took no picture: {result}")

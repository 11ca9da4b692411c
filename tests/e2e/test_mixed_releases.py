"""A rig that is upgraded one machine at a time: the first release's programs beside today's."""

import json

import pytest

from support.releases import CURRENT
from support.rigs import COVERS, eventually

#: The shortest run in which a window of 2 has an event, with darkness on both sides.
SLOTS = 6


def start_devices(rig, release):
    rig.write_testbed(window=2, slot_seconds=1)
    ledpi = rig.ledpi(release=release)
    return [ledpi, *rig.cameras(release=release).values()]


def assert_passed(report):
    assert (report["verdict"], report["slots_played"], report["peak_on"]) == ("pass", SLOTS, 1)
    assert report["events"]["captured"] == report["events"]["total"] >= 3


@pytest.mark.slow
def test_old_daemons_pass_a_run_that_an_old_client_asks_of_the_new_server(rig, first_release):
    daemons = start_devices(rig, first_release)
    server, out = rig.serve(), rig.folder / "out"
    options = "--server", server.url, "--slots", SLOTS, "--out", out, "--json"
    client = rig.slotwatch("run", rig.testbed, *options, release=first_release)

    report = client.ends_with(0).json()
    assert_passed(report)
    assert json.loads((out / "report.json").read_text())["run"] == report["run"]
    assert "data:image/jpeg" in (out / "report.html").read_text()
    assert server.get("/state")["lease"] is None

    # With no --json, the old client reads the report itself, to print it for people.
    readers = [
        rig.slotwatch(verb, "--server", server.url, release=first_release)
        for verb in ("report", "runs")
    ]
    assert all(report["run"] in reader.ends_with(0).stdout for reader in readers)
    assert all(map(first_release.ran, [*daemons, client, *readers]))
    assert not first_release.ran(server.command)


def test_new_daemons_pass_a_run_with_the_old_controller(rig, first_release):
    daemons = start_devices(rig, CURRENT)
    controller = rig.run("--slots", SLOTS, "--out", "out", release=first_release)

    assert_passed(controller.ends_with(0).json())
    assert "data:image/jpeg" in (rig.folder / "out" / "report.html").read_text()
    assert first_release.ran(controller)
    assert not any(map(first_release.ran, daemons))


def test_an_endless_run_of_the_old_server_goes_on_under_the_new(rig, first_release):
    cameras = rig.cameras(release=first_release)
    old = rig.serve(release=first_release)
    run = old.post("/runs", events="none")["run"]
    old.playing(slot=5)
    old.command.terminate()

    new = rig.serve()
    eventually(lambda: "resumed" in {note["kind"] for note in new.get(f"/runs/{run}")["notes"]})
    resumed = new.playing()
    last = new.playing(slot=resumed["slot"] + 8)
    new.post("/stop")

    report = new.get(f"/runs/{run}")
    assert [row["run"] for row in new.get("/runs")["runs"]] == [run] == [last["run"]]
    assert (report["first_slot"], report["missed"], report["lost_results"]) == (0, [], {})
    # Stopping may cut the last window of each target short.
    assert report["events"]["captured"] >= 3 * (last["slot"] - 4)
    # By the wall clock, slot 0 lies in the same place for every picture, before and after.
    starts = [time - slot / 2 for name in COVERS for slot, time in rig.pictures(name).items()]
    assert starts == pytest.approx([min(starts)] * len(starts), abs=1)
    # Old daemons give only marked copies. Each is dated as the node's own disk dates it.
    saving = rig.slotwatch("pictures", "--server", new.url, "--camera", "cam2", "--since", "1h")
    assert "Upgrade its node" in saving.ends_with(0).stderr
    files = (rig.folder / "pictures").glob("*_reduced.jpg")
    times = {int(file.name.split("_")[3]): file.stat().st_mtime for file in files}
    assert times == pytest.approx(rig.pictures("cam2"), abs=2)
    assert new.http.get("/picture", params={"target": "c"}).content.startswith(b"\xff\xd8")
    assert all(map(first_release.ran, [old.command, *cameras.values()]))
    assert not first_release.ran(new.command)

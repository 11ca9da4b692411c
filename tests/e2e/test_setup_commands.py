"""`calibrate`, `doctor` and the preflight, on a rig that is not as its file says."""

import json
from contextlib import contextmanager

from slotwatch_controller._testbed import read_testbed
from slotwatch_sim._rig import SimulatedRig
from support.brokers import free_port
from support.rigs import eventually

CAMERA = "http://me:hunter2@camera.invalid/still"
TRUTH = {"cam1": {"covers": ["a", "b"]}, "cam2": {"covers": ["b"]}}


def write(path, sensors):
    targets = {"a": {"window": 2, "pin": 17}, "b": {"window": 2, "pin": 18}}
    document = {"name": "t", "slot_seconds": 0.4, "targets": targets, "sensors": sensors}
    path.write_text(json.dumps(document))
    return path


@contextmanager
def rig_in(folder):
    """Give the true rig, once its daemons have connected: no `--wait` is spent on their start."""
    with SimulatedRig(read_testbed(write(folder / "truth.json", TRUTH))) as rig:
        logs = [rig.process(name).log for name in rig.devices]
        eventually(lambda: all("connected to" in log.read_text() for log in logs))
        yield rig


def test_calibrate_ignores_the_claims_and_keeps_the_rest(slotwatch, tmp_path):
    file = write(tmp_path / "t.json", {"cam1": {"camera": CAMERA}, "cam2": {"covers": ["a", "z"]}})
    with rig_in(tmp_path) as rig:
        done = slotwatch("calibrate", file, "--broker", rig.broker.url, "--json", "--out", "o.toml")
        done.ends_with(0)
    written = read_testbed(tmp_path / "o.toml")
    assert [sensor.covers for sensor in written.sensors.values()] == [("a", "b"), ("b",)]
    assert (written.sensors["cam1"].camera, written.targets["b"].pin) == (CAMERA, 18)
    assert done.json() == written.document()
    assert "hunter2" not in done.stdout + done.stderr


def test_doctor_carries_on_without_an_absent_camera(slotwatch, tmp_path):
    file = write(tmp_path / "t.json", TRUTH | {"cam3": {}})
    with rig_in(tmp_path) as rig:
        done = slotwatch("doctor", file, "--broker", rig.broker.url, "--wait", 7, "--json")
        checks = done.ends_with(1).json()["checks"]
    states = {(check["name"], check["subject"]): check["state"] for check in checks}
    assert [key for key, state in states.items() if state != "ok"] == [("presence", "cam3")]
    assert {("led", "a"), ("picture", "cam2"), ("disk", "ledpi")} <= states.keys()


def test_a_run_stops_where_file_and_rig_disagree(slotwatch, tmp_path):
    file = write(tmp_path / "t.json", {"cam1": {"covers": ["a"]}, "cam2": {"covers": ["a", "b"]}})
    with rig_in(tmp_path) as rig:
        done = slotwatch("run", file, "--broker", rig.broker.url, "--json").ends_with(3)
    for words in ("cam1 sees b, which", "cam2 does not see a", "slotwatch calibrate"):
        assert words in done.stdout


def test_doctor_names_an_unreachable_broker(slotwatch, tmp_path):
    url = f"mqtt://me:hunter2@127.0.0.1:{free_port()}"
    done = slotwatch("doctor", write(tmp_path / "t.json", TRUTH), "--broker", url, "--wait", 1)
    assert "to mend: start the broker" in done.ends_with(1).stdout
    assert "hunter2" not in done.stdout + done.stderr

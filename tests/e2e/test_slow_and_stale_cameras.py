"""Whole runs on network cameras that sleep, answer with old pictures, or have a covered lens."""

import tomli_w

from support.cameras import rtsp
from support.cameras.awkward import awkward_camera
from support.rigs import PINS


def describe(rig, cameras, *, window, slot_seconds):
    """Start a daemon for each of `cameras`, which has a target of its own, and write the file."""
    targets = dict(zip(cameras, PINS, strict=False))
    document = {
        "name": "bench",
        "slot_seconds": slot_seconds,
        "targets": {target: {"window": window, "pin": PINS[target]} for target in targets.values()},
        "sensors": {name: {"covers": [target]} for name, target in targets.items()},
    }
    rig.testbed.write_text(tomli_w.dumps(document))
    daemons = [rig.camera(name, address=camera.address) for name, camera in cameras.items()]
    rig.await_connection(rig.ledpi(), *daemons)


def test_a_camera_that_sleeps_and_one_that_is_stale_pass_with_leds(rig):
    with (
        awkward_camera(rig.world, PINS["a"], warm_up_seconds=1.5) as sleeping,
        awkward_camera(rig.world, PINS["b"], depth=3) as stale,
    ):
        describe(rig, {"cam1": sleeping, "cam2": stale}, window=1, slot_seconds=1)
        report = rig.run("--slots", 3).ends_with(0).json()
    assert (report["verdict"], report["unverified"]) == ("pass", [])


def test_slow_cameras_pass_with_no_leds_and_are_called_unverified(rig):
    with (
        awkward_camera(rig.world, PINS["a"], warm_up_seconds=1.5, busy=True) as sleeping,
        rtsp.staged(rig.folder, key_frame_seconds=1) as stream,
        sleeping.shown_on(stream),
    ):
        describe(rig, {"cam1": sleeping, "cam2": stream}, window=1, slot_seconds=1)
        report = rig.run("--slots", 3, "--events", "none").ends_with(0).json()
    assert (report["verdict"], report["unverified"]) == ("pass", ["cam1", "cam2"])


def test_doctor_names_a_covered_lens_and_shows_anothers_depth(rig, slotwatch):
    with (
        awkward_camera(rig.world, PINS["a"], covered=True) as covered,
        awkward_camera(rig.world, PINS["b"], depth=2) as stale,
    ):
        describe(rig, {"cam1": covered, "cam2": stale}, window=2, slot_seconds=2)
        done = slotwatch("doctor", rig.testbed, "--broker", rig.broker.url, "--json").ends_with(1)
    findings = {(c["name"], c["subject"]): c["finding"] for c in done.json()["checks"]}
    assert "all black; check the lens" in findings["picture", "cam1"]
    assert "depth 2" in findings["lag", "cam2"]

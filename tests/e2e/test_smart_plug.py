"""A served run on a smart plug, held against the plug's own record."""

import io

import pytest
import tomli_w
from PIL import Image

from support.plug import SECRET, plugged_camera, smart_plug
from support.rigs import PINS

WINDOW, SLOTS = 5, 15


@pytest.mark.slow
def test_the_saving_is_real_and_the_pictures_come_out_with_the_plug_off(rig):
    with (
        smart_plug(digest=True) as plug,
        plugged_camera(plug, rig.world, PINS["a"], boot_seconds=1) as camera,
    ):
        document = {
            "name": "bench",
            "slot_seconds": 1,
            "targets": {"a": {"window": WINDOW}},
            "sensors": {"cam1": {"covers": ["a"], "power": plug.power}},
        }
        rig.testbed.write_text(tomli_w.dumps(document))
        node = rig.camera("cam1", address=camera.address, power=plug.power)
        server = rig.serve()
        options = "--server", server.url, "--events", "none", "--slots", SLOTS, "--json"
        run = rig.slotwatch("run", rig.testbed, *options).ends_with(0)
        report, requests = run.json(), len(plug.heard)

        assert (report["verdict"], report["peak_powered"], plug.on) == ("pass", 1, False)
        slot, began = report["time_of_day"]["marks"][0]
        recorded = plug.seconds_on(began - slot, began - slot + SLOTS)
        assert 2 < recorded < 0.8 * SLOTS
        assert report["camera_time"]["on_seconds"] == pytest.approx(recorded, rel=0.1)

        out = rig.folder / "saved"
        rig.slotwatch("pictures", "--server", server.url, "--target=a", "--out", out).ends_with(0)
        saved = [file.read_bytes() for file in sorted(out.rglob("*.jpg"))]
        newest = server.http.get("/picture", params={"target": "a"}).content
        assert (len(set(saved)), newest) == (SLOTS // WINDOW, saved[-1])
        assert Image.open(io.BytesIO(newest)).size == (160, 120)
        assert len(plug.heard) == requests
    assert SECRET not in node.stderr + server.command.stderr + run.stdout + run.stderr

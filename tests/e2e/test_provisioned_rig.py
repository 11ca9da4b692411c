"""A provisioned rig passes over TLS, with HTTP cameras and no simulator in node or controller."""

import io
import sysconfig
import threading
import time
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from slotwatch_sim._pins import board_environment
from slotwatch_sim._scene import Scene
from slotwatch_sim._world import World
from support.commands import Command
from support.provisioned import locked_broker
from support.rigs import eventually

SCRIPTS = Path(sysconfig.get_path("scripts"))
PINS = {"/cam1": (17, 27), "/cam2": (27, 22)}
TESTBED = """
name = "bench"
slot_seconds = 1.5
[targets]
a = {{ window = 2, pin = 17 }}
b = {{ window = 1, pin = 27 }}
c = {{ window = 2, pin = 22 }}
[sensors]
cam1 = {{ covers = ["a", "b"], camera = "http://127.0.0.1:{port}/cam1" }}
cam2 = {{ covers = ["b", "c"], camera = "http://127.0.0.1:{port}/cam2" }}
"""


def web_cameras(world):
    scenes = {path: Scene(leds=2, seed=seed) for seed, path in enumerate(PINS)}

    class Snapshot(BaseHTTPRequestHandler):
        def do_GET(self):
            lit, file = [world.shines(pin) for pin in PINS[self.path]], io.BytesIO()
            scenes[self.path].picture(lit, time=time.monotonic()).save(file, "JPEG", quality=90)
            self.send_response(200)
            self.send_header("Content-Type", "image/jpeg")
            self.end_headers()
            self.wfile.write(file.getvalue())

    return ThreadingHTTPServer(("127.0.0.1", 0), Snapshot)


@pytest.mark.slow
def test_a_provisioned_rig_passes_over_tls(slotwatch, tmp_path):
    testbed, rig = tmp_path / "bench.toml", tmp_path / "rig"
    world = World.create(tmp_path / "world", cells=28)
    daemons = {
        "cam1": ("slotwatch-node", {}),
        "cam2": ("slotwatch-node", {}),
        "ledpi": ("slotwatch-ledpi", board_environment(tmp_path / "world", 0)),
    }
    with ExitStack() as stack:
        server = stack.enter_context(web_cameras(world))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        stack.callback(server.shutdown)
        testbed.write_text(TESTBED.format(port=server.server_port))
        stack.enter_context(locked_broker(testbed, rig))
        started = []
        for name, (program, environment) in daemons.items():
            words = [SCRIPTS / program, "--config", rig / f"{name}.toml"]
            started.append(Command(words, tmp_path, environment))
            stack.callback(started[-1].kill)
        eventually(lambda: all("connected to" in daemon.stderr for daemon in started))
        run = slotwatch("run", testbed, "--config", rig / "controller.toml", "--slots", 8, "--json")
        report = run.ends_with(0).json()
    assert (report["verdict"], report["k"], report["peak_on"]) == ("pass", 1, 1)
    assert report["events"]["captured"] >= 3

"""The installed LED daemon, under systemd and on the real lgpio, on an emulated Raspberry Pi 2.

The broker, a camera's node and the controller run outside it, in a network namespace of their own.
"""

import json
import os
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from machine import PATIENCE_SECONDS
from pi import HOST_ADDRESS, boot_pi, driven_high, plug_in

from support.namespaces import Host
from support.provisioned import provision
from support.releases import CURRENT
from support.waiting import wait_until

UNIT = "slotwatch-ledpi.service"
PINS = {"a": 17, "b": 27}
TESTBED = """\
name = "bench"
slot_seconds = 20  # on a busy host, an emulated board stalls for seconds
[targets]
a = { window = 1, pin = 17 }
b = { window = 1, pin = 27 }
[sensors]
cam1 = { covers = ["a", "b"], camera = "http://127.0.0.1:8000/" }
"""


@pytest.fixture
def host(files, tmp_path):
    (files / "bench.toml").write_text(TESTBED)
    provision(files / "bench.toml", files / "rig", f"mqtts://{HOST_ADDRESS}")
    with ExitStack() as stack:
        yield Host("host", HOST_ADDRESS, tmp_path, stack)


@pytest.fixture
def pi(files, tmp_path, host):
    with boot_pi(files, tmp_path, host) as pi:
        yield pi


def start_the_rest_of_the_rig(host, rig, monitor):
    here = Path(__file__).parent
    path = os.pathsep.join([str(here.parent), *sys.path])
    camera = (sys.executable, here / "pin_camera.py", monitor, 8000, *PINS.values())
    host.start("camera", *camera, environment={"PYTHONPATH": path})
    host.start("broker", "mosquitto", "-c", rig / "broker/mosquitto.conf")
    host.start("node", *CURRENT.words("slotwatch-node"), "--config", rig / "cam1.toml")


def start_run(host, files, *options):
    words = (*CURRENT.words("slotwatch"), "run", files / "bench.toml", "--wait", PATIENCE_SECONDS)
    return host.start("run", *words, "--config", files / "rig/controller.toml", *options)


def watch_pins(monitor, process):
    """Return each set of pins that was high, in order, until `process` ends."""
    seen = [driven_high(monitor)]

    def ended():
        if (high := driven_high(monitor)) != seen[-1]:
            seen.append(high)
        return process.poll() is not None

    wait_until(ended, timeout_seconds=PATIENCE_SECONDS, poll_seconds=0.25)
    return seen


def test_an_installed_led_daemon_lights_real_pins_for_a_passing_run(pi, host, files, tmp_path):
    monitor = tmp_path / "pins"
    pi.install("ledpi /mnt/rig/ledpi.toml")
    pi.assert_serves(UNIT, user="slotwatch-ledpi")

    by_hand = "/opt/slotwatch/venv/bin/slotwatch-ledpi --config /mnt/rig/ledpi.toml --state /tmp/s"
    refusal = pi.run(f"{by_hand} 2>&1; test $? = 2")
    assert refusal.startswith("slotwatch-ledpi: leds.a: cannot use pin 17: it is busy")
    assert "Traceback" not in refusal

    plug_in(pi)
    start_the_rest_of_the_rig(host, files / "rig", monitor)
    run = start_run(host, files, "--slots", 4, "--out", tmp_path / "report")
    seen = watch_pins(monitor, run)
    assert run.returncode == 0, host.log("run").read_text()
    report = json.loads((tmp_path / "report/report.json").read_text())
    assert report["verdict"] == "pass"
    assert report["events"]["captured"] >= len(PINS)
    assert seen[0] == seen[-1] == set()
    assert set().union(*seen) == set(PINS.values())
    pi.assert_serves(UNIT, user="slotwatch-ledpi")

"""The installer, the node's unit and the V4L2 driver, on a real systemd and a real kernel."""

import json

import pytest
from pc import boot_pc, plug_in_camera

from support.waiting import wait_until

UNIT = "slotwatch-node@cam1.service"
PYTHON = "/opt/slotwatch/venv/bin/python"
CONFIG = """\
version = 1
testbed = "t"
name = "cam1"
camera = "v4l2:/dev/video0"

[broker]
url = "mqtt://127.0.0.1:1883"
"""


@pytest.fixture
def machine(files, tmp_path):
    with boot_pc(files, tmp_path) as machine:
        yield machine


def assert_sees(machine, shades, *, revision):
    program = f"PYTHONPATH=/mnt {PYTHON} /mnt/guest/show_shades.py"
    results = json.loads(machine.run(f"{program} {revision} {' '.join(shades)}"))
    seen = [(result["slot"], result.get("quality"), result["shade"]) for result in results]
    assert seen == [(slot, "fresh", shade) for slot, shade in enumerate(shades)]


def test_an_installed_node_captures_fresh_frames_and_outlives_a_hang(machine):
    plug_in_camera(machine)
    machine.run(f"cat > /root/cam1.toml <<'END'\n{CONFIG}END")
    machine.install("node /root/cam1.toml")
    machine.assert_serves(UNIT, user="slotwatch-node")
    first = machine.unit(UNIT)

    assert_sees(machine, ["dim", "plain", "bright", "dim"], revision=1)
    assert machine.unit(UNIT) == first  # that outlasted the watchdog's period, so it was fed

    def restarted():
        state = machine.unit(UNIT)
        return (state["SubState"], state["NRestarts"]) == ("running", "1")

    machine.run(f"kill -STOP {first['MainPID']}")
    wait_until(restarted, timeout_seconds=300, poll_seconds=2)
    assert "Watchdog timeout" in machine.run(f"journalctl --no-pager --unit {UNIT}")
    # No slot has the shade that it had before, so no old picture can pass for a new one.
    assert_sees(machine, ["plain", "bright", "dim"], revision=2)

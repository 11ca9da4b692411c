"""The installer, the node's unit and the V4L2 driver, on a real systemd and a real kernel."""

import json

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


def unit_state(machine):
    text = machine.run(f"systemctl show {UNIT} --property SubState,MainPID,NRestarts")
    return dict(line.split("=") for line in text.splitlines())


def assert_sees(machine, colours, *, revision):
    program = f"PYTHONPATH=/mnt {PYTHON} /mnt/guest/show_colours.py"
    results = json.loads(machine.run(f"{program} {revision} {' '.join(colours)}"))
    seen = [(result["slot"], result.get("quality"), result["colour"]) for result in results]
    assert seen == [(slot, "fresh", colour) for slot, colour in enumerate(colours)]


def test_an_installed_node_captures_fresh_frames_and_outlives_a_hang(machine):
    machine.run("modprobe vivid node_types=0x1 && udevadm settle")  # one capture device
    machine.run(f"cat > /root/cam1.toml <<'END'\n{CONFIG}END")
    machine.run(
        "PIP_NO_INDEX=1 PIP_FIND_LINKS=/mnt/wheels "
        "/mnt/deploy/install.sh node /root/cam1.toml --wheel /mnt/slotwatch-*.whl"
    )
    assert machine.run(f"systemctl is-enabled {UNIT}") == "enabled"
    first = unit_state(machine)
    assert (first["SubState"], first["NRestarts"]) == ("running", "0")
    assert machine.run(f"stat --format %u /proc/{first['MainPID']}") != "0"

    assert_sees(machine, ["red", "green", "blue", "red"], revision=1)
    assert unit_state(machine) == first  # that outlasted the watchdog's period, so it was fed

    def restarted():
        state = unit_state(machine)
        return (state["SubState"], state["NRestarts"]) == ("running", "1")

    machine.run(f"kill -STOP {first['MainPID']}")
    wait_until(restarted, timeout_seconds=300)
    assert "Watchdog timeout" in machine.run(f"journalctl --no-pager --unit {UNIT}")
    # No slot has the colour that it had before, so no old picture can pass for a new one.
    assert_sees(machine, ["green", "blue", "red"], revision=2)

"""A broker, a controller and a node under a real systemd: upgraded, then uninstalled."""

import json

import pytest
from debian_root import add_release
from machine import PATIENCE_SECONDS
from pc import boot_pc, plug_in_camera

from support.provisioned import provision
from support.releases import FIRST_COMMIT, unpack
from support.waiting import wait_until

ROLES = {  # each one's arguments, unit and user
    "broker": ("/mnt/rig/broker", "slotwatch-broker", "mosquitto"),
    "node": ("/mnt/rig/cam1.toml", "slotwatch-node@cam1", "slotwatch-node"),
    "controller": (
        "/mnt/rig/controller.toml /mnt/bench.toml",
        "slotwatch-controller",
        "slotwatch-controller",
    ),
}
TOKEN = "/var/lib/slotwatch/controller/token"
TESTBED = """\
[targets]
a = { window = 2, pin = 17 }
[sensors]
cam1 = { covers = ["a"], camera = "v4l2:/dev/video0" }
"""


@pytest.fixture
def machine(files, tmp_path):
    (tmp_path / "old").mkdir()
    unpack(FIRST_COMMIT, tmp_path / "old")
    add_release(tmp_path / "old", files / "old")
    (files / "bench.toml").write_text(TESTBED)
    provision(files / "bench.toml", files / "rig", "mqtts://127.0.0.1")
    with boot_pc(files, tmp_path) as machine:
        yield machine


def install_all(machine, release):
    for role, (arguments, unit, user) in ROLES.items():
        machine.install(f"{role} {arguments}", release=release)
        machine.assert_serves(unit, user=user)


def ask(machine, route, body=None):
    sent = f"'{json.dumps(body)}'" if body else ""
    return json.loads(machine.run(f"python3 /mnt/guest/ask_controller.py {TOKEN} {route} {sent}"))


def play(machine):
    """Have the controller play a run without LEDs, and return its report."""
    options = {"events": "none", "slots": 6, "slot_seconds": 8}
    run = ask(machine, "runs", options)["run"]

    def ended():
        return ask(machine, "state")["run"] is None

    wait_until(ended, timeout_seconds=PATIENCE_SECONDS, poll_seconds=10)
    return ask(machine, f"runs/{run}")


def test_an_upgrade_and_an_uninstall_keep_the_data(machine):
    plug_in_camera(machine)
    install_all(machine, "/mnt/old")
    before, token = play(machine), machine.run(f"cat {TOKEN}")
    assert before["camera_time"]["used_slots"] > 0
    old_processes = {machine.unit(unit)["MainPID"] for _, unit, _ in ROLES.values()}

    install_all(machine, "/mnt")
    assert not old_processes & {machine.unit(unit)["MainPID"] for _, unit, _ in ROLES.values()}
    owners = machine.run("cd /etc/slotwatch/broker && stat --format '%U:%G %a' passwords acl")
    assert owners.splitlines() == ["mosquitto:mosquitto 600"] * 2
    assert machine.run(f"cat {TOKEN}") == token
    after = ask(machine, f"runs/{before['run']}")
    for key in ("verdict", "events"):
        assert after[key] == before[key]
    assert after["camera_time"]["used_slots"] == before["camera_time"]["used_slots"]
    assert play(machine)["verdict"] == "pass"

    for role in ROLES:
        machine.run(f"/mnt/deploy/install.sh --uninstall {role}")
    assert machine.run("systemctl list-units --no-legend 'slotwatch-*.service'") == ""
    assert (
        machine.run("find /etc/systemd /opt/slotwatch/. -name 'slotwatch*' -o -name '*venv'") == ""
    )
    assert machine.run(f"cat {TOKEN}") == token
    machine.run("cmp /mnt/rig/broker/passwords /etc/slotwatch/broker/passwords")
    machine.run(f"grep -rlF {before['run']} /var/lib/slotwatch/controller --include '*.sqlite*'")

"""The installer, under a prefix, with stand-ins for every program that would change the machine."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

INSTALLER = Path(__file__).parents[2] / "deploy/install.sh"
RECORD = '#!/bin/sh\necho "${0##*/} $*" >>"$CALLS"\n'
STAND_INS = {
    **dict.fromkeys(["apt-get", "chown", "groupadd", "useradd", "udevadm", "iw", "systemctl"], ""),
    "dpkg-query": '[ "$4" = "$ABSENT" ] || echo installed',
    "python3": f"""case "$1 $2" in
        "-m venv") for last; do :; done; mkdir -p "$last/bin" && cp "$0" "$last/bin/python" ;;
        "-m pip") echo "pip from $0"; [ "$5" != "--only-binary" ] || [ -z "$NO_WHEEL" ] ;;
        "-I -") [ -z "$CHECK" ] || exec "{sys.executable}" "$@" ;;
        *) exec "{sys.executable}" -S "$@" ;;
    esac""",
}


class Board:
    def __init__(self, folder):
        self.folder, self.root = folder, folder / "root"
        (folder / "bin").mkdir()
        for name, script in STAND_INS.items():
            (folder / "bin" / name).write_text(RECORD + script)
            (folder / "bin" / name).chmod(0o755)
        (folder / "slotwatch.whl").touch()
        (folder / "our ca.pem").write_text("certificate")

    def device(self, name="cam1", keys='camera = "v4l2:/dev/video0"'):
        file = self.folder / "device.toml"
        file.write_text(
            f'testbed = "t"\nname = "{name}"\n{keys}\n[broker]\nurl = "mqtts://127.0.0.1"\n'
            'username = "u"\npassword = "hunter2"\nca_file = "our ca.pem"\n'
        )
        return file

    def controller(self, name="rig.toml", window=2):
        config, testbed = self.folder / "controller.toml", self.folder / name
        config.write_text(re.sub(r"(?m)^name = .*", "", self.device(keys="").read_text()))
        testbed.write_text(f'[targets]\na.window = {window}\n[sensors]\ncam1.covers = ["a"]\n')
        return config, testbed

    def run(self, *arguments, status=0, **environment):
        log = self.folder / "calls"
        log.write_text("")
        path = f"{self.folder}/bin:{os.environ['PATH']}"
        result = subprocess.run(
            [INSTALLER, "--wheel", self.folder / "slotwatch.whl", *arguments],
            env={"PATH": path, "DESTDIR": str(self.root), "CALLS": str(log), **environment},
            capture_output=True,
            text=True,
        )
        self.calls = log.read_text()
        assert result.returncode == status, result.stderr
        assert "hunter2" not in result.stdout + result.stderr + self.calls
        return result.stderr


@pytest.fixture
def board(tmp_path):
    return Board(tmp_path)


def test_a_node_is_installed_offline_with_its_secrets_closed(board):
    (board.root / "sys/class/net/wlan0/wireless").mkdir(parents=True)
    board.run("node", board.device(), CHECK="yes")
    folder = board.root / "etc/slotwatch/node/cam1"
    broker = tomllib.loads((folder / "device.toml").read_text())["broker"]
    assert (folder / broker["ca_file"]).read_text() == "certificate"
    assert not any(path.stat().st_mode & 0o027 for path in [folder, *folder.iterdir()])
    assert "apt-get" not in board.calls
    assert "restart slotwatch-node@cam1.service" in board.calls
    assert "iw dev wlan0 set power_save off" in board.calls


def test_only_missing_packages_are_fetched(board):
    board.run("node", board.device(keys='camera = "picamera2:0"'), ABSENT="python3-picamera2")
    assert "--no-install-recommends python3-picamera2\n" in board.calls


def test_a_compiler_is_fetched_only_if_lgpio_has_no_wheel(board):
    device = board.device(keys="leds = { a = 17 }")
    board.run("ledpi", device, ABSENT="swig")
    assert "apt-get" not in board.calls
    board.run("ledpi", device, ABSENT="swig", NO_WHEEL="yes")
    assert re.search(r"recommends swig\n.* install lgpio", board.calls)


def test_only_a_node_with_a_pin_gets_gpio_and_keeps_it_without_the_ledpi(board):
    rule = board.root / "etc/udev/rules.d/70-slotwatch-gpio.rules"
    drop_in = board.root / "etc/systemd/system/slotwatch-node@cam1.service.d/gpio.conf"
    board.run("ledpi", board.device(keys="leds = { a = 17 }"))
    board.run("node", board.device(keys='camera = "v4l2:/dev/video0"\npower = "GPIO:4"'))
    assert re.search(r"lgpio>=.*\n.* install gpiozero>=[\w.]+\n", board.calls)
    board.run("--uninstall", "ledpi")
    assert rule.exists()
    assert "DeviceAllow=char-gpiochip rw" in drop_in.read_text()
    board.run("node", board.device())
    assert "gpio" not in board.calls
    assert not drop_in.exists()
    board.run("--uninstall", "node")
    assert not rule.exists()


def test_the_broker_owns_its_passwords_and_rules(board):
    source, folder = board.folder / "broker", board.root / "etc/slotwatch/broker"
    source.mkdir()
    (source / "mosquitto.conf").write_text("password_file /rig/our logins\nacl_file /rig/acl\n")
    for name in ("our logins", "acl"):
        (source / name).touch()
    board.run("broker", source)
    after_the_folder = board.calls.partition("chown -R")[2]
    for name in ("our logins", "acl"):
        assert f"chown mosquitto:mosquitto {folder / name}\n" in after_the_folder
        assert (folder / name).stat().st_mode & 0o777 == 0o600


def test_any_name_gives_a_folder_of_its_own(board):
    for name in ("../hall é", "../hall è"):
        board.run("node", board.device(name))
    assert len(list(board.root.glob("etc/slotwatch/node/_hall_-*/device.toml"))) == 2


def test_a_bad_file_does_not_replace_one_that_works(board):
    board.run("ledpi", board.device(keys="leds = { a = 17 }"))
    bad = board.device(keys="leds = { a = -1 }")
    assert "leds.a" in board.run("ledpi", bad, status=2, CHECK="yes")
    assert "a = 17" in (board.root / "etc/slotwatch/ledpi/device.toml").read_text()
    assert "has no `camera`" in board.run("node", bad, status=2)
    assert "unknown role" in board.run("camera", bad, status=2)


def test_upgrading_and_uninstalling_keep_data_and_other_roles(board):
    outbox = board.root / "var/lib/slotwatch/node/cam1/outbox"
    outbox.parent.mkdir(parents=True)
    outbox.write_text("results")
    board.run("ledpi", board.device(keys="leds = { a = 17 }"))
    board.run("node", board.device())
    assert "--force-reinstall" in board.calls
    assert "-m venv" not in board.calls
    board.run("--uninstall", "node")
    assert "disable --now slotwatch-node@cam1.service" in board.calls
    assert (board.root / "opt/slotwatch/venv").exists()
    board.run("--uninstall", "ledpi")
    assert not (board.root / "opt/slotwatch/venv").exists()
    left = {path.name for path in board.root.rglob("*") if path.is_file()}
    assert left == {"outbox", "device.toml", "ca.crt"}


def test_the_brokers_paths_follow_its_files(board):
    source = board.folder / "broker"
    source.mkdir()
    (source / "mosquitto.conf").write_text("listener 8883\r\nkeyfile /my rig/broker/server.key")
    assert "names server.key" in board.run("broker", source, status=2)
    (source / "server.key").write_text("key")
    board.run("broker", source)
    folder = board.root / "etc/slotwatch/broker"
    settings = (folder / "mosquitto.conf").read_text()
    assert settings == "listener 8883\nkeyfile /etc/slotwatch/broker/server.key\n"
    assert (folder / "server.key").stat().st_mode & 0o777 == 0o640
    assert "disable" not in board.calls


def test_the_controller_keeps_its_numpy_apart_from_a_nodes(board):
    board.run("node", board.device())
    assert "-m venv --system-site-packages" in board.calls
    board.run("controller", *board.controller())
    own = board.root / "opt/slotwatch/controller-venv"
    assert f"-m venv {own}\n" in board.calls
    assert "restart slotwatch-controller.service" in board.calls
    assert "slotwatch-node" not in board.calls
    board.run("--uninstall", "node")
    assert list(own.parent.iterdir()) == [own]
    board.run("--uninstall", "controller")
    assert not own.exists()
    assert (board.root / "etc/slotwatch/controller/controller.toml").exists()


def test_a_new_testbed_keeps_its_name_and_the_users_options(board):
    folder = board.root / "etc/slotwatch/controller"
    board.run("controller", *board.controller(), CHECK="yes")
    assert not any(path.stat().st_mode & 0o027 for path in [folder, *folder.rglob("*")])
    assert "\nOPTIONS=--listen 127.0.0.1:" in (folder / "options.env").read_text()
    (folder / "options.env").write_text("OPTIONS=--wait 5")
    config, testbed = board.controller('my "$rig".toml')
    board.run("controller", config, testbed)
    board.run("controller", folder / config.name, folder / "testbed" / testbed.name)
    assert [path.name for path in (folder / "testbed").iterdir()] == [testbed.name]
    # systemd reads double quotes as a shell does.
    named = subprocess.check_output(["sh", "-c", '. ./testbed.env; echo "$TESTBED"'], cwd=folder)
    assert (board.root / named.decode().strip("/\n")).read_text() == testbed.read_text()
    assert (folder / "options.env").read_text() == "OPTIONS=--wait 5"


def test_a_controller_with_bad_files_is_not_installed(board):
    config, testbed = board.controller(window=0)
    assert "needs a testbed file" in board.run("controller", config, status=2)
    assert "window" in board.run("controller", config, testbed, status=2, CHECK="yes")
    assert "device.toml" in board.run("controller", board.device(), testbed, status=2, CHECK="yes")
    assert not (board.root / "etc").exists()


def test_the_controllers_requirements_are_the_projects_but_for_the_devices_and_the_simulator():
    project = tomllib.loads((INSTALLER.parents[1] / "pyproject.toml").read_text())["project"]
    needed = {d for d in project["dependencies"] if not re.match(r"(av|gpiozero|iotcore)\b", d)}
    lines = (INSTALLER.parent / "requirements/controller.txt").read_text().splitlines()
    assert {line for line in lines if not line.startswith("#")} == needed


def test_a_relay_is_installed_as_a_node_with_no_camera(board):
    board.run("node", board.device("hop", keys="relay = true"), CHECK="yes")
    assert "slotwatch-node@hop.service" in board.calls

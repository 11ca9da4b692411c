"""The units, as systemd's own tools judge them."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

UNITS = Path(__file__).parents[2] / "deploy/systemd"
NODE, LEDPI = UNITS / "slotwatch-node@.service", UNITS / "slotwatch-ledpi.service"
each_unit = pytest.mark.parametrize("unit", sorted(UNITS.iterdir()), ids=lambda unit: unit.name)


def analyse(*arguments):
    if not shutil.which("systemd-analyze"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("systemd is not installed")
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


@each_unit
def test_exposure_is_at_most_2_5(unit):
    report = analyse("security", "--offline=true", unit).stdout
    assert float(re.search(r"Overall exposure level for \S+: ([\d.]+)", report)[1]) <= 2.5


@each_unit
def test_systemd_has_no_complaint(unit, tmp_path):
    copy = tmp_path / unit.name
    copy.write_text(re.sub(r"ExecStart=\S+", "ExecStart=/bin/true", unit.read_text()))
    result = analyse("verify", copy)
    assert result.returncode == 0, result.stderr
    assert "slotwatch" not in result.stderr


@pytest.mark.parametrize(
    ("unit", "group", "devices"), [(NODE, "video", "video4linux"), (LEDPI, "gpio", "gpiochip")]
)
def test_a_daemon_is_kept_alive_and_can_reach_its_hardware(unit, group, devices):
    lines = unit.read_text().splitlines()
    settings = dict(line.split("=", 1) for line in lines if re.match(r"\w+=", line))
    assert {"Type=notify", "WatchdogSec=20", "Restart=always", "StartLimitIntervalSec=0"} < {*lines}
    assert {f"SupplementaryGroups={group}", f"DeviceAllow=char-{devices} rw"} < {*lines}
    assert not {"PrivateDevices", "ProcSubset"} & settings.keys()
    assert "AF_NETLINK" in settings["RestrictAddressFamilies"]
    assert settings["WorkingDirectory"] == f"/run/{settings['RuntimeDirectory']}"
    assert "time-sync" not in settings["After"]


def test_the_controller_is_kept_alive_and_can_compile_its_search():
    lines = (UNITS / "slotwatch-controller.service").read_text().splitlines()
    settings = dict(line.split("=", 1) for line in lines if re.match(r"\w+=", line))
    assert {"Type=notify", "WatchdogSec=20", "Restart=always", "StartLimitIntervalSec=0"} < {*lines}
    assert not {"MemoryDenyWriteExecute", "ProcSubset"} & settings.keys()
    assert f"Environment=NUMBA_CACHE_DIR=/var/cache/{settings['CacheDirectory']}/numba" in lines
    assert f"--state /var/lib/{settings['StateDirectory']} " in settings["ExecStart"]

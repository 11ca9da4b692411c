"""Every role installs on a bare Debian 12 and 13. It is a chroot, so no unit is started."""

import pytest
from debian_root import bootstrap, cached, chroot, run

from support.provisioned import provision

TESTBED = """\
[targets]
a = { window = 2, pin = 17 }
[sensors]
cam1 = { covers = ["a"], camera = "v4l2:/dev/video0" }
"""
# The LED role is last, so that the compiler which it may fetch can help no other.
ROLES = {
    "broker rig/broker": "runuser -u mosquitto -- test -O /etc/slotwatch/broker/passwords",
    "controller rig/controller.toml bench.toml": (
        "/opt/slotwatch/controller-venv/bin/slotwatch plan bench.toml"
    ),
    "node rig/cam1.toml": (
        "/opt/slotwatch/venv/bin/slotwatch-node --version; "
        "/opt/slotwatch/venv/bin/python -c 'import slotwatch_node._drivers._v4l2'"
    ),
    "ledpi rig/ledpi.toml": (
        "/opt/slotwatch/venv/bin/slotwatch-ledpi --version; "
        "/opt/slotwatch/venv/bin/python -c 'import gpiozero.pins.lgpio'"
    ),
}


def bare_debian(release):
    packages = ["systemd", "udev", "python3-minimal"]

    def build(folder, scratch):
        bootstrap(scratch / "root", release, packages, "--variant=minbase")
        (scratch / "root").rename(folder / "root")

    return cached(release, packages, build) / "root"


@pytest.mark.parametrize("release", ["bookworm", "trixie"])
def test_every_role_installs(release, files, tmp_path):
    (files / "bench.toml").write_text(TESTBED)
    provision(files / "bench.toml", files / "rig", "mqtts://127.0.0.1")
    tree = tmp_path / "root"
    run("cp", "-a", bare_debian(release), tree)
    run("cp", "-aT", files, tree / "mnt")
    (tree / "usr/sbin/policy-rc.d").write_text("#!/bin/sh\nexit 101\n")  # apt starts no service
    (tree / "usr/sbin/policy-rc.d").chmod(0o755)
    for arguments, check in ROLES.items():
        install = f"deploy/install.sh --wheel slotwatch-*.whl {arguments}"
        chroot(tree, f"cd /mnt; SYSTEMD_OFFLINE=1 {install}; {check}")

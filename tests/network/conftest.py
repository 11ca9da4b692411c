"""These tests take minutes and need root, so they run only when they are asked for."""

import os
import shutil
import subprocess

import pytest

from support.namespaces import PROGRAMS, Network


@pytest.fixture
def network(tmp_path, monkeypatch):
    if not os.environ.get("SLOTWATCH_TEST_NETWORK"):
        pytest.skip("takes minutes and needs root; run it with `make test-network`")
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin:/sbin")
    if missing := [name for name in (*PROGRAMS, "mosquitto") if not shutil.which(name)]:
        pytest.fail(
            f"{', '.join(missing)}: not installed; on Debian, install "
            "mosquitto iproute2 nftables util-linux vde-switch vde-wirefilter"
        )
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        pytest.fail("cannot make a network namespace; run this as root")
    with Network(tmp_path) as network:
        yield network

"""This test takes minutes and needs root, so it runs only when it is asked for."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from debian_root import cached_root
from machine import boot

PROJECT = Path(__file__).parents[2]
PROGRAMS = ("mmdebstrap", "mke2fs", "qemu-system-x86_64")


def gather(files):
    """Put in `files` all that the guest needs, since it has no network."""
    for folder in ("deploy", "tests/support", "tests/vm/guest"):
        shutil.copytree(PROJECT / folder, files / Path(folder).name)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", files, PROJECT], check=True)
    guest = ["--python-version=3.11", "--only-binary=:all:"]
    guest += [f"--platform=manylinux{glibc}_x86_64" for glibc in ("2014", "_2_28")]
    wanted = ["-r", PROJECT / "deploy/requirements/node.txt"]
    subprocess.run([*pip, "download", *guest, *wanted, "--dest", files / "wheels"], check=True)
    return files


def node_packages():
    lines = (PROJECT / "deploy/packages/node.txt").read_text().splitlines()
    return [name for line in lines for name in line.partition("#")[0].split()]


@pytest.fixture
def machine(request, tmp_path, monkeypatch):
    if not os.environ.get("SLOTWATCH_TEST_VM"):
        pytest.skip("takes minutes and needs root; run it with `make test-vm`")
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin:/sbin")
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        pytest.fail(
            f"{', '.join(missing)}: not installed; on Debian, install "
            "mmdebstrap e2fsprogs qemu-system-x86"
        )
    if os.geteuid():
        pytest.fail("cannot build a Debian root; run this as root")
    packages = ["mosquitto", "v4l-utils", *node_packages()]
    root = cached_root(request.config.cache.mkdir("debian"), packages)
    with boot(root, gather(tmp_path / "files"), tmp_path) as machine:
        yield machine
        machine.run("journalctl --no-pager --unit 'slotwatch*'")  # shown if the test has failed

"""These tests take minutes and need root, so they run only when they are asked for."""

import os
import shutil

import pytest
from debian_root import PROJECT, add_release

PACKAGES = {
    "mmdebstrap": "mmdebstrap",
    "mke2fs": "e2fsprogs",
    "qemu-system-x86_64": "qemu-system-x86",
    "qemu-system-arm": "qemu-system-arm",
    "fdtput": "device-tree-compiler",
    "depmod": "kmod",
    "cpio": "cpio",
    "ip": "iproute2",
    "mosquitto": "mosquitto",
}


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Return a folder for a guest's /mnt, with this checkout's installer, wheel and helpers."""
    if not os.environ.get("SLOTWATCH_TEST_VM"):
        pytest.skip("takes minutes and needs root; see `make test-vm`, `test-pi` and `test-roles`")
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin:/sbin")
    if missing := [package for name, package in PACKAGES.items() if not shutil.which(name)]:
        pytest.fail(f"programs are missing; on Debian, install {' '.join(missing)}")
    if os.geteuid():
        pytest.fail("cannot build a Debian root; run this as root")
    files = tmp_path / "files"
    for folder in (PROJECT / "tests/support", PROJECT / "tests/vm/guest"):
        shutil.copytree(folder, files / folder.name)
    add_release(PROJECT, files)
    return files

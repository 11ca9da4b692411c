"""A Debian 12 disk with a kernel, built from this machine's apt sources and kept between runs."""

import hashlib
import shutil
import subprocess
import tempfile
from pathlib import Path

SYSTEM = ["systemd-sysv", "udev", "kmod", "dbus", "linux-image-amd64", "tiny-initramfs"]
BOOT_MODULES = "virtio_pci,virtio_blk,crc32c_generic,ext4"
# All that changes from run to run is on a second disk, so that this one stays good.
AGENT_UNIT = """\
[Service]
ExecStartPre=mount -o ro /dev/vdb /mnt
ExecStart=python3 /mnt/guest/agent.py
"""


def cached_root(cache, packages):
    """Return a folder with `root.img`, `vmlinuz` and `initrd.img`. The first call takes minutes."""
    packages = sorted({*SYSTEM, *packages})
    recipe = repr((packages, BOOT_MODULES, AGENT_UNIT))
    folder = cache / hashlib.sha256(recipe.encode()).hexdigest()[:12]
    if not (folder / "root.img").exists():
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            tree = Path(scratch) / "root"
            bootstrap(tree, packages)
            pack(tree, folder)
    return folder


def bootstrap(tree, packages):
    places = [Path("/etc/apt/sources.list"), Path("/etc/apt/sources.list.d/debian.sources")]
    sources = [path for path in places if path.exists()]
    options = ["--variant=apt", "--dpkgopt=force-unsafe-io", f"--include={','.join(packages)}"]
    subprocess.run(["mmdebstrap", *options, "bookworm", tree, *sources], check=True)


def pack(tree, folder):
    units = tree / "etc/systemd/system"
    (units / "agent.service").write_text(AGENT_UNIT)
    (kernel,) = tree.glob("boot/vmlinuz-*")
    # Left to itself, mktirfs would choose the modules for the disk of this machine.
    options = ["-m", "no", "-M", "no", f"--include-modules={BOOT_MODULES}", "-o", "/boot/initrd"]
    version = kernel.name.removeprefix("vmlinuz-")
    subprocess.run(["chroot", tree, "mktirfs", *options, version], check=True)
    folder.mkdir(exist_ok=True)
    shutil.copy(kernel, folder / "vmlinuz")
    shutil.copy(tree / "boot/initrd", folder / "initrd.img")
    make_disk(tree, folder / "root.part", size="3G")
    (folder / "root.part").rename(folder / "root.img")


def make_disk(tree, image, *, size):
    subprocess.run(["mke2fs", "-q", "-F", "-t", "ext4", "-d", tree, image, size], check=True)

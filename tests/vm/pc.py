"""An emulated PC with Debian 12 and no network."""

import shutil

from debian_root import AGENT_UNIT, bootstrap, cached, chroot, listed, make_disk
from machine import KERNEL_OPTIONS, boot

SYSTEM = ["systemd-sysv", "udev", "kmod", "dbus", "linux-image-amd64", "tiny-initramfs"]
BOOT_MODULES = "virtio_pci,virtio_blk,crc32c_generic,ext4"
VENVS = {
    "node": ("/opt/slotwatch/venv", "--system-site-packages"),
    "controller": ("/opt/slotwatch/controller-venv", ""),
}


def pc_image():
    """Return a folder with `root.img`, `vmlinuz` and `initrd.img`. The first call takes minutes."""
    roles = [name for role in ("broker", *VENVS) for name in listed("packages", role)]
    packages = sorted({*SYSTEM, "v4l-utils", *roles})
    requirements = {role: listed("requirements", role) for role in VENVS}

    def build(folder, scratch):
        tree = scratch / "root"
        bootstrap(tree, "bookworm", packages, "--variant=apt")
        # Under emulation, pip would take far longer over these than the tests do.
        for role, (venv, option) in VENVS.items():
            wanted = " ".join(f"'{line}'" for line in requirements[role])
            chroot(tree, f"python3 -m venv {option} {venv}; {venv}/bin/pip install {wanted}")
        (tree / "etc/systemd/system/agent.service").write_text(AGENT_UNIT)
        (kernel,) = tree.glob("boot/vmlinuz-*")
        version = kernel.name.removeprefix("vmlinuz-")
        # Left to itself, mktirfs would choose the modules for the disk of this machine.
        chroot(tree, f"mktirfs -m no -M no --include-modules={BOOT_MODULES} -o /initrd {version}")
        shutil.copy(kernel, folder / "vmlinuz")
        shutil.copy(tree / "initrd", folder / "initrd.img")
        make_disk(tree, folder / "root.img", size="4G")

    return cached("pc", (packages, requirements, BOOT_MODULES, AGENT_UNIT), build)


def boot_pc(files, folder):
    """Return a context that yields a machine with `files` in /mnt."""
    image, disk = pc_image(), folder / "files.img"
    make_disk(files, disk, size="100M")
    command = [
        *("qemu-system-x86_64", "-accel", "tcg", "-cpu", "Nehalem", "-smp", "1", "-m", "1536"),
        *("-nic", "none", "-kernel", image / "vmlinuz", "-initrd", image / "initrd.img"),
        *("-append", f"root=/dev/vda console=ttyS0 mitigations=off tsc=reliable {KERNEL_OPTIONS}"),
        *("-drive", f"file={image / 'root.img'},format=raw,if=virtio"),
        *("-drive", f"file={disk},format=raw,if=virtio"),
    ]
    return boot(command, folder)


def plug_in_camera(pc):
    """Make /dev/video0, showing noise: a node would take vivid's other patterns for a card."""
    pc.run("modprobe vivid node_types=0x1 && udevadm settle")
    # Its lettering would hide half of so small a picture.
    pc.run("v4l2-ctl -c test_pattern=21,osd_text_mode=2 --set-fmt-video width=320,height=180")

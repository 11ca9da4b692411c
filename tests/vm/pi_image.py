"""A Debian 12 card for a Raspberry Pi 2, made without running an ARM program.

Configuring packages under emulation takes many minutes. So they are only unpacked, and the little
that their scripts would have done is done here.
"""

import shutil
import sys
import uuid
from pathlib import Path

from debian_root import AGENT_UNIT, bootstrap, cached, listed, make_disk, output, run

SYSTEM = ["?essential", "systemd-sysv", "udev", "kmod", "passwd", "iproute2", "busybox-static"]
KERNEL = "linux-image-armmp"
BOOT_MODULES = ["crc32c_generic", "ext4", "bcm2835_dma", "bcm2835", "mmc_block"]
BOARD_REVISION = "a21041"  # the firmware would supply it, and gpiozero needs it
WHEELS = [
    *("--python-version=3.11", "--only-binary=:all:", "--platform=linux_armv7l"),
    *(f"--platform=manylinux{glibc}_armv7l" for glibc in ("2014", "_2_28", "_2_31", "_2_34")),
]
VENV = "opt/slotwatch/venv"
INIT = """\
#!/busybox sh
/busybox mount -t devtmpfs none /dev
for module in /modules/*; do /busybox insmod $module; done
until /busybox mount -t ext4 /dev/mmcblk? /root; do /busybox sleep 1; done
/busybox cp -a /files/. /root/mnt
exec /busybox switch_root /root /sbin/init
"""


def pi_image():
    """Return a folder with `root.img`, `vmlinuz`, `board.dtb`, `wheels` and the tree `initrd`."""
    packages, requirements = listed("packages", "ledpi"), listed("requirements", "ledpi")

    def build(folder, scratch):
        tree = scratch / "root"
        merge = 'for d in bin lib sbin; do mkdir -p "$1/usr/$d"; ln -s "usr/$d" "$1/$d"; done'
        options = ("--variant=extract", "--arch=armhf", "--skip=check/qemu")
        bootstrap(tree, "bookworm", [*SYSTEM, KERNEL, *packages], *options, f"--setup-hook={merge}")
        configure(tree, packages)
        make_venv(tree, requirements, folder / "wheels")
        take_boot_files(tree, folder)
        make_disk(tree, folder / "root.img", size="2G")

    return cached("pi", (packages, requirements, AGENT_UNIT, Path(__file__).read_text()), build)


def configure(tree, packages):
    for name in ("passwd", "group"):
        shutil.copy(tree / f"usr/share/base-passwd/{name}.master", tree / "etc" / name)
    installed = "Status: install ok installed\nVersion: 0\nArchitecture: armhf\n"
    files = {
        "var/lib/dpkg/status": "".join(f"Package: {name}\n{installed}\n" for name in packages),
        "etc/machine-id": f"{uuid.uuid4().hex}\n",
        "etc/modprobe.d/qemu.conf": "blacklist cdc_subset\n",  # it would claim QEMU's adapter
        "etc/systemd/system/agent.service": AGENT_UNIT,
    }
    for name, text in files.items():
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        (tree / name).write_text(text)
    (tree / "mnt").mkdir(exist_ok=True)
    for slow in ("systemd-udev-trigger", "ldconfig", "systemd-journal-catalog-update"):
        (tree / f"etc/systemd/system/{slow}.service").symlink_to("/dev/null")
    run(sys.executable, "-m", "compileall", "-q", "-s", tree, "-p/", tree / "usr/lib/python3.11")


def make_venv(tree, requirements, wheels):
    """Make the daemons' venv, since compiling is slow there. lgpio is left to the installer."""
    venv = tree / VENV
    (venv / "bin").mkdir(parents=True)
    (venv / "bin/python").symlink_to("/usr/bin/python3")
    (venv / "pyvenv.cfg").write_text("home = /usr/bin\ninclude-system-site-packages = true\n")
    pip = (sys.executable, "-m", "pip", "--quiet")
    run(*pip, "download", *WHEELS, "--dest", wheels, *requirements)
    ready = [wheel for wheel in wheels.iterdir() if not wheel.name.startswith("lgpio")]
    ready += tree.glob("usr/share/python-wheels/pip-*.whl")
    target = venv / "lib/python3.11/site-packages"
    run(*pip, "install", *WHEELS, "--no-deps", "--target", target, *ready)
    for wheel in ready:
        wheel.unlink()


def take_boot_files(tree, folder):
    (kernel,) = tree.glob("boot/vmlinuz-*")
    version = kernel.name.removeprefix("vmlinuz-")
    shutil.copy(kernel, folder / "vmlinuz")
    board = folder / "board.dtb"
    shutil.copy(tree / f"usr/lib/linux-image-{version}/bcm2836-rpi-2-b.dtb", board)
    run("fdtput", "-p", "-t", "x", board, "/system", "linux,revision", BOARD_REVISION)

    initrd = folder / "initrd"
    for name in ("dev", "root", "modules"):
        (initrd / name).mkdir(parents=True)
    shutil.copy(tree / "bin/busybox", initrd)
    (initrd / "init").write_text(INIT)
    (initrd / "init").chmod(0o755)
    run("depmod", "--basedir", tree, version)
    needed = output("modprobe", "-d", tree, "-S", version, "--show-depends", "-a", *BOOT_MODULES)
    modules = dict.fromkeys(Path(word) for word in needed.split() if word.endswith(".ko"))
    for order, module in enumerate(modules):
        shutil.copy(module, initrd / f"modules/{order:02}-{module.name}")

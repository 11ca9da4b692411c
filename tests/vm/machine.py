"""An emulated PC with no network, which takes shell commands through a serial port."""

import json
import socket
import subprocess
from contextlib import contextmanager

from debian_root import make_disk

from support.waiting import wait_until

PATIENCE_SECONDS = 900
KERNEL_OPTIONS = "root=/dev/vda rw console=ttyS0 quiet panic=-1 systemd.wants=agent.service"


class Machine:
    def __init__(self, port):
        self._port = port

    def run(self, command):
        """Run `command` as root, and return what it printed. It must succeed."""
        __tracebackhide__ = True
        with socket.socket(socket.AF_UNIX) as line:
            line.settimeout(PATIENCE_SECONDS)
            line.connect(str(self._port))
            line.sendall(json.dumps(command).encode() + b"\n")
            status, output, errors = json.loads(line.makefile().readline())
        print(f"# {command}\n{output}{errors}", flush=True)
        assert status == 0, f"`{command}` ended with status {status}:\n{errors}"
        return output.strip()


@contextmanager
def boot(root, files, folder):
    """Yield a machine that has `files` in /mnt. Nothing that it writes reaches `root`."""
    console, port, disk = folder / "console.log", folder / "port", folder / "files.img"
    make_disk(files, disk, size="400M")
    console.write_text("")
    command = [
        *("qemu-system-x86_64", "-accel", "tcg", "-cpu", "Nehalem", "-smp", "1", "-m", "1024"),
        *("-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-snapshot"),
        *("-kernel", root / "vmlinuz", "-initrd", root / "initrd.img", "-append", KERNEL_OPTIONS),
        *("-drive", f"file={root / 'root.img'},format=raw,if=virtio"),
        *("-drive", f"file={disk},format=raw,if=virtio"),
        *("-serial", f"file:{console}", "-serial", f"unix:{port},server=on,wait=off"),
    ]

    def ready():
        text = console.read_text(errors="replace")
        assert qemu.poll() is None, f"QEMU has stopped:\n{text}"
        return "agent ready" in text

    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as qemu:
        try:
            wait_until(ready, timeout_seconds=PATIENCE_SECONDS)
            yield Machine(port)
        finally:
            qemu.kill()

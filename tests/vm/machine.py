"""A machine under QEMU, which takes shell commands through its console."""

import json
import socket
import subprocess
from contextlib import contextmanager

from support.waiting import wait_until

PATIENCE_SECONDS = 900
KERNEL_OPTIONS = (
    "rw quiet panic=-1 systemd.show_status=no systemd.getty_auto=no systemd.wants=agent.service "
    f"systemd.default_timeout_start_sec={PATIENCE_SECONDS} "
    "systemd.mask=timers.target"  # housekeeping would stall an emulated processor in mid-run
)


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
            answer = next(text for text in line.makefile("rb") if text.startswith(b"answer "))
        status, output, errors = json.loads(answer.removeprefix(b"answer "))
        print(f"# {command}\n{output}{errors}", flush=True)
        assert status == 0, f"`{command}` ended with status {status}:\n{errors}"
        return output.strip()

    def install(self, arguments, *, release="/mnt"):
        """Run the installer of the release in that folder, with its wheel."""
        __tracebackhide__ = True
        self.run(
            # Both would take minutes: the dependencies are there, and most modules go unused.
            "PIP_NO_DEPS=1 PIP_COMPILE=0 PIP_NO_INDEX=1 PIP_FIND_LINKS=/mnt/wheels "
            f"{release}/deploy/install.sh --wheel {release}/slotwatch-*.whl {arguments}"
        )

    def unit(self, name):
        """Return a unit's `SubState`, `MainPID` and `NRestarts`."""
        text = self.run(f"systemctl show {name} --property SubState,MainPID,NRestarts")
        return dict(line.split("=") for line in text.splitlines())

    def assert_serves(self, name, *, user):
        """Assert that a unit starts at boot, runs as `user` and has never failed."""
        state = self.unit(name)
        assert (state["SubState"], state["NRestarts"]) == ("running", "0")
        assert self.run(f"systemctl is-enabled {name}") == "enabled"
        assert self.run(f"stat --format %U /proc/{state['MainPID']}") == user


@contextmanager
def boot(command, folder):
    """Yield the machine that QEMU's `command` describes. Nothing that it writes reaches a disk."""
    console, port = folder / "console.log", folder / "port"
    console.write_text("")
    command = [
        *("setpriv", "--pdeathsig", "KILL", *command),
        *("-nodefaults", "-display", "none", "-no-reboot", "-snapshot", "-serial", "chardev:line"),
        *("-chardev", f"socket,id=line,path={port},server=on,wait=off,logfile={console}"),
    ]

    def ready():
        text = console.read_text(errors="replace")
        assert qemu.poll() is None, f"QEMU has stopped:\n{text}"
        return "agent ready" in text

    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as qemu:
        try:
            wait_until(ready, timeout_seconds=PATIENCE_SECONDS, poll_seconds=0.5)
            machine = Machine(port)
            yield machine
            machine.run("journalctl --no-pager --unit 'slotwatch*'")  # shown if a test has failed
        finally:
            qemu.kill()

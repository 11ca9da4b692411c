"""Words to put before a command, so that it finds its machine slept, paused or rebooted.

They give the process namespaces of its own, and change nothing for any other.
"""

import os
import subprocess
import time
import uuid

import pytest

from support.brokers import find_program

_BOOT_ID = "/proc/sys/kernel/random/boot_id"
_SECONDS_TO_BOOT = 5


def with_clocks_behind(seconds, clocks):
    """Have `clocks`, of "monotonic" and "boottime", show `seconds` less than they should."""
    return _allowed([*_unshare(), "--time", *(f"--{clock}={-seconds}" for clock in clocks)])


def rebooted(folder):
    """Have a new boot id, and clocks that began just now. `folder` takes a file."""
    boot = uuid.uuid4()
    (file := folder / f"boot-{boot}").write_text(f"{boot}\n")
    behind = with_clocks_behind(int(time.monotonic()) - _SECONDS_TO_BOOT, ["monotonic", "boottime"])
    script = f'mount --bind "$0" {_BOOT_ID} && exec "$@"'
    return _allowed([*behind, "--mount", "sh", "-c", script, file])


def _unshare():
    user = ["--map-root-user"] if os.geteuid() else []
    return [find_program("unshare"), *user, "--fork", "--kill-child"]


def _allowed(words):
    trial = subprocess.run([*words, "true"], capture_output=True, text=True, check=False)
    if trial.returncode:
        pytest.skip(f"time or mount namespaces are not allowed here: {trial.stderr.strip()}")
    return words

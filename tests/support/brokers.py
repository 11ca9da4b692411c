"""A real Mosquitto on loopback, for one test to use, kill and start again."""

import getpass
import os
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from support.waiting import wait_until


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def find_program(name):
    """Return a system program's path. Without it the test skips, or in CI fails."""
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return found


class Mosquitto:
    def __init__(self, folder, settings):
        self._program = find_program("mosquitto")
        self._process = None
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        folder.mkdir(parents=True, exist_ok=True)
        self.log = folder / f"mosquitto-{self.port}.log"
        self._config = self.log.with_suffix(".conf")
        lines = [
            # As root it would change user, and could no longer read the test's files.
            f"user {getpass.getuser()}",
            "set_tcp_nodelay true",
            f"listener {self.port} 127.0.0.1",
            *settings,
        ]
        self._config.write_text("\n".join(lines) + "\n")

    @property
    def pid(self):
        return self._process.pid

    def start(self):
        """Start the broker, on the same port each time, and wait until it listens."""
        with self.log.open("ab") as log:
            command = [self._program, "-c", self._config]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_until(self._listens)

    def kill(self):
        """End the broker with SIGKILL."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _listens(self):
        assert self._process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@contextmanager
def mosquitto(folder, *, settings=("allow_anonymous true",)):
    """Run a broker whose files are in `folder`; `settings` are lines of its configuration."""
    broker = Mosquitto(Path(folder), settings)
    try:
        broker.start()
        yield broker
    finally:
        broker.kill()

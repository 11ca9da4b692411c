"""`slotwatch serve` as a process."""

import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._runs import Client
from support.brokers import free_port
from support.waiting import wait_until

SLOTWATCH = Path(sys.executable).with_name("slotwatch")
TESTBED = '[targets]\na = { window = 2, pin = 17 }\n[sensors]\ncam1 = { covers = ["a"] }\n'


@contextmanager
def process(*words):
    environment = {k: v for k, v in os.environ.items() if k != "SLOTWATCH_TOKEN"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([SLOTWATCH, *words], env=environment, **pipes) as child:
        try:
            yield child
        finally:
            child.kill()


class Served:
    """A server with no devices, so that its runs wait until they are stopped."""

    def __init__(self, folder, testbed=TESTBED):
        self.file, self.state = folder / "bench.toml", folder / "state"
        self.file.write_text(testbed)
        self.url = f"http://127.0.0.1:{free_port()}"
        self.options = ["--server", self.url, "--state", str(self.state)]

    @contextmanager
    def started(self, broker, *more):
        words = ["--broker", broker.url, "--listen", self.url.removeprefix("http://")]
        with process("serve", self.file, *words, *more, "--state", self.state) as server:
            wait_until(lambda: self._answers(server))
            self.token = (self.state / "token").read_text().strip()
            with Client(self.url, self.token) as self.client:
                yield server

    def _answers(self, server):
        assert server.poll() is None, server.stderr.read()
        with suppress(httpx.TransportError):
            return httpx.get(f"{self.url}/healthz", trust_env=False, verify=False).is_success

    def command(self, *words, token=None):
        return CliRunner().invoke(app, [*words, *self.options], env={"SLOTWATCH_TOKEN": token})

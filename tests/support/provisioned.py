"""A rig's files as `slotwatch provision` writes them, with its Mosquitto running."""

import socket
import subprocess
from contextlib import contextmanager

from typer.testing import CliRunner

from slotwatch_controller._cli import app
from support.brokers import find_program, free_port
from support.waiting import wait_until


def provision(testbed, folder, url):
    result = CliRunner().invoke(
        app, ["provision", str(testbed), "--broker", url, "--out", str(folder)]
    )
    assert result.exit_code == 0, result.output
    return result


@contextmanager
def locked_broker(testbed, folder):
    """Provision `testbed` over TLS into `folder`, and run the broker as it was written."""
    port = free_port()
    provision(testbed, folder, f"mqtts://127.0.0.1:{port}")

    def listens():
        assert broker.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    command = [find_program("mosquitto"), "-c", folder / "broker" / "mosquitto.conf"]
    with subprocess.Popen(command) as broker:
        try:
            wait_until(listens)
            yield
        finally:
            broker.kill()

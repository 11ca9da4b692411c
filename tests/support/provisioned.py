"""A rig's files as `slotwatch provision` writes them, with its Mosquitto running."""

import socket
import subprocess
from contextlib import contextmanager

from typer.testing import CliRunner

from slotwatch_controller._cli import app
from support.brokers import NatsServer, find_program, free_port, loopback_hosts, running
from support.waiting import wait_until


def provision(testbed, folder, *urls):
    brokers = [f"--broker={url}" for url in urls]
    result = CliRunner().invoke(app, ["provision", str(testbed), *brokers, "--out", str(folder)])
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


def locked_cluster(testbed, folder):
    """Provision `testbed` for three NATS servers over TLS, and run them as they were written."""
    first, second = loopback_hosts(2)
    urls = [f"mqtts://{host}:{free_port()}" for host in (first, second, second)]
    provision(testbed, folder, *urls)
    return running(
        [NatsServer(url, f"nats-{n}.conf", folder / "broker") for n, url in enumerate(urls, 1)]
    )

"""Real brokers on loopback, for one test to use, kill and start again."""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest

from support.waiting import wait_until

NATS_CONFIGURATION = Path(__file__).parents[2] / "deploy" / "nats" / "nats-server.conf"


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


class BrokerProcess:
    def __init__(self, command, host, port, log, folder, environment=None):
        self.port, self.log = port, log
        self._command, self._host, self._folder = command, host, folder
        self._environment = os.environ | (environment or {})
        self._process = None

    @property
    def pid(self):
        return self._process.pid

    def start(self):
        """Start the broker, on the same port each time, and wait until it listens."""
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                self._command, stdout=log, stderr=log, cwd=self._folder, env=self._environment
            )
        wait_until(self._listens)

    def kill(self):
        """End the broker with SIGKILL."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _listens(self):
        assert self._process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex((self._host, self.port)) == 0


class Mosquitto(BrokerProcess):
    def __init__(self, folder, settings):
        program, port = find_program("mosquitto"), free_port()
        self.url = f"mqtt://127.0.0.1:{port}"
        folder.mkdir(parents=True, exist_ok=True)
        config = folder.absolute() / f"mosquitto-{port}.conf"
        lines = [
            # As root it would change user, and could no longer read the test's files.
            f"user {getpass.getuser()}",
            "set_tcp_nodelay true",
            f"listener {port} 127.0.0.1",
            *settings,
        ]
        config.write_text("\n".join(lines) + "\n")
        super().__init__(
            [program, "-c", config], "127.0.0.1", port, config.with_suffix(".log"), folder
        )


@contextmanager
def mosquitto(folder, *, settings=("allow_anonymous true",)):
    """Run a broker whose files are in `folder`; `settings` are lines of its configuration."""
    broker = Mosquitto(Path(folder), settings)
    try:
        broker.start()
        yield broker
    finally:
        broker.kill()


class NatsServer(BrokerProcess):
    """One member of a cluster. Its monitor says who is connected, and who leads JetStream."""

    def __init__(self, url, config, folder, environment=None):
        address = urlsplit(url)
        self.url, self._monitor = url, f"http://127.0.0.1:{(port := free_port())}"
        command = [find_program("nats-server"), "-c", config, "--http_port", str(port)]
        log = folder / f"nats-{port}.log"
        super().__init__(command, address.hostname, address.port, log, folder, environment)

    @property
    def clients(self):
        return self._ask("connz")["num_connections"]

    @property
    def leads(self):
        leader = self._ask("jsz").get("meta_cluster", {}).get("leader")
        return leader == self._ask("varz")["server_name"]

    def _ask(self, page):
        return httpx.get(f"{self._monitor}/{page}", trust_env=False).json()


def loopback_hosts(count):
    """Return addresses of this machine that no other test uses, so that any port is free there."""
    network = f"127.{1 + secrets.randbelow(254)}.{secrets.randbelow(256)}"
    return [f"{network}.{number}" for number in range(1, count + 1)]


@contextmanager
def running(members):
    """Run the members of a cluster, from the time at which they have chosen a leader."""
    with ExitStack() as stack:
        for member in members:
            stack.callback(member.kill)
            member.start()
        wait_until(
            lambda: any(each.leads for each in members), timeout_seconds=60, poll_seconds=0.1
        )
        yield members


def nats_cluster(folder):
    """Run three NATS servers from the configuration that is shipped."""
    hosts, port = loopback_hosts(3), free_port()
    routes = ", ".join(f"nats://{host}:6222" for host in hosts)

    def member(number, host):
        variables = {"NAME": f"member{number}", "STORE": f'"{folder}/store{number}"'}
        variables |= {"MQTT_LISTEN": f"{host}:{port}", "CLUSTER_LISTEN": f"{host}:6222"}
        variables["ROUTES"] = f"[{routes}]"
        return NatsServer(f"mqtt://{host}:{port}", NATS_CONFIGURATION, folder, variables)

    return running([member(number, host) for number, host in enumerate(hosts)])

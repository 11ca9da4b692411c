"""The link on a real Mosquitto, and on servers that misbehave."""

import asyncio
import gc
import os
import signal
import socket
import subprocess
import sys

import aiomqtt
import pytest

from slotwatch_protocol import Gone, Presence, _connection
from slotwatch_protocol._config import Broker
from slotwatch_protocol._link import Link
from slotwatch_protocol._topics import Topics
from support.brokers import find_program, mosquitto
from support.waiting import until

TOPICS = Topics("paper")
TOPIC = TOPICS.from_device("cam1", "gone")


def note(number):
    return Gone(process="p", connection=number)


def farewell(connection):
    return TOPIC, Gone(process="farewell", connection=connection)


class Peer(Link):
    """A link that hears every device, and remembers what it heard."""

    def __init__(self, broker, name="peer", **options):
        self.heard = []
        defaults = {
            "subscriptions": [TOPICS.from_devices],
            "on_message": lambda _, message: self.heard.append(message),
        }
        broker = Broker.from_url(broker) if isinstance(broker, str) else broker
        super().__init__(broker, TOPICS, client_id=name, **defaults | options)


@pytest.fixture
def broker(tmp_path):
    with mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture(autouse=True)
def _asyncio_has_no_complaint(caplog):
    yield
    assert [r.getMessage() for r in caplog.get_records("call") if r.name == "asyncio"] == []


def sockets_to(port):
    found = []
    for sock in gc.get_objects():
        try:
            if type(sock) is socket.socket and sock.getpeername()[1:] == (port,):
                found.append(sock)
        except OSError:
            continue
    return found


async def test_it_starts_before_the_broker_and_resubscribes_after_a_restart(broker):
    broker.kill()
    link = Peer(broker.url, on_connect=lambda: link.send(TOPIC, note(link.connection)))
    async with link:
        await until(lambda: "refused" in (link.problem or ""))
        link.send(TOPIC, note(999))
        broker.start()
        await until(lambda: link.heard)
        first = link.connection
        assert (link.connected, link.problem) == (True, None)
        broker.kill()
        await until(lambda: link.problem and not link.connected)
        broker.start()
        await until(lambda: len(link.heard) == 2)
        assert link.heard == [note(first), note(link.connection)]
        assert link.connection > first


async def test_leaving_even_by_an_exception_flushes_and_says_farewell_once(broker):
    async def work():
        async with Peer(broker.url, "cam1", subscriptions=[], farewell=farewell) as link:
            await until(lambda: link.connected)
            for number in range(500):
                link.send(TOPIC, note(number))
            raise KeyError

    async with Peer(broker.url) as watcher:
        await until(lambda: watcher.connected)
        with pytest.raises(KeyError):
            await work()
        await until(lambda: "cam1 disconnected" in broker.log.read_text())
        watcher.send(TOPIC, note(999))
        await until(lambda: note(999) in watcher.heard)
        assert watcher.heard == [*map(note, range(500)), farewell(1)[1], note(999)]


async def test_a_broken_connection_leaves_a_will_that_names_it(broker):
    async with Peer(broker.url, farewell=farewell) as link:
        await until(lambda: link.connected)
        (sock,) = sockets_to(broker.port)
        assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        async with Peer(broker.url, "watcher") as watcher:
            await until(lambda: watcher.connected)
            sock.shutdown(socket.SHUT_RDWR)
            await until(lambda: watcher.heard and link.connection == 2)
            assert watcher.heard == [farewell(1)[1]]


async def test_retained_and_malformed_messages_and_failing_callbacks_stop_nothing(broker, caplog):
    def on_message(name, message):
        seen.append((name, message))
        raise RuntimeError("a fault of ours")

    seen = []
    async with aiomqtt.Client("127.0.0.1", broker.port) as other:
        await other.publish(TOPIC, note(0).model_dump_json(), qos=1, retain=True)
        async with Peer(broker.url, on_message=on_message, on_connect=lambda: 1 / 0) as link:
            await until(lambda: link.connected)
            for payload in ["hunter2"] * 50 + [note(n).model_dump_json() for n in (1, 2)]:
                await other.publish(TOPIC, payload)
            await until(lambda: len(seen) >= 2)
            assert (seen, link.connection) == ([("cam1", note(1)), ("cam1", note(2))], 1)
    assert caplog.text.count("dropped a message") == 1
    assert "a fault of ours" in caplog.text
    assert "hunter2" not in caplog.text


async def test_what_cannot_be_sent_is_dropped(broker, caplog):
    async with Peer(broker.url) as link:
        await until(lambda: link.connected)
        link.send(TOPIC, Gone.model_construct(process="x" * 1_000_000, connection=0))
        link.send(TOPIC, Gone.model_construct(process="\udc80", connection=0))
        link.send("#", note(0))
        link.send(TOPIC, note(1))
        assert await until(lambda: link.heard) == [note(1)]
    assert "over the limit" in caplog.text


async def test_a_frozen_broker_bounds_the_queue_and_cannot_hold_up_leaving(broker, caplog):
    bulky = Presence.model_construct(process="p", host="x" * 900_000, run="r", age_seconds=0.0)

    def overflows():
        link.send(TOPICS.controller("presence"), bulky)
        return "not keeping up" in caplog.text

    async with asyncio.timeout(20), Peer(broker.url) as link:
        await until(lambda: link.connected)
        os.kill(broker.pid, signal.SIGSTOP)
        await until(overflows)
        os.kill(broker.pid, signal.SIGCONT)
        await until(lambda: link.send(TOPIC, note(1)) or link.heard)
        assert link.connection == 1
        os.kill(broker.pid, signal.SIGSTOP)
        for _ in range(15):
            overflows()
    assert sockets_to(broker.port) == []


async def test_a_silent_broker_is_noticed_and_no_attempt_leaks_its_socket(broker, monkeypatch):
    monkeypatch.setattr(_connection, "KEEPALIVE_SECONDS", 1)
    async with Peer(broker.url) as link:
        await until(lambda: link.connected)
        monkeypatch.setattr(_connection, "ANSWER_SECONDS", 0.05)
        os.kill(broker.pid, signal.SIGSTOP)
        await until(lambda: "timed out" in (link.problem or ""))
    await until(lambda: not sockets_to(broker.port))


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
async def test_a_link_moves_to_the_next_member_that_works(broker, tmp_path, monkeypatch, ending):
    monkeypatch.setattr(_connection, "KEEPALIVE_SECONDS", 1)
    with mosquitto(tmp_path) as dead, mosquitto(tmp_path) as spare:
        dead.kill()
        cluster = Broker.from_url(broker.url, dead.url, spare.url)
        async with Peer(cluster, "mover") as link, Peer(spare.url, "watcher") as watcher:
            await until(lambda: link.connected and watcher.connected)
            assert "mover" in broker.log.read_text()
            os.kill(broker.pid, ending)
            await until(lambda: link.send(TOPIC, note(1)) or (link.heard and watcher.heard))
            async with Peer(cluster, "second") as second:
                await until(lambda: second.connected)
                assert second.connection == 1  # it did not wait for the lost members again
            broker.kill()
            spare.kill()
            await until(lambda: all(url in (link.problem or "") for url in cluster.urls))
            dead.start()
            await until(lambda: link.connected)


async def test_cancelling_at_any_step_ends_the_link_and_closes_its_socket(broker):
    async def work():
        async with Peer(broker.url, farewell=farewell) as link:
            while True:
                link.send(TOPIC, note(0))
                await asyncio.sleep(0)

    for steps in range(60):
        task = asyncio.create_task(work())
        for _ in range(steps):
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task], timeout=10)
        assert task.cancelled()
    await until(lambda: not sockets_to(broker.port) and len(asyncio.all_tasks()) == 1)


async def test_a_refused_login_is_never_taken_for_a_connection(tmp_path, caplog):
    passwords = tmp_path / "passwords"
    command = [find_program("mosquitto_passwd"), "-b", "-c", passwords, "cam1", "right"]
    subprocess.run(command, check=True)
    with mosquitto(tmp_path, settings=[f"password_file {passwords}"]) as broker:
        async with (
            Peer(broker.url.replace("//", "//cam1:hunter2@"), "wrong") as wrong,
            Peer(broker.url.replace("//", "//cam1:right@")) as right,
        ):
            await until(lambda: right.connected and broker.log.read_text().count("authori") >= 3)
            assert (wrong.connected, wrong.connection) == (False, 0)
            assert "refused the login" in wrong.problem
    assert "hunter2" not in caplog.text


async def test_tls_needs_a_trusted_certificate_for_the_right_host(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=broker"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([find_program("openssl"), *request.split(), *names, *files], check=True)
    settings = ["allow_anonymous true", f"keyfile {key}", f"certfile {certificate}"]
    with mosquitto(tmp_path, settings=settings) as broker:
        url = f"mqtts://127.0.0.1:{broker.port}"
        async with (
            Peer(Broker(url=url, ca_file=certificate)) as trusting,
            Peer(Broker(url=f"mqtts://localhost:{broker.port}", ca_file=certificate)) as misnamed,
            Peer(Broker(url=url, ca_file=key)) as unreadable,
            Peer(url) as untrusting,
            Peer(broker.url) as plain,
        ):
            failing = [misnamed, unreadable, untrusting, plain]
            await until(lambda: trusting.connected and all(link.problem for link in failing))
            for number in range(2000):
                trusting.send(TOPIC, note(number))
                await asyncio.sleep(0)
            await until(lambda: note(1999) in trusting.heard)
            assert "mismatch" in misnamed.problem
            assert "certificate verify failed" in untrusting.problem
            assert "expects mqtts://" in plain.problem


def test_importing_the_link_does_not_load_aiomqtt():
    program = "import sys, slotwatch_protocol._link; sys.exit('aiomqtt' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0

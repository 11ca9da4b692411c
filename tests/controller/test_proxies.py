"""`--server` under the proxy variables that people really have."""

import os
import socket
import socketserver
import sys
import threading
from contextlib import contextmanager

import httpcore  # noqa: F401  it looks for socksio once, so before any test hides that
import pytest

from slotwatch_controller._errors import InputError
from slotwatch_controller._runs import _proxy
from slotwatch_controller._runs._client import Client, UnreachableError

FAR = "http://rig.test:8080"


def answer_http(connection):
    """Answer a request with its own first line."""
    with connection.makefile("rb") as request:
        first, *_ = iter(request.readline, b"\r\n")
    body = b'{"asked": "%s"}' % first.strip()
    connection.sendall(b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body))


def answer_socks(connection):
    """Speak SOCKS5, and then stand in for the server that was asked for."""
    assert connection.recv(3) == b"\x05\x01\x00"
    connection.sendall(b"\x05\x00")
    assert connection.recv(99) == b"\x05\x01\x00\x03\x08rig.test" + (8080).to_bytes(2)
    connection.sendall(b"\x05\x00\x00\x01" + bytes(6))
    answer_http(connection)


@contextmanager
def serving(answer, host="127.0.0.1"):
    with socketserver.TCPServer((host, 0), lambda connection, *_: answer(connection)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"{host}:{server.server_address[1]}"
        finally:
            server.shutdown()


def ask(url):
    with Client(url, "token") as client:
        return client.state()["asked"]


@pytest.fixture(autouse=True)
def _no_proxy_and_no_way_out(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)

    def resolve(host, *arguments, real=socket.getaddrinfo):
        if not (host.startswith("127.") or host == "localhost"):
            raise socket.gaierror(f"went straight to {host}")
        return real(host, *arguments)

    monkeypatch.setattr(socket, "getaddrinfo", resolve)


@pytest.mark.parametrize(
    "proxy", ["socks5://proxy.test:1080", "socks4://proxy.test:1080", "http://["]
)
@pytest.mark.parametrize(("host", "name"), [("127.0.0.1", "localhost"), ("127.0.1.1",) * 2])
def test_loopback_uses_no_proxy(monkeypatch, proxy, host, name):
    for variable in ("ALL_PROXY", "http_proxy", "HTTPS_PROXY"):
        monkeypatch.setenv(variable, proxy)
    monkeypatch.setitem(sys.modules, "socksio", None)
    with serving(answer_http, host) as address:
        assert ask(f"http://{address.replace(host, name)}") == "GET /api/v1/state HTTP/1.1"


@pytest.mark.parametrize("scheme", ["socks", "socks5", "socks5h"])
def test_a_server_elsewhere_is_reached_through_socks(monkeypatch, scheme):
    with serving(answer_socks) as address:
        monkeypatch.setenv("all_proxy", f"{scheme}://{address}/")
        assert ask(FAR) == "GET /api/v1/state HTTP/1.1"


def test_the_schemes_own_proxy_comes_first_and_the_others_do_not_matter(monkeypatch):
    with serving(answer_http) as address:
        monkeypatch.setenv("HTTP_PROXY", address)
        monkeypatch.setenv("ALL_PROXY", "socks4://proxy.test:1080")
        monkeypatch.setenv("NO_PROXY", "[::1],fd00::/8")
        assert ask(FAR) == f"GET {FAR}/api/v1/state HTTP/1.1"


@pytest.mark.parametrize(
    ("url", "exempt"),
    [(FAR, "*"), (FAR, "a, .test"), (FAR, "rig.test:8080"), ("http://192.0.2.7", "192.0.2.0/24")],
)
def test_no_proxy_is_honoured(monkeypatch, url, exempt):
    monkeypatch.setenv("ALL_PROXY", "socks4://proxy.test:1080")
    monkeypatch.setenv("no_proxy", exempt)
    with pytest.raises(UnreachableError, match="went straight to"):
        ask(url)


@pytest.mark.parametrize(
    ("proxy", "words"),
    [
        ("socks5://me:hunter2@proxy.test:1080", "pip install socksio"),
        ("socks4://me:hunter2@proxy.test:1080", "socks5://"),
        ("http://me:hunter2/@proxy.test:99999", "mend it"),
    ],
)
def test_a_proxy_that_cannot_be_used_is_named_without_its_password(monkeypatch, proxy, words):
    monkeypatch.setenv("ALL_PROXY", proxy)
    monkeypatch.setitem(sys.modules, "socksio", None)
    with pytest.raises(InputError, match=f"ALL_PROXY .*{words}.* NO_PROXY") as caught:
        ask(FAR)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    "answer",
    [
        pytest.param(lambda connection: connection.recv(9), id="hangs up"),
        pytest.param(lambda connection: connection.recv(9) and connection.recv(9), id="silent"),
        pytest.param(lambda connection: connection.sendall(b"HTTP/1.0 400 No\r\n\r\n"), id="HTTP"),
    ],
)
def test_a_socks_proxy_that_does_not_work_is_named(monkeypatch, answer):
    monkeypatch.setattr(_proxy, "_HANDSHAKE_SECONDS", 0.1)
    with serving(answer) as address:
        monkeypatch.setenv("ALL_PROXY", f"socks5://{address}")
        with pytest.raises(UnreachableError, match="through the proxy in ALL_PROXY"):
            ask(FAR)

"""Cameras on the network that are busy, slow, moved, or particular about how they are reached."""

import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import pytest
from PIL import Image

from slotwatch_node._camera import load_camera
from slotwatch_node._errors import CameraError, CameraSetupError
from support.cameras import rtsp, rtsp_udp, rtsps
from support.cameras.certificates import factory_certificate
from support.cameras.snapshot import serving, snapshot

WRONG_PIN = {"fingerprint": "sha256:" + "0" * 64}


@contextmanager
def web_camera(answer=snapshot, **habits):
    with serving(answer, **habits) as server:
        server.show(Image.effect_noise((64, 48), 40))
        yield server


def capture(address, *options, **limits):
    camera = load_camera(address, *options)
    try:
        return camera.capture(time.monotonic(), **limits)
    finally:
        camera.release()


def redirect_to(url):
    return lambda request, _: request.begin({"Location": url, "Set-Cookie": "id=1"}, status=302)


@pytest.fixture
def certificate(tmp_path):
    return factory_certificate(tmp_path)


@pytest.mark.parametrize("scheme", ["http", "socks5", "socks4"])
def test_a_camera_is_never_asked_through_a_proxy(monkeypatch, scheme):
    with web_camera() as server, web_camera() as proxy:
        for variable in ("all_proxy", "http_proxy"):
            monkeypatch.setenv(variable, f"{scheme}://{urlsplit(proxy.address).netloc}")
        monkeypatch.setenv("no_proxy", "")
        assert capture(server.address).picture == server.jpeg
        assert proxy.requests == []


def test_a_pin_may_be_written_as_openssl_prints_it(certificate):
    pin = "SHA256:" + bytes.fromhex(certificate.fingerprint[7:]).hex(":").upper()
    with web_camera(certificate=certificate) as server:
        assert capture(server.address, {"fingerprint": pin}).picture == server.jpeg


@pytest.mark.parametrize("options", [(), (WRONG_PIN,)], ids=["no pin", "wrong pin"])
def test_an_untrusted_camera_is_sent_nothing_and_its_fingerprint_is_shown(options, certificate):
    with web_camera(certificate=certificate) as server:
        with pytest.raises(CameraSetupError, match="camera_options") as caught:
            capture(server.address, *options)
        assert certificate.fingerprint in str(caught.value)
        assert server.requests == []


@pytest.mark.parametrize(
    ("scheme", "pin", "message"),
    [
        ("http", WRONG_PIN["fingerprint"], "use https://"),
        ("rtsp", WRONG_PIN["fingerprint"], "takes no option 'fingerprint'"),
        ("https", "", "64 hexadecimal digits"),
        ("rtsps", "sha256:12", "64 hexadecimal digits"),
    ],
)
def test_a_pin_is_never_ignored(scheme, pin, message):
    with pytest.raises(CameraError, match=message):
        load_camera(f"{scheme}://127.0.0.1/", {"fingerprint": pin})


def misbehave(how, request, jpeg):
    if isinstance(how, int):
        request.begin({}, status=how)
    elif how == "reset":
        request.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        socket.close(request.connection.detach())
    elif how != "hang up":
        request.begin({"Content-Length": len(jpeg)} if how == "short" else {})
        request.wfile.write(jpeg[: len(jpeg) // 2])


@pytest.mark.parametrize("how", [429, 502, 503, 504, "hang up", "reset", "short", "no length"])
def test_a_passing_fault_is_ridden_out_and_the_frame_dated_from_the_last_request(how):
    asked = []

    def answer(request, server):
        asked.append(time.monotonic())
        if len(asked) > 2:
            snapshot(request, server)
        else:
            misbehave(how, request, server.jpeg)

    with web_camera(answer) as server:
        frame = capture(server.address)
    assert frame.picture == server.jpeg
    assert asked[1] < frame.requested < asked[2]


@pytest.mark.parametrize(
    ("status", "headers", "most"), [(503, {}, 4), (503, {"Retry-After": 60}, 3), (404, {}, 1)]
)
def test_a_camera_is_asked_only_a_few_times_in_its_slot(status, headers, most):
    with web_camera(
        lambda request, _: request.begin(headers, status=status), login=False
    ) as server:
        with pytest.raises(CameraError, match=f"HTTP {status}"):
            capture(server.url, retry_until=time.monotonic() + 0.75)
        assert 1 <= len(server.requests) <= most


@pytest.mark.parametrize("status", [401, 403, 404, 500, 503])
def test_a_refusal_is_told_from_a_fault_that_may_pass(status):
    with (
        web_camera(lambda request, _: request.begin({}, status=status)) as server,
        pytest.raises(CameraError) as caught,
    ):
        capture(server.address, retry_until=0)
    assert isinstance(caught.value, CameraSetupError) == (status < 500)


def test_a_busy_camera_is_not_asked_again_once_its_slot_is_over():
    with web_camera(lambda request, _: request.begin({}, status=503), login=False) as server:
        with pytest.raises(CameraError, match="busy"):
            capture(server.url, retry_until=time.monotonic())
        assert len(server.requests) == 1


@pytest.mark.parametrize("secure", [False, True], ids=["http", "https to http"])
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "admin:secret@127.0.0.1"])
def test_a_redirect_elsewhere_is_followed_with_no_login(host, secure, certificate):
    with web_camera(login=False) as other:
        answer = redirect_to(other.url.replace("127.0.0.1", host))
        with web_camera(answer, certificate=certificate if secure else None) as server:
            options = [server.options] if secure else []
            assert capture(server.address, *options).picture == other.jpeg
    assert [(seen["Authorization"], seen["Cookie"]) for seen in other.requests] == [(None, None)]


def test_another_server_that_asks_for_the_login_is_not_given_it():
    with web_camera() as other, web_camera(redirect_to(other.url)) as server:
        with pytest.raises(CameraError, match=f"redirects to .*:{other.server_port}.*login"):
            capture(server.address)
        assert [seen["Authorization"] for seen in other.requests] == [None]


def test_a_pin_does_not_vouch_for_another_server(certificate):
    with (
        web_camera(certificate=certificate, login=False) as other,
        web_camera(redirect_to(other.url), certificate=certificate) as server,
    ):
        with pytest.raises(CameraError, match=r"redirects to .* not trusted"):
            capture(server.address, server.options)
        assert other.requests == []


@pytest.mark.parametrize(
    ("location", "message"), [("/again", "over 5 times"), ("ftp://127.0.0.1/", "no web address")]
)
def test_a_redirect_that_leads_nowhere_is_given_up(location, message):
    with web_camera(redirect_to(location)) as server, pytest.raises(CameraError, match=message):
        capture(server.address)


def test_a_camera_may_take_over_ten_seconds_to_wake(tmp_path):
    def wake(request, server):
        time.sleep(10.5)
        snapshot(request, server)

    with (
        web_camera(wake) as server,
        rtsp.staged(tmp_path, key_frame_seconds=10.5) as stream,
        ThreadPoolExecutor() as pool,
    ):
        still, video = (pool.submit(capture, slow.address) for slow in (server, stream))
        assert (still.exception(), video.exception()) == (None, None)
        assert still.result().picture == server.jpeg
        assert video.result().picture.size == (320, 240)


def test_a_silent_camera_is_given_up_at_the_deadline():
    with closing(socket.create_server(("127.0.0.1", 0))) as silent:
        for scheme in ("http", "https", "rtsp"):
            # Loading a driver may take longer than the deadline allows.
            camera = load_camera(f"{scheme}://127.0.0.1:{silent.getsockname()[1]}/")
            with pytest.raises(CameraError, match=r" 0\.\d+ s"):
                camera.capture(time.monotonic(), deadline=time.monotonic() + 0.5)
            camera.release()


def test_a_camera_that_refused_tcp_is_next_asked_for_udp(tmp_path):
    with rtsp_udp.staged(tmp_path) as stage:
        camera = load_camera(stage.address)
        for connections in (2, 3):
            camera.capture(time.monotonic())
            camera.release()
            assert len(stage.requests()) == connections


def test_rtsps_refuses_a_wrong_pin_and_warns_of_none(tmp_path, caplog):
    with rtsps.staged(tmp_path) as stage:
        with pytest.raises(CameraSetupError, match=stage.options["fingerprint"]):
            capture(stage.address, WRONG_PIN)
        assert stage.requests() == []
        assert capture(stage.address).picture.size == (320, 240)
        assert stage.requests()
    assert stage.options["fingerprint"] in caplog.text

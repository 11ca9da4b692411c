"""The API's guards, errors, stream and metrics, over a real service whose broker is absent."""

import asyncio
import json
import re
import time

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from slotwatch_controller._service import Service
from slotwatch_controller._testbed import read_testbed
from slotwatch_controller._web import create_app
from slotwatch_controller._web._feed import Feed
from slotwatch_protocol import Broker
from support.brokers import free_port

TOKEN = "a-token-for-these-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
READ_TOKEN = "one-that-can-only-look"
PASSWORD = "the-cameras-password"
ODD = 'a/#"<b>\\'
OUT = {"camera": ODD, "out": True}


@pytest.fixture
async def service(tmp_path):
    file = tmp_path / "bench.json"
    address = f"http://user:{PASSWORD}@127.0.0.1/"
    sensor = {"covers": [ODD], "camera": address, "power": {"on": address, "off": f"{address}0"}}
    tables = {"targets": {ODD: {"window": 2}}, "sensors": {ODD: sensor}}
    file.write_text(json.dumps(tables))
    broker = Broker.from_url(f"mqtt://127.0.0.1:{free_port()}")
    async with Service(read_testbed(file), broker, tmp_path / "state") as service:
        yield service


def browser(service, token=TOKEN, url="http://127.0.0.1:8080"):
    return httpx.AsyncClient(
        transport=httpx.ASGITransport(create_app(service, token, READ_TOKEN)), base_url=url
    )


@pytest.fixture
def web(service):
    return browser(service)


async def log_in(web, token=TOKEN):
    return await web.post("/api/v1/login", json={"token": token})


async def routes_of(web):
    paths = (await web.get("/openapi.json", headers=BEARER)).json()["paths"]
    return {(method, path) for path, methods in paths.items() for method in methods}


async def test_every_route_but_the_open_ones_needs_the_token(web):
    routes = await routes_of(web)
    assert {("get", "/metrics"), ("delete", "/api/v1/lease/{lease}")} < routes
    routes |= {("get", "/openapi.json"), ("get", "/docs"), ("get", "/api/v1/yet-to-come")}
    wrong = [{"Authorization": f"Bearer {TOKEN}x"}, {"Cookie": "slotwatch_8080=99999999999.a.b"}]
    for headers in [{}, {"Authorization": "Bearer"}, *wrong]:
        admitted = set()
        for method, path in routes:
            answer = await web.request(method, re.sub("{.*?}", "csv", path), headers=headers)
            if answer.status_code != 401:
                admitted.add(path)
        assert admitted == {"/healthz", "/api/v1/login"}


@pytest.fixture(params=["bearer", "password", "cookie"])
async def reader(request, service):
    """A client that has only the read-only token."""
    reader = browser(service)
    reader.headers["X-Slotwatch"] = "1"
    if request.param == "bearer":
        reader.headers["Authorization"] = f"Bearer {READ_TOKEN}"
    elif request.param == "password":
        reader.auth = "anyone", READ_TOKEN
    else:
        await log_in(reader, READ_TOKEN)
    return reader


async def test_the_read_only_token_is_refused_on_every_route_that_changes_anything(web, reader):
    own_session = {("post", "/api/v1/login"), ("post", "/api/v1/logout")}
    changing = {route for route in await routes_of(web) if route[0] != "get"} - own_session
    assert {("post", "/api/v1/stop"), ("put", "/api/v1/maintenance")} < changing
    for method, path in changing | {("patch", "/api/v1/yet-to-come")}:
        answer = await reader.request(method, re.sub("{.*?}", "x", path), json=OUT)
        assert (answer.status_code, "only look" in answer.text) == (403, True), path
    assert (await reader.get("/api/v1/access")).json() == {"read_only": True}
    assert (await web.get("/api/v1/access", headers=BEARER)).json() == {"read_only": False}


async def test_reading_any_route_changes_nothing_and_shows_no_secret(service, web, reader):
    lease = service.acquire("job 7")["lease"]
    waiting = service.acquire("job 8")["lease"]
    before = service.state()
    feed = await anext(Feed(service.state).listen())  # the route's own stream has no end
    said = feed.decode()
    for method, path in await routes_of(web) - {("get", "/api/v1/events")}:
        if method == "get":
            answer = await reader.get(re.sub("{.*?}", "csv", path), params={"target": ODD})
            assert answer.status_code in (200, 400, 404), path
            said += f"{answer.headers}{answer.text}"
    assert "user:***@" in said
    assert [secret for secret in (TOKEN, PASSWORD, lease, waiting) if secret in said] == []
    for key in ("activity", "run", "queue"):
        assert service.state()[key] == before[key]


async def test_a_reader_can_log_out_and_a_password_never_writes(web):
    await log_in(web, READ_TOKEN)
    assert (await web.post("/api/v1/logout", headers={"X-Slotwatch": "1"})).status_code == 200
    assert (await web.get("/api/v1/state")).status_code == 401
    assert (await web.get("/api/v1/state", auth=("anyone", TOKEN))).status_code == 401
    for garbled in (b"Basic", b"Basic a", b"Basic \xff"):
        assert (await web.get("/metrics", headers={"Authorization": garbled})).status_code == 401


async def test_the_cookie_writes_only_from_the_console_and_until_logout(web):
    cookie = (await log_in(web)).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=strict" in cookie
    assert TOKEN not in cookie
    ours = {"X-Slotwatch": "1", "Origin": "http://127.0.0.1:8080"}
    for headers, status in [
        ({}, 403),
        (ours | {"Origin": "http://127.0.0.1:8081"}, 403),
        (ours | {"Sec-Fetch-Site": "same-site"}, 403),
        (ours, 200),
    ]:
        answer = await web.put("/api/v1/maintenance", json=OUT, headers=headers)
        assert answer.status_code == status
    assert answer.json() == {"maintenance": [ODD]}
    await web.post("/api/v1/logout", headers=ours)
    again = await web.get("/api/v1/state", headers={"Cookie": cookie.partition(";")[0]})
    assert again.status_code == 401


async def test_a_cookie_outlives_a_restart_but_not_its_token_or_week(service, web, monkeypatch):
    cookie = {"Cookie": (await log_in(web)).headers["set-cookie"].partition(";")[0]}
    assert (await browser(service).get("/metrics", headers=cookie)).status_code == 200
    assert (await browser(service, "new").get("/metrics", headers=cookie)).status_code == 401
    later = time.time() + 8 * 24 * 3600
    monkeypatch.setattr(time, "time", lambda: later)
    assert (await web.get("/metrics", headers=cookie)).status_code == 401


async def test_failed_logins_are_limited_and_never_lock_out_the_token(web):
    statuses = [(await log_in(web, "wröng")).status_code for _ in range(12)]
    assert statuses == [401] * 10 + [429] * 2
    assert (await log_in(web)).status_code == 200


async def test_a_large_body_is_refused_though_its_length_is_not_declared(web):
    async def chunks():
        for _ in range(100):
            yield b" " * 1024

    assert (await web.post("/api/v1/login", content=chunks())).status_code == 413


@pytest.mark.parametrize(
    ("path", "body", "named"),
    [
        ("runs", {"slots": 0}, "slots"),
        ("runs", {"slot": 1}, "slot"),
        ("runs", {"schedule_file": "x"}, "schedule_file"),
        ("login", {"tokn": TOKEN}, "token"),
    ],
)
async def test_bad_input_is_named_and_not_repeated(web, path, body, named):
    answer = await web.post(f"/api/v1/{path}", json=body, headers=BEARER)
    assert answer.status_code == 400
    assert named in answer.json()["detail"]
    assert TOKEN not in answer.text


async def test_a_rig_that_another_holds_is_busy(web):
    await web.post("/api/v1/lease", json={"holder": "job 7"}, headers=BEARER)
    answer = await web.post("/api/v1/runs", headers=BEARER)
    assert answer.status_code == 409
    assert "job 7" in answer.json()["detail"]


async def test_metrics_name_an_overdue_target(service, web, monkeypatch):
    state = service.state() | {"overdue": [ODD]}
    monkeypatch.setattr(service, "state", lambda: state)
    families = text_string_to_metric_families((await web.get("/metrics", headers=BEARER)).text)
    samples = {family.name: family.samples for family in families}
    assert [(s.labels["target"], s.value) for s in samples["slotwatch_target_overdue"]] == [
        (ODD, 1)
    ]
    assert [s.value for s in samples["slotwatch_broker_connected"]] == [0]


async def test_listeners_share_one_state_and_end_when_the_feed_closes():
    numbers = iter(range(100))
    feed = Feed(lambda: next(numbers))
    listeners = [feed.listen() for _ in range(10)]
    assert {(await anext(each)).split(b"\n")[0] for each in listeners} == {b"data: 0"}
    waiting = asyncio.gather(*(anext(each, None) for each in listeners))
    feed.close()
    assert await waiting == [None] * 10


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("duty?midnight=5", "two or more midnights"),
        ("duty?midnight=5&midnight=4", "earliest first"),
        ("duty?midnight=5&midnight=nan", "query.midnight.1"),
        ("duty/gaps?target=x&since=0&until=1", "has a target 'x'"),
    ],
)
async def test_a_bad_question_about_duty_is_explained(web, query, words):
    answer = await web.get(f"/api/v1/{query}", headers=BEARER)
    assert answer.status_code == 400
    assert words in answer.json()["detail"]

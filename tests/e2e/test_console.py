"""The console in Chromium, at a sub-path behind nginx with the configuration that is shipped."""

import json
import re
import socket
import time
import tomllib
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from slotwatch_controller._judge import EXIT_STATUS
from slotwatch_controller._runs import Client
from slotwatch_controller._store import open_store
from slotwatch_controller._testbed import read_testbed
from slotwatch_sim._faults import Fault
from slotwatch_sim._rig import SimulatedRig
from support.brokers import find_program, free_port
from support.nginx import nginx
from support.stored_runs import make_spec, write_duty
from support.waiting import wait_until

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"
TOKEN, READ_TOKEN = "the-token-of-the-console-test", "the-token-that-can-only-look"
PATIENCE_MS = 40_000
#: It is no test machine's zone, and no whole number of hours from one.
ZONE, ZONE_NAME = "Asia/Kathmandu", "GMT+5:45"
TWO_EVENTS = """() => new Promise((resolve) => {
    const [source, heard] = [new EventSource("api/v1/events"), []];
    const end = () => resolve(heard, source.close());
    source.onmessage = ({ data }) => heard.push(JSON.parse(data).testbed) === 2 && end();
    setTimeout(end, 10000);
})"""
YARD = """
slot_seconds = 1
walls = [[[9, -6], [10, -5], [10, 5]]]
[targets]
gate = { window = 2, at = [5, 0] }
shed = { window = 2, at = [15, 0] }
[sensors]
west = { at = [0, 0], range = 30, heading = 0, fov = 30 }
east = { at = [20, 0], range = 30, bearing = 270, fov = 30 }
"""


@pytest.fixture
def page():
    """A page whose scripts must raise no error, and keep to the content security policy."""
    chromium = find_program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    errors = []

    def note(message):
        # A refused login and a picture that is gone are logged too, and are no script's error.
        if message.type == "error" and "Failed to load resource" not in message.text:
            errors.append(message.text)

    def note_stray(request):
        if not re.match(r"https://[^/]+/slotwatch(/|$)", request.url):
            errors.append(f"{request.url} lies outside the sub-path")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(
            viewport={"width": 1280, "height": 1000},
            locale="en-GB",
            timezone_id=ZONE,
            ignore_https_errors=True,
        )
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", errors.append)
        page.on("console", note)
        page.on("request", note_stray)
        yield page
        browser.close()
    assert errors == []


@pytest.fixture
def serve(slotwatch, tmp_path, monkeypatch):
    """Start `slotwatch serve` behind nginx, and return its address there."""
    monkeypatch.setenv("SLOTWATCH_TOKEN", TOKEN)
    monkeypatch.setenv("SLOTWATCH_READ_TOKEN", READ_TOKEN)

    def start(document, broker_url):
        testbed, port = tmp_path / "testbed.json", free_port()
        testbed.write_text(json.dumps(document))
        options = ["--broker", broker_url, "--listen", f"127.0.0.1:{port}", "--state", "state"]
        server = slotwatch("serve", testbed, *options)

        def listening():
            assert server.process.poll() is None, server.stderr
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        site = stack.enter_context(nginx(tmp_path / "nginx", f"http://127.0.0.1:{port}"))
        monkeypatch.setenv("SSL_CERT_FILE", str(site.certificate))
        wait_until(listening, timeout_seconds=PATIENCE_MS / 1000)
        return site.url

    with ExitStack() as stack:
        yield start


@pytest.fixture
def simulate():
    with ExitStack() as stack:
        yield lambda file: stack.enter_context(SimulatedRig(read_testbed(file)))


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def log_in(page, token):
    page.get_by_label("Token").fill(token)
    button(page, "Log in").click()


def test_an_operator_finds_why_an_event_was_missed(page, simulate, serve):
    rig = simulate(PAPER)
    page.goto(serve(rig.testbed.document(), rig.broker.url))
    log_in(page, "not the token")
    expect(page.get_by_text("That is not the token.")).to_be_visible()
    log_in(page, TOKEN)
    health = page.get_by_role("status")
    expect(health).to_have_text("The rig is well")
    (cookie,) = page.context.cookies()
    assert (cookie["path"], cookie["secure"]) == ("/slotwatch/", True)
    # The console would get by without its feed, by reconnecting for ever.
    assert page.evaluate(TWO_EVENTS) == ["paper", "paper"]

    button(page, "Start run").click()
    page.get_by_label("Slots", exact=True).fill("400")
    page.get_by_label("Seconds per slot").fill("0.5")
    page.get_by_label("Seed").fill("1")
    button(page, "Start").click()
    expect(button(page, re.compile(r": captured$")).first).to_be_visible()

    # No other camera covers target g.
    rig.damage(Fault("blind", "cam3", 0))
    button(page, "Stop run").focus()
    miss = button(page, re.compile(r"^g, .*: missed$")).first
    expect(miss).to_be_visible()
    expect(health).to_contain_text("missed")
    expect(button(page, "Stop run")).to_be_focused()

    miss.click()
    evidence = page.get_by_role("dialog", name="Target g")
    expect(evidence).to_contain_text(re.compile("not seen in the frame|capture failed"))
    expect(evidence).to_contain_text(re.compile(rf"slot \d+ \(.*{re.escape(ZONE_NAME)}\)"))
    # The picture stays hidden until the browser has decoded it.
    expect(evidence.get_by_role("img", name="cam3")).to_be_visible()
    page.keyboard.press("Escape")

    page.once("dialog", lambda question: question.accept())
    button(page, "Stop run").click()
    expect(page.get_by_role("heading", name=re.compile("^Last run"))).to_contain_text("aborted")
    expect(health).to_contain_text("The last run missed")
    page.get_by_role("link", name=re.compile("^Run ")).click()
    button(page, "Show").first.click()
    expect(page.get_by_role("dialog", name="Target")).to_contain_text("missed")
    page.keyboard.press("Escape")

    button(page, "Log out").click()
    expect(page.get_by_label("Token")).to_be_visible()
    assert page.context.cookies() == []


def test_a_guard_sees_a_gap_in_duty_and_opens_it(page, simulate, serve, slotwatch, tmp_path):
    (tmp_path / "yard.toml").write_text(YARD)
    rig = simulate(tmp_path / "yard.toml")
    url = serve(rig.testbed.document(), rig.broker.url)
    duty = slotwatch("run", "testbed.json", "--events", "none", "--server", url)
    page.goto(f"{url}#duty")
    log_in(page, READ_TOKEN)
    gate, shed = (page.get_by_role("article", name=name) for name in ("gate", "shed"))
    expect(gate).to_contain_text(re.compile(r"\d\ss old.*window 2\ss"))
    expect(shed.get_by_role("img")).not_to_have_js_property("naturalWidth", 0)
    page.get_by_role("link", name="Live").click()
    expect(page.get_by_role("article", name="east")).to_be_visible()
    expect(button(page, re.compile("run|maintenance"))).to_have_count(0)
    expect(page.get_by_role("link", name="Checks")).to_have_count(0)
    page.go_back()

    plan = page.get_by_role("img", name="Floor plan")
    expect(plan.locator("g.is-on", has_text="west")).to_be_attached()
    sees = """(view, spot) => {
        const { e: x, f: y } = spot.transform.baseVal[0].matrix;
        return view.isPointInFill(new DOMPoint(x, y));
    }"""
    spots = [plan.locator("g", has_text=name).element_handle() for name in ("gate", "shed")]
    views = [[view.evaluate(sees, spot) for spot in spots] for view in plan.locator(".view").all()]
    assert views == [[True, False], [False, True]]

    rig.damage(Fault("blind", "east", 0))
    expect(shed).to_contain_text("overdue")
    expect(plan.locator("g.is-overdue > text")).to_have_text("shed")
    expect(gate).not_to_contain_text("overdue")
    slotwatch("pictures", "--target", "gate", "--out", "saved", "--server", url).ends_with(0)
    assert list((tmp_path / "saved").glob("*.jpg"))
    slotwatch("stop", "--server", url).ends_with(0)
    assert "shed" in duty.ends_with(EXIT_STATUS["aborted"]).stdout

    shed.get_by_role("button", name=re.compile("overdue for")).last.click()
    gaps = page.get_by_role("dialog", name="Gaps of shed")
    last = gaps.get_by_role("button", name=re.compile("^gap")).last
    if last.get_attribute("aria-expanded") == "false":  # a busy machine has made an earlier one
        last.click()
    expect(gaps).to_contain_text("not seen in the frame: east")
    expect(gaps.get_by_role("img", name="east")).to_be_visible()
    gaps.get_by_role("link", name=re.compile("^Run ")).click()
    expect(button(page, re.compile(r"^shed, .*: missed$")).first).to_be_visible()


def test_a_stored_month_of_a_thousand_targets_on_a_phone(page, serve, tmp_path):
    covers = {f"cam{n}": [f"t{n * 100 + m}" for m in range(100)] for n in range(10)}
    covers["cam9"][-1] = odd = '<b>"50% & more'
    windows = {target: 5 for own in covers.values() for target in own}
    cameras = list(covers)
    schedule = [cameras[slot::5] for slot in range(5)]
    spec = make_spec(
        windows=windows,
        covers=covers,
        schedule=schedule,
        slot_seconds=3600,
        events="none",
        ledpis={},
        slots=1000,
    )
    # Ten days from noon in the page's zone. The second and the third have cam9 miss a turn each.
    began = (time.time() // 86400 - 15) * 86400 + 6.25 * 3600
    with open_store(tmp_path / "state") as store:
        write_duty(store, "r1", spec, began=began, slots=240, lacking={("cam9", 24), ("cam9", 49)})
    document = {
        "name": "bench",
        "targets": {t: {"window": 5, "at": [n % 40, n // 40]} for n, t in enumerate(windows)},
        "sensors": {camera: {"covers": own} for camera, own in covers.items()},
    }
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"{serve(document, f'mqtt://127.0.0.1:{free_port()}')}#duty")
    log_in(page, TOKEN)

    expect(page.get_by_text("100 of 1,000 targets had a gap")).to_be_visible()
    expect(page.get_by_role("article")).to_have_count(10)
    expect(page.locator(".map .is-seen")).to_have_count(1000)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    row = page.get_by_role("article", name=odd)  # among the first, for its gaps
    days = row.locator(".day").evaluate_all("all => all.map(day => day.classList[1].slice(3))")
    kinds = [(kind, len(list(own))) for kind, own in groupby(days)]
    assert [kind for kind, _ in kinds] == ["blank", "part", "gap", "clear", "unwatched"]
    assert kinds[1:4] == [("part", 1), ("gap", 2), ("clear", 7)]

    row.get_by_role("button", name=re.compile(r"overdue for 5\sh")).first.click()
    gaps = page.get_by_role("dialog", name=f"Gaps of {odd}")
    expect(gaps).to_contain_text(re.compile(r"08:00:00.*17:00:00.*slots 20.28"))
    button(page, re.compile("Day after")).click()
    expect(gaps).to_contain_text(re.compile("slots 45.53"))


def test_a_card_tells_a_camera_that_boots_from_one_whose_switch_fails(page, serve):
    url = serve(tomllib.loads(YARD), f"mqtt://127.0.0.1:{free_port()}")
    with Client(url, TOKEN) as client:
        state = client.state() | {"broker": {"connected": True, "problem": None}}
    west, east = state["devices"]
    west |= {"online": True, "powered": True, "switch_failing": False}
    east |= {"online": True, "powered": False, "switch_failing": True}
    feed = f"data: {json.dumps(state)}\nretry: 100\n\n"
    page.route("**/state", lambda route: route.fulfill(json=state))
    page.route(
        "**/events", lambda route: route.fulfill(body=feed, content_type="text/event-stream")
    )
    page.goto(url)
    log_in(page, TOKEN)

    expect(page.get_by_role("article", name="west")).to_contain_text(re.compile("online.*powered"))
    expect(page.get_by_role("article", name="east")).to_contain_text("failing to switch")

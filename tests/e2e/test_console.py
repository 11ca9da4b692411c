"""An operator's round of the console, in Chromium, against the simulated rig."""

import json
import re
import socket
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from slotwatch_controller._testbed import read_testbed
from slotwatch_sim._faults import Fault
from slotwatch_sim._rig import SimulatedRig
from support.brokers import find_program, free_port
from support.waiting import wait_until

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"
TOKEN = "the-token-of-the-console-test"
PATIENCE_MS = 40_000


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

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1280, "height": 1000})
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", errors.append)
        page.on("console", note)
        yield page
        browser.close()
    assert errors == []


@pytest.fixture
def rig():
    with SimulatedRig(read_testbed(PAPER)) as rig:
        yield rig


@pytest.fixture
def address(rig, slotwatch, tmp_path, monkeypatch):
    """Where `slotwatch serve` listens, once it does."""
    monkeypatch.setenv("SLOTWATCH_TOKEN", TOKEN)
    testbed, port = tmp_path / "testbed.json", free_port()
    testbed.write_text(json.dumps(rig.testbed.document()))
    options = ["--broker", rig.broker.url, "--listen", f"127.0.0.1:{port}", "--state", "state"]
    server = slotwatch("serve", testbed, *options)

    def listening():
        assert server.process.poll() is None, server.stderr
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_until(listening, timeout_seconds=PATIENCE_MS / 1000)
    return f"http://127.0.0.1:{port}"


def test_an_operator_finds_why_an_event_was_missed(page, rig, address):
    def button(name):
        return page.get_by_role("button", name=name, exact=True)

    page.goto(address)
    page.get_by_label("Token").fill("not the token")
    button("Log in").click()
    expect(page.get_by_text("That is not the token.")).to_be_visible()
    page.get_by_label("Token").fill(TOKEN)
    button("Log in").click()
    health = page.get_by_role("status")
    expect(health).to_have_text("The rig is well")

    button("Start run").click()
    page.get_by_label("Slots", exact=True).fill("400")
    page.get_by_label("Seconds per slot").fill("0.5")
    page.get_by_label("Seed").fill("1")
    button("Start").click()
    expect(button(re.compile(r": captured$")).first).to_be_visible()

    # No other camera covers target g.
    rig.damage(Fault("blind", "cam3", 0))
    button("Stop run").focus()
    miss = button(re.compile(r"^g, .*: missed$")).first
    expect(miss).to_be_visible()
    expect(health).to_contain_text("missed")
    expect(button("Stop run")).to_be_focused()

    miss.click()
    evidence = page.get_by_role("dialog", name="Target g")
    expect(evidence).to_contain_text(re.compile("not seen in the frame|capture failed"))
    # The picture stays hidden until the browser has decoded it.
    expect(evidence.get_by_role("img", name="cam3")).to_be_visible()
    page.keyboard.press("Escape")

    page.once("dialog", lambda question: question.accept())
    button("Stop run").click()
    expect(page.get_by_role("heading", name=re.compile("^Last run"))).to_contain_text("aborted")
    expect(health).to_contain_text("The last run missed")
    page.get_by_role("link", name=re.compile("^Run ")).click()
    button("Show").first.click()
    expect(page.get_by_role("dialog", name="Target")).to_contain_text("missed")

"""The pytest plugin, as a test engineer meets it: in a pytest of their own."""

import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import pytest

from slotwatch_controller._runs import Client
from support.brokers import free_port
from support.waiting import wait_until

EXAMPLES = Path(__file__).parents[2] / "examples"
PAPER = f"--slotwatch-testbed={EXAMPLES / 'paper.toml'}"

until = partial(wait_until, timeout_seconds=90)


class Pytest:
    def __init__(self, folder, source, options):
        folder.mkdir()
        (folder / "test_it.py").write_text(source)
        self._log, self._xml = folder / "log", folder / "junit.xml"
        command = [sys.executable, "-m", "pytest", f"--junitxml={self._xml}", *options]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command, cwd=folder, stdout=log, stderr=log, start_new_session=True
            )

    @property
    def output(self):
        return self._log.read_text()

    def ends_with(self, status):
        assert self.process.wait(timeout=300) == status, self.output
        return self

    def outcomes(self):
        cases = ElementTree.parse(self._xml).iter("testcase")
        return {case.get("name"): [part.tag for part in case] for case in cases}


@pytest.fixture
def their_pytest(tmp_path):
    started = []
    with ExitStack() as stack:

        def start(source, *options):
            started.append(Pytest(tmp_path / f"job{len(started)}", source, options))
            stack.enter_context(started[-1].process)
            stack.callback(started[-1].process.kill)
            return started[-1]

        yield start


@pytest.fixture
def absent_rig(tmp_path):
    config = tmp_path / "controller.toml"
    config.write_text(f'[broker]\nurl = "mqtt://127.0.0.1:{free_port()}"\n')
    return f"--slotwatch-config={config}"


@pytest.mark.slow
def test_the_example_passes_on_the_simulated_rig(their_pytest):
    job = their_pytest((EXAMPLES / "test_rig.py").read_text(), PAPER).ends_with(0)
    assert list(job.outcomes().values()) == [[], []]


def test_unused_it_loads_nothing_heavy_and_skips(their_pytest):
    source = """
import sys
def test_light():
    assert "slotwatch_controller._pytest" in sys.modules
    assert not {"numpy", "pydantic", "rich", "typer", "httpx", "aiomqtt"} & set(sys.modules)
def test_rig(slotwatch_rig): ...
"""
    job = their_pytest(source).ends_with(0)
    assert job.outcomes() == {"test_light": [], "test_rig": ["skipped"]}


def test_an_empty_option_does_not_fall_back_to_the_simulated_rig(their_pytest):
    job = their_pytest("", PAPER, "--slotwatch-server=").ends_with(pytest.ExitCode.USAGE_ERROR)
    assert "--slotwatch-server is empty" in job.output


def test_an_unfit_rig_is_an_error_and_bad_input_a_failure(their_pytest, absent_rig, tmp_path):
    # A store that cannot be opened makes a rig unfit with no wait for devices.
    (tmp_path / "xdg-state/slotwatch/runs.sqlite").mkdir(parents=True)
    source = """
import pytest
def test_plain(slotwatch_rig): slotwatch_rig.run()
@pytest.mark.xfail
def test_xfail(slotwatch_rig): slotwatch_rig.run()
def test_typo(slotwatch_rig): slotwatch_rig.run(slot=1)
"""
    job = their_pytest(source, PAPER, absent_rig).ends_with(1)
    assert list(job.outcomes().values()) == [["error"], ["error"], ["failure"]]
    assert "1 failed, 2 errors" in job.output


def test_the_lock_names_its_holder_and_dies_with_it(their_pytest, absent_rig):
    hold = "import signal\ndef test_hold(slotwatch_rig):\n print('holding')\n signal.pause()"
    holder = their_pytest(hold, PAPER, absent_rig, "--capture=no")
    until(lambda: "holding" in holder.output)
    job = their_pytest("def test_it(slotwatch_rig): ...", PAPER, absent_rig)
    until(lambda: f"(pytest {holder.process.pid}) holds it" in job.output)
    assert job.process.poll() is None
    holder.process.kill()
    assert job.ends_with(0).outcomes() == {"test_it": []}


@pytest.mark.slow
def test_tests_queue_for_the_console_demos_rig_and_show_its_misses(
    slotwatch, their_pytest, monkeypatch
):
    monkeypatch.delenv("SLOTWATCH_TOKEN", raising=False)
    demo = slotwatch(
        "demo",
        "--console",
        "--listen=127.0.0.1:0",
        "--slots=6",
        "--slot=0.25",
        "--fault=blind:cam3@0",
    )
    until(lambda: "Log in" in demo.stderr or demo.process.poll() is not None)
    assert demo.process.poll() is None, demo.stderr
    token = re.search(r"with the token (\S+)", demo.stderr)[1]
    url = re.search(r"open (\S+)/ ", demo.stderr)[1]
    monkeypatch.setenv("SLOTWATCH_TOKEN", token)
    client = Client(url, token)
    assert until(lambda: client.state()["last_run"])["verdict"] == "fail"

    lease = client.acquire("the night job")["lease"]
    source = """
import pytest
@pytest.mark.asyncio
async def test_blind(slotwatch_rig):
    assert await slotwatch_rig.run_async(slots=6, slot_seconds=0.25, events="none")
@pytest.mark.asyncio
async def test_faults(slotwatch_rig):
    slotwatch_rig.run(faults=["blind:cam1@1"])
"""
    job = their_pytest(source, PAPER, f"--slotwatch-server={url}")
    until(lambda: client.acquire("the night job", lease) and "night job holds it" in job.output)
    client.release(lease)
    assert job.ends_with(1).outcomes() == {"test_blind": ["failure"], "test_faults": ["skipped"]}
    assert re.search(r"missed: g in slot \d: \w+", job.output)
    assert token not in job.output
    assert client.state()["lease"] is None
    demo.process.send_signal(signal.SIGINT)
    demo.ends_with(0)

"""Every command ends cleanly on Ctrl-C and on SIGTERM."""

import json
import os
import random
import signal
import socket
from pathlib import Path

import pytest

from slotwatch_controller._store import open_store
from support.brokers import mosquitto
from support.waiting import wait_until

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"

either_signal = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])


@pytest.fixture
def silent():
    """A listener that answers nobody."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(60)
        yield listener


@either_signal
@pytest.mark.parametrize(
    ("words", "flag"),
    [
        (["doctor", PAPER], "--broker=mqtt"),
        (["calibrate", PAPER], "--broker=mqtt"),
        (["run", PAPER], "--broker=mqtt"),
        (["run", PAPER], "--server=http"),
        (["status"], "--server=http"),
    ],
)
def test_while_waiting_for_an_answer(slotwatch, silent, monkeypatch, words, flag, number):
    monkeypatch.setenv("SLOTWATCH_TOKEN", "a-token")
    command = slotwatch(*words, f"{flag}://127.0.0.1:{silent.getsockname()[1]}")
    with silent.accept()[0]:
        command.process.send_signal(number)
        command.ends_with(130)


@pytest.mark.parametrize("verb", ["plan", "run", "demo"])
def test_while_planning(slotwatch, silent, tmp_path, verb):
    # A random set cover, whose best plan is far from its lower bound.
    draw, targets = random.Random(0), [f"t{number}" for number in range(600)]
    sensors = {f"s{number}": {"covers": draw.sample(targets, 60)} for number in range(120)}
    testbed = {"targets": {name: {"window": 1} for name in targets}, "sensors": sensors}
    (tmp_path / "hard.json").write_text(json.dumps(testbed))
    broker = [] if verb == "plan" else [f"--broker=mqtt://127.0.0.1:{silent.getsockname()[1]}"]
    command = slotwatch(verb, "hard.json", "--time-limit=600", *broker)
    libraries = Path(f"/proc/{command.process.pid}/maps")
    wait_until(lambda: "llvmlite" in libraries.read_text())  # which only the search loads
    command.process.terminate()
    command.ends_with(130)
    assert not (tmp_path / "xdg-state/slotwatch/runs.sqlite").exists()


def test_a_run_that_could_not_be_resumed_yet_still_can_be(slotwatch, silent, tmp_path):
    with open_store(tmp_path) as store:
        with mosquitto(tmp_path) as broker:
            first = slotwatch("run", PAPER, f"--broker={broker.url}", "--state=.", "--wait=600")
            wait_until(lambda: any(store.checkpoint(row.run) for row in store.runs()))
            first.process.kill()
            first.process.wait()
        absent = f"--broker=mqtt://127.0.0.1:{silent.getsockname()[1]}"
        second = slotwatch("run", PAPER, absent, "--state=.", "--resume")
        with silent.accept()[0]:
            second.process.terminate()
            assert "can still be" in second.ends_with(130).stderr
        assert [row.ending for row in store.runs()] == [None]


@either_signal
def test_while_reproducing_the_figure(slotwatch, number):
    command = slotwatch("reproduce", "--workers=1", "--time-limit=600")
    wait_until(lambda: len(command.family()) >= 3)  # with a worker, and the tracker of its locks
    os.killpg(command.process.pid, number)
    assert command.process.wait(timeout=60) == 130
    wait_until(lambda: not command.family())
    assert "Traceback" not in command.stderr

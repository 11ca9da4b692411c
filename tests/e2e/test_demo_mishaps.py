"""The demo under bad input and bad endings."""

import os
import signal
import socket

import pytest

from support.brokers import mosquitto
from support.onlooker import watching
from support.waiting import wait_until


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.toml"], "missing.toml"),
        (["--fault", "blind:cam9@5"], "cam9"),
        (["--fault", "blind:cam3@16", "--slots", 16], "slot 15"),
        (["--fault", "blind:cam3@5000"], "blind:cam3@5000"),
        (["--fault", "kill:broker@5", "--broker", "mqtt://127.0.0.1:1"], "leave out --broker"),
        (["--events", "often"], "often"),
        (["--schedule", "missing.json"], "missing.json"),
        (["--broker", "ftp://127.0.0.1"], "mqtt://HOST"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(slotwatch, arguments, words):
    demo = slotwatch("demo", "--json", *arguments).ends_with(2)
    assert words in demo.stderr
    assert demo.stdout == ""


def test_help_lists_the_options_of_run(slotwatch):
    text = slotwatch("demo", "--help").ends_with(0).stdout
    assert all(flag in text for flag in ("--fault", "--slots", "--schedule", "--algorithm"))
    assert "--config" not in text
    assert "--resume" not in text


def test_an_unreachable_broker_exits_3_with_its_name_and_not_its_password(slotwatch):
    with socket.socket() as deaf:  # bound, so that nobody else can listen there
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        demo = slotwatch("demo", "--broker", f"mqtt://me:hunter2@{address}").ends_with(3)
    assert address in demo.stderr
    assert "hunter2" not in demo.stdout + demo.stderr


def test_ctrl_c_stores_an_aborted_run(slotwatch, one_camera, tmp_path):
    with mosquitto(tmp_path) as broker, watching(broker.url) as onlooker:
        demo = slotwatch("demo", one_camera, "--broker", broker.url, "--slots", 400, "--json")
        assert onlooker.under_way.wait(60), demo.stderr
        os.killpg(demo.process.pid, signal.SIGINT)  # as a terminal does
        result = demo.ends_with(130).json()
    assert result["verdict"] == "aborted"
    report = slotwatch("report", "--json").ends_with(0, 130).json()
    assert (report["run"], report["verdict"]) == (result["run"], "aborted")


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=lambda s: s.name)
def test_no_process_outlives_the_demo(slotwatch, ending):
    demo = slotwatch("demo", "--slots", 400)
    # The demo, the broker, an LED Pi, four cameras and the controller.
    wait_until(lambda: len(demo.family()) >= 8)
    demo.process.send_signal(ending)
    wait_until(lambda: not demo.family())
    assert demo.process.wait() == (130 if ending == signal.SIGTERM else -signal.SIGKILL)

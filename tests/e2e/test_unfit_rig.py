"""A rig that is not there ends the run in bounded time, by name."""

from pathlib import Path

from support.brokers import free_port, mosquitto

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"


def test_absent_devices_are_named(slotwatch, tmp_path):
    with mosquitto(tmp_path) as broker:
        run = slotwatch("run", PAPER, "--broker", broker.url, "--wait", 3, "--json").ends_with(3)
    assert run.json()["verdict"] == "error"
    assert "absent: cam1, cam2, cam3, cam4, ledpi" in run.stdout


def test_an_unreachable_broker_is_named_without_its_password(slotwatch):
    address = f"127.0.0.1:{free_port()}"
    run = slotwatch("run", PAPER, "--broker", f"mqtt://me:hunter2@{address}", "--wait", 1)
    run.ends_with(3)
    assert address in run.stdout
    assert "hunter2" not in run.stdout + run.stderr

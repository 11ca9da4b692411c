"""`show`, `plan` and `verify`, and what every command shares."""

import json
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest
from typer.testing import CliRunner

from slotwatch_controller._cli import _options, _planning, app
from slotwatch_scheduler import Algorithm

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"


def slotwatch(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def saved(tmp_path):
    def saved(document):
        path = tmp_path / "saved.json"
        path.write_text(json.dumps(document))
        return path

    return saved


def test_show_prints_a_testbed_that_reads_the_same(saved):
    document = json.loads(slotwatch("show", PAPER, "--json", "--slot", 2).stdout)
    assert document["slot_seconds"] == 2
    assert document["sensors"]["cam3"] == {"covers": ["e", "f", "g"]}
    assert json.loads(slotwatch("show", saved(document), "--json").stdout) == document


def test_names_stay_text_and_passwords_stay_hidden(saved):
    name = "[/red] :smile: \x1b[2J" + "x" * 100
    sensor = {"covers": [name], "camera": "rtsp://me:hunter2@cam/"}
    path = saved({"targets": {name: {"window": 1}}, "sensors": {"cam": sensor}})
    shown = slotwatch("show", path).stdout
    assert name.replace("\x1b", "\\x1b") in shown
    assert "rtsp://me:***@cam/" in shown


@pytest.mark.parametrize("command", ["show", "plan"])
def test_a_large_testbed_is_abridged(saved, command):
    targets = {f"t{index}": {"window": 1} for index in range(300)}
    sensors = {f"cam-{name}": {"covers": [name]} for name in targets}
    shown = slotwatch(command, saved({"targets": targets, "sensors": sensors})).stdout
    assert "300 targets, 300 sensors" in shown
    assert " more" in shown
    assert len(shown) < 2500


@pytest.mark.parametrize(
    ("algorithm", "k"), [("combinatorial", 3), ("geometric", 3), ("bicriteria", 2), ("best", 2)]
)
def test_verify_accepts_what_plan_prints(saved, algorithm, k):
    planned = json.loads(slotwatch("plan", PAPER, "--algorithm", algorithm, "--json").stdout)
    assert (planned["version"], planned["k"], planned["lower_bound"]) == (1, k, 2)
    assert planned["period"] == len(planned["slots"])
    result = slotwatch("verify", PAPER, saved(planned))
    assert result.exit_code == 0
    assert result.stdout.startswith("valid")


def test_plan_leads_with_k():
    assert slotwatch("plan", PAPER).stdout.splitlines()[1] == "k = 2 (optimal)"


def test_verify_names_the_unseen_window(saved):
    path = saved({"k": 1, "slots": [["cam1", "cam2", "cam3"], ["cam2", "cam3"], ["cam2", "cam3"]]})
    result = slotwatch("verify", PAPER, path, "--json")
    gap = {"target": "a", "window": 2, "first_slot": 1, "length": 2}
    assert result.exit_code == 1
    assert json.loads(result.stdout) == {"valid": False, "k": 3, "period": 3, "gaps": [gap]}
    result = slotwatch("verify", PAPER, path)
    assert result.exit_code == 1
    assert result.stdout.startswith("invalid: 1 target ")


@pytest.mark.parametrize(
    ("schedule", "cause"),
    [
        ([["cam1"]], "has no 'slots'"),
        ({"slots": []}, "at least one slot"),
        ({"slots": ["cam1"]}, "slots[0]: must be a list"),
        ({"slots": [[], ["CAM1"]]}, "slots[1][0]: unknown sensor 'CAM1'; did you mean 'cam1'?"),
        ({"version": 2, "slots": [["cam1"]]}, "upgrade slotwatch"),
    ],
)
def test_a_malformed_schedule_is_bad_input(saved, schedule, cause):
    result = slotwatch("verify", PAPER, saved(schedule), "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize(
    "option", ["--slot=0", "--slot=nan", "--slot=inf", "--seed=-1", "--algorithm=magic"]
)
def test_a_bad_option_is_bad_input(option):
    result = slotwatch("plan", PAPER, option)
    assert (result.exit_code, result.stdout) == (2, "")


def test_every_algorithm_is_offered():
    assert set(_options.ALGORITHMS) == set(get_args(Algorithm))


def test_ctrl_c_exits_130(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(_planning, "read_testbed", interrupt)
    assert slotwatch("plan", PAPER).exit_code == 130


def test_version():
    assert slotwatch("--version").stdout.startswith("slotwatch 0.")


def test_help_loads_nothing_heavy():
    program = "from slotwatch_controller._cli import main; main()"
    command = [sys.executable, "-X", "importtime", "-c", program, "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in result.stderr.splitlines()}
    assert "verify" in result.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pydantic"}

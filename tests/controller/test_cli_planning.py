"""`show`, `plan` and `verify`, and what every command shares."""

import json
import subprocess
import sys
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
from typer.testing import CliRunner

from slotwatch_controller._cli import _planning, app
from slotwatch_controller._model import RunOptions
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


def test_a_stretched_plan_is_valid_only_with_its_stretch(saved):
    planned = json.loads(slotwatch("plan", PAPER, "--budget", 1, "--json").stdout)
    assert {"target": "g", "window": 1, "gap": 2} in planned["stretched"]
    assert planned["forcing"][0] == {"target": "g", "window": 1, "price": 1}
    assert planned["duty"]["cam3"] == 0.5
    result = slotwatch("verify", PAPER, saved(planned))
    assert result.exit_code == 1
    assert "valid with --stretch 2." in result.stdout
    assert slotwatch("verify", PAPER, saved(planned), "--stretch", 2).exit_code == 0


@pytest.mark.parametrize(("planned_for", "status"), [(0, 1), (1, 0)])
def test_verify_checks_survival(saved, planned_for, status):
    planned = slotwatch("plan", PAPER, "--survive", planned_for, "--json")
    assert ("cannot survive" in planned.stderr) == bool(planned_for)
    path = saved(json.loads(planned.stdout))
    assert slotwatch("verify", PAPER, path, "--survive", 1).exit_code == status


def test_names_stay_text_in_a_plot(saved, tmp_path):
    name = r"$\oops{$"
    path = saved(
        {
            "name": name,
            "targets": {name: {"window": 2}},
            "sensors": {name + "1": {"covers": [name]}},
        }
    )
    assert slotwatch("plan", path, "--plot", tmp_path / "plan.svg").exit_code == 0
    assert (tmp_path / "plan.svg").read_text().count(name) == 3


def test_verify_names_the_unseen_window(saved):
    path = saved({"k": 1, "slots": [["cam1", "cam2", "cam3"], ["cam2", "cam3"], ["cam2", "cam3"]]})
    result = slotwatch("verify", PAPER, path, "--json")
    gap = {"target": "a", "window": 2, "first_slot": 1, "length": 2, "sensors_needed": 1}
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
    "option",
    [
        "--slot=0",
        "--slot=nan",
        "--slot=inf",
        "--seed=-1",
        "--algorithm=magic",
        "--stretch=nan",
        "--time-limit=0",
        "--budget=1 --stretch=2",
        "--plot=plan.txt",
        "--plot=absent/plan.png",
    ],
)
def test_a_bad_option_is_bad_input(option):
    result = slotwatch("plan", PAPER, *option.split())
    assert (result.exit_code, result.stdout) == (2, "")


def test_every_algorithm_is_offered():
    assert set(get_args(get_type_hints(RunOptions)["algorithm"])) == set(get_args(Algorithm))


def test_ctrl_c_exits_130(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(_planning._plan, "read_testbed", interrupt)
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

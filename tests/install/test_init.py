"""`slotwatch init`."""

import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from slotwatch_controller._cli import app


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def slotwatch(*arguments):
    return CliRunner().invoke(app, arguments)


def test_the_testbed_plans_as_it_is():
    assert "slotwatch plan testbed.toml" in slotwatch("init").stdout
    done = slotwatch("plan", "testbed.toml", "--json")
    assert done.exit_code == 0, done.output
    assert json.loads(done.stdout)["k"] == 1  # cam1 and cam2 take turns


def test_the_testbed_is_named_after_its_file():
    assert json.loads(slotwatch("init", "Tür 2.toml", "--json").stdout) == {"file": "Tür 2.toml"}
    assert json.loads(slotwatch("show", "Tür 2.toml", "--json").stdout)["name"] == "Tür 2"


def test_the_floor_plan_in_the_comments_works_as_they_say():
    slotwatch("init")
    text = Path("testbed.toml").read_text()
    walls, cam4 = (re.search(rf"#   ({key} = .*\n)", text)[1] for key in ("walls", "cam4"))
    for pin, place in ((17, [2, 2]), (27, [5, 1]), (22, [-2, 1])):  # in view, walled off, behind
        text = text.replace(f"pin = {pin}", f"at = {place}")
    Path("testbed.toml").write_text(walls + text + cam4)
    shown = json.loads(slotwatch("show", "testbed.toml", "--json").stdout)
    assert shown["sensors"]["cam4"]["covers"] == ["door"]


def test_a_file_is_never_overwritten():
    Path("testbed.toml").write_text("mine")
    done = slotwatch("init")
    assert done.exit_code == 2
    assert "testbed.toml: exists already" in done.stderr
    assert Path("testbed.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "cause"),
    [(".", "is a folder"), ("hall.csv", "ends in .toml"), ("no/hall.toml", "cannot be written")],
)
def test_a_bad_name_is_refused_with_its_cause(name, cause, tmp_path):
    done = slotwatch("init", name)
    assert done.exit_code == 2
    assert cause in done.stderr
    assert not list(tmp_path.iterdir())

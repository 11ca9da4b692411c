"""`slotwatch init`."""

import json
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

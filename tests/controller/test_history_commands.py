"""`runs` and `report`, and the summary that they print."""

import json

import pytest
import typer
from typer.testing import CliRunner

from slotwatch_controller._cli._history import report, runs
from slotwatch_controller._errors import InputError
from slotwatch_controller._store import open_store
from support.stored_runs import StoredRun, make_spec


@pytest.fixture
def command(tmp_path):
    app = typer.Typer()
    app.command()(runs)
    app.command()(report)
    return lambda *words: CliRunner().invoke(
        app, [*words, "--state", str(tmp_path)], catch_exceptions=False
    )


@pytest.fixture
def history(tmp_path):
    failed = StoredRun()
    del failed.results["cam1", 6]
    with open_store(tmp_path) as store:
        StoredRun().write(store, "run-good")
        failed.write(store, "run-bad")


def test_runs_are_listed_newest_first_with_verdicts(command, history):
    listed = json.loads(command("runs", "--json").stdout)["runs"]
    assert [(r["run"], r["verdict"]) for r in listed] == [("run-bad", "fail"), ("run-good", "pass")]
    assert command("runs").stdout.splitlines()[1].split()[-2:] == ["1/2", "fail"]


def test_report_tells_the_newest_run_and_exits_with_its_verdict(command, history):
    result = command("report")
    assert result.exit_code == 1
    assert "a in slots 6-7: camera offline (cam1)" in result.stdout
    assert "Camera time saved: 80%" in result.stdout
    assert "Verdict: fail (1 of 2 events captured)" in result.stdout


def test_a_run_is_named_by_a_unique_prefix(command, history):
    result = command("report", "run-g", "--json")
    assert (result.exit_code, json.loads(result.stdout)["run"]) == (0, "run-good")
    for prefix, words in (("run-", "2 runs begin"), ("x", "no run"), ("", "no run")):
        with pytest.raises(InputError, match=words):
            command("report", prefix)


def test_with_no_store_there_are_no_runs_and_no_report(command):
    assert json.loads(command("runs", "--json").stdout)["runs"] == []
    with pytest.raises(InputError, match="No run is stored"):
        command("report")


def test_a_large_testbed_is_abridged_worst_first_and_names_stay_text(command, tmp_path):
    names = [f"t{number}" for number in range(200)]
    spec = make_spec(
        windows=dict.fromkeys([*names, "[red]\x1b[2J"], 2), covers={"cam1": tuple(names)}, slots=6
    )
    StoredRun(spec).write(open_store(tmp_path)).close()
    text = command("report").stdout
    assert len(text.splitlines()) < 40
    assert text.index("[red]\\x1b[2J") < text.index("t0")
    assert "\x1b" not in text

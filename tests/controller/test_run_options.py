"""Each option means the same here, on a server and in the fixture.

There is no broker, so every run ends at once, and what it was to be is read from the store.
"""

import json
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._errors import InputError, RigError
from slotwatch_controller._model import RunOptions
from slotwatch_controller._pytest._backend import Queue
from slotwatch_controller._pytest._rig import Rig, choose_backend
from slotwatch_controller._store import open_store
from support.brokers import free_port
from support.served import Served

TESTBED = """
slot_seconds = 1
[targets]
a = { window = "4s", pin = 17 }
b = { window = 1, pin = 18 }
[sensors]
cam1 = { covers = ["a"], watts = 1 }
cam2 = { covers = ["b"], watts = 1 }
cam3 = { covers = ["a"], watts = 2 }
cam4 = { covers = ["b"], watts = 2 }
"""
BASE = {"seed": 1, "wait_seconds": 0.01}
#: By option: its released flag, its value, and what that must do to the run.
CASES = {
    "slot_seconds": ("--slot=2", 2, {"slot_seconds": 2, "windows": {"a": 2, "b": 1}}),
    "algorithm": ("--algorithm=combinatorial", "combinatorial", {"algorithm": "combinatorial"}),
    "goal": ("--goal=energy", "energy", {"goal": "energy"}),
    "budget": ("--budget=1", 1, {"budget": 1, "k": 1}),
    "stretch": ("--stretch=2", 2, {"stretch": 2, "k": 1}),
    "survive": ("--survive=1", 1, {"survive": 1}),
    "time_limit": ("--time-limit=5", 5, {"k": 2}),
    "seed": ("--seed=7", 7, {"seed": 7}),
    "slots": ("--slots=13", 13, {"slots": 13}),
    "events": ("--events=worst", "worst", {"events": "worst"}),
    "horizon_seconds": ("--horizon=9", 9, {"horizon_seconds": 9}),
    "replan": ("--no-replan", False, {"replan": False}),
    "wait_seconds": ("--wait=0.02", 0.02, {}),
}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    served = Served(tmp_path_factory.mktemp("options"), TESTBED)
    served.broker = SimpleNamespace(url=f"mqtt://127.0.0.1:{free_port()}")
    # A run that took the server's own wait would outlast the test.
    with served.started(served.broker, "--wait=3600"):
        yield served


def newest_spec(state):
    with open_store(state) as store:
        return store.spec(store.runs()[0].run)


def run_here(served, state, *words):
    words = ["run", str(served.file), f"--broker={served.broker.url}", f"--state={state}", *words]
    return CliRunner().invoke(app, words)


def test_every_option_has_a_case():
    assert {*CASES, "schedule"} == RunOptions.described().keys()


@pytest.mark.parametrize("name", CASES)
def test_an_option_means_the_same_everywhere(served, tmp_path, monkeypatch, name):
    flag, value, effect = CASES[name]
    words = ["--seed=1", "--wait=0.01", flag]
    assert run_here(served, tmp_path, *words).exit_code == 3
    local = newest_spec(tmp_path)
    assert {key: getattr(local, key) for key in effect} == effect

    assert "cannot reach the broker" in served.command("run", str(served.file), *words).stdout
    assert newest_spec(served.state) == local

    options = BASE | {name: value}
    monkeypatch.setenv("SLOTWATCH_TOKEN", served.token)
    backend = choose_backend(served.file, config=None, server=served.url, queue=Queue(30, print))
    with backend.held(), pytest.raises(RigError, match="verdict error"):
        Rig(backend, on_result=print).run(**options)
    assert newest_spec(served.state) == local

    # These are what the demo and the fixture hand to the command.
    assert run_here(served, tmp_path, *RunOptions(**options).flags()).exit_code == 3
    assert newest_spec(tmp_path) == local


@pytest.mark.parametrize(
    ("change", "words", "cause"),
    [
        (('"4s"', "4"), ["--slot=2"], "in target a"),
        (("slot_seconds = 1", "slot_seconds = 1"), ["--slot=5"], "shorter than the 5 s slot"),
        (('cam3 = { covers = ["a"]', 'cam3 = { covers = ["b"]'), [], "in sensor cam3"),
        (("", ""), ["--schedule=plan.json"], "--server or --schedule"),
        (("", ""), ["--resume"], "--server or --resume"),
    ],
)
def test_a_run_that_would_mean_something_else_is_refused(served, tmp_path, change, words, cause):
    (tmp_path / "ours.toml").write_text(TESTBED.replace(*change))
    result = served.command("run", str(tmp_path / "ours.toml"), "--wait=0.01", *words)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_the_slot_of_the_clients_file_is_the_one_played(served, tmp_path):
    (tmp_path / "ours.toml").write_text(TESTBED.replace("slot_seconds = 1", "slot_seconds = 2"))
    result = served.command("run", str(tmp_path / "ours.toml"), "--wait=0.01", "--json")
    report = json.loads(result.stdout)
    assert (report["slot_seconds"], report["targets"]["a"]["window"]) == (2, 2)


def test_the_api_keeps_a_duration_too(served):
    with pytest.raises(InputError, match="window of 'a': 4 s is shorter than the 5 s slot"):
        served.client.start(RunOptions(slot_seconds=5))


@pytest.mark.parametrize(
    "values",
    [
        {"slots": 0},
        {"slots": 2.5},
        {"survive": False},
        {"replan": 1},
        {"slot_seconds": float("nan")},
        {"horizon_seconds": float("inf")},
        {"events": "all"},
        {"seed": 2**63},
        {"time_limit": None},
    ],
)
def test_a_bad_value_is_refused_by_name(values):
    with pytest.raises(InputError, match=f"^{min(values)} must be"):
        RunOptions(**values)


def test_resuming_says_which_options_do_nothing(served, tmp_path):
    result = run_here(served, tmp_path, "--resume", "--slots=13", "--wait=1")
    assert "do nothing: --slots=13\n" in result.stderr

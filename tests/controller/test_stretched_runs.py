"""A run on a stretched plan says so, and is judged on no longer windows than it needs."""

import json
from pathlib import Path

import pytest

from slotwatch_controller._errors import InputError
from slotwatch_controller._model import RunOptions
from slotwatch_controller._runs import prepare
from slotwatch_controller._testbed import read_testbed

PAPER = read_testbed(Path(__file__).parents[2] / "examples" / "paper.toml")
TURNS = [["cam1"], ["cam3"], ["cam2"], ["cam3"]]


@pytest.fixture
def declaring(tmp_path):
    def declaring(stretch):
        path = tmp_path / "plan.json"
        path.write_text(json.dumps({"stretch": stretch, "slots": TURNS}))
        return path

    return declaring


def test_a_budget_stretches_the_windows_that_are_judged():
    spec = prepare(PAPER, RunOptions(budget=1, seed=0))
    assert (spec.k, spec.stretch, spec.given_windows) == (1, 2, {"a": 2, "d": 2, "g": 1})
    assert spec.windows == {"a": 4, "b": 2, "c": 2, "d": 4, "e": 2, "f": 2, "g": 2}
    assert "judged on stretched windows" in spec.warnings[0]


def test_a_declared_stretch_is_used_only_as_far_as_needed(declaring):
    spec = prepare(PAPER, RunOptions(schedule=declaring(50)))
    assert (spec.stretch, spec.windows["a"], spec.windows["b"]) == (2, 4, 2)
    assert len(spec.warnings) == 1


@pytest.mark.parametrize(("declared", "given", "window"), [(1, None, 2), (1.5, None, 3), (2, 1, 2)])
def test_no_window_is_stretched_further_than_allowed(declaring, declared, given, window):
    spec = prepare(PAPER, RunOptions(schedule=declaring(declared), stretch=given))
    assert spec.windows["a"] == window
    assert "invalid" in spec.warnings[0]


@pytest.mark.parametrize(
    ("declared", "options", "cause"),
    [(2, {"slots": 11}, "--slots 12"), ("2", {}, "'stretch' must"), (2, {"budget": 1}, "not both")],
)
def test_what_cannot_be_run_is_refused(declaring, declared, options, cause):
    with pytest.raises(InputError, match=cause):
        prepare(PAPER, RunOptions(schedule=declaring(declared), **options))

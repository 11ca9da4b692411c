"""`generate` and `reproduce`."""

import csv
import json

import pytest
from PIL import Image
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._reports import figure as _figure


def slotwatch(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize("name", ["drawn.json", "drawn.toml"])
def test_a_generated_file_is_a_testbed_even_with_idle_sensors(tmp_path, name):
    arguments = ("generate", "--targets", 3, "--sensors", 30, "--delta", 29, "--seed", 5)
    printed = json.loads(slotwatch(*arguments).stdout)
    assert {"covers": []} in printed["sensors"].values()
    assert slotwatch(*arguments, "--out", tmp_path / name).stdout == ""
    shown = json.loads(slotwatch("show", tmp_path / name, "--json").stdout)
    for part, key in (("targets", "window"), ("sensors", "covers")):
        assert {n: {key: entry[key]} for n, entry in shown[part].items()} == printed[part]


@pytest.mark.parametrize(
    "arguments",
    ["generate --side nan", "generate --delta 30", "reproduce --side 0", "reproduce --draws 0"],
)
def test_a_bad_option_is_bad_input(arguments):
    assert slotwatch(*arguments.split()).exit_code == 2


@pytest.mark.parametrize("command", ["generate", "reproduce"])
def test_a_place_that_cannot_be_written_is_named(tmp_path, command):
    (tmp_path / "file").touch()
    result = slotwatch(command, "--out", tmp_path / "file" / "below")
    assert result.exit_code == 2
    assert "cannot write to" in result.stderr


def test_reproduce_measures_instances_that_generate_can_repeat(tmp_path):
    options = ("--draws", 1, "--time-limit", 0.05, "--workers", 1, "--out", tmp_path, "--json")
    result = json.loads(slotwatch("reproduce", *options).stdout)
    rows = rows_of(tmp_path / "figure2.csv")
    assert [(row["distribution"], int(row["delta"])) for row in rows] == [
        (distribution, delta)
        for distribution in ("uniform", "exponential")
        for delta in range(2, 7)
    ]
    for row, point in zip(rows, result["points"], strict=True):
        k = point["mean_k"]
        assert k == {method: int(row[method]) for method in _figure.METHODS}
        assert k["lower_bound"] <= k["best"] <= min(k["combinatorial"], k["geometric"])
    with Image.open(result["plot"]) as picture:
        assert picture.format == "PNG"

    again = [f"--{key}={rows[-1][key]}" for key in ("distribution", "delta", "side", "seed")]
    slotwatch("generate", *again, "--out", tmp_path / "again.json")
    planned = slotwatch("plan", tmp_path / "again.json", "--algorithm", "combinatorial", "--json")
    assert json.loads(planned.stdout)["k"] == int(rows[-1]["combinatorial"])


def test_the_table_gives_means_and_shares(tmp_path, monkeypatch):
    def measure_all(wanted, *, on_outcome, **_):
        for number, draw in enumerate(wanted):
            k = {"base_random": 40, "geometric": 10, "combinatorial": 20 + 8 * (number % 2)}
            on_outcome(_figure.Outcome(draw=draw, k=k, bicriteria_valid=number < 3))

    monkeypatch.setattr(_figure, "measure_all", measure_all)
    text = " ".join(slotwatch("reproduce", "--draws", 2, "--out", tmp_path).stdout.split())
    assert "combinatorial 24.0" in text
    assert "combinatorial / Base_random 60%" in text
    assert "geometric / Base_random 25%" in text
    assert "3 of 20 bi-criteria" in text


def test_an_interrupt_keeps_what_was_measured(tmp_path, monkeypatch):
    def measure_all(wanted, *, on_outcome, **_):
        on_outcome(_figure.Outcome(draw=wanted[0], k={"geometric": 7}, bicriteria_valid=True))
        raise KeyboardInterrupt

    monkeypatch.setattr(_figure, "measure_all", measure_all)
    assert slotwatch("reproduce", "--out", tmp_path).exit_code == 130
    assert [row["geometric"] for row in rows_of(tmp_path / "figure2-partial.csv")] == ["7"]
    assert not (tmp_path / "figure2.csv").exists()

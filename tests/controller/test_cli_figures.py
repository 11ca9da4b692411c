"""What `plan`, `verify` and `show` say of links, energy, lifetime and long periods."""

import json
import tomllib
from collections import Counter
from pathlib import Path

import pytest
from typer.testing import CliRunner

import slotwatch_scheduler
from slotwatch_controller._cli import app
from slotwatch_scheduler import Plan, Schedule

EXAMPLES = Path(__file__).parents[2] / "examples"
SOLAR, PAPER = EXAMPLES / "solar-field.toml", EXAMPLES / "paper.toml"
POWER_KEYS = ("wh_per_day", "wh_per_day_bound", "lifetime_hours", "lifetime_bound_hours")
# As the release 8c4fbc3 planned the paper's example.
RELEASED = """
{"version": 1, "algorithm": "best", "k": 2, "lower_bound": 2, "optimal": true, "stretch": 1.0,
"period": 2, "slots": [["cam1", "cam3"], ["cam2", "cam3"]], "budget": null, "stretch_bound": null,
"survive": 0, "stretched": [], "duty": {"cam1": 0.5, "cam2": 0.5, "cam3": 1.0, "cam4": 0.0},
"forcing": [{"target": "g", "window": 1, "price": 1.0}, {"target": "a", "window": 2, "price":
0.5}, {"target": "d", "window": 2, "price": 0.5}], "warnings": [], "interrupted": false}
"""
RELAYED = {
    "far": {"covers": ["gate"], "links": ["relay"]},
    "relay": {"covers": [], "links": ["sink"]},
}


def slotwatch(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def plan(*arguments):
    return slotwatch("plan", *arguments, "--time-limit", 0.3)


@pytest.fixture
def gate(tmp_path):
    """Write a testbed of one target."""

    def gate(sensors, window=2):
        path = tmp_path / "gate.json"
        path.write_text(json.dumps({"targets": {"gate": {"window": window}}, "sensors": sensors}))
        return path

    return gate


@pytest.fixture
def schedule(tmp_path):
    def schedule(text):
        (path := tmp_path / "schedule.json").write_text(text)
        return path

    return schedule


@pytest.fixture
def planned_as(monkeypatch):
    """Make the search end at a plan of one's choice, such as one that is short of its bounds."""

    def planned_as(slots, **figures):
        duty = {"cam": slots.count(["cam"]) / len(slots)}
        result = Plan(
            algorithm="best", schedule=Schedule(slots), lower_bound=1, duty=duty, **figures
        )
        monkeypatch.setattr(slotwatch_scheduler, "plan", lambda *_, **__: result)

    return planned_as


@pytest.mark.parametrize("goal", ["k", "energy", "lifetime"])
def test_the_figures_follow_from_the_slots(schedule, goal):
    printed = plan(SOLAR, "--goal", goal, "--json").stdout
    document, sensors = json.loads(printed), tomllib.loads(SOLAR.read_text())["sensors"]
    counts, period = Counter(name for on in document["slots"] for name in on), document["period"]
    watts = {
        name: (s["watts"] * counts[name] + s["idle_watts"] * (period - counts[name])) / period
        for name, s in sensors.items()
    }
    hours = {
        name: s["battery_wh"] / watts[name] for name, s in sensors.items() if "battery_wh" in s
    }
    assert document["goal"] == goal
    assert document["battery_hours"] == pytest.approx(hours)
    assert 0 < document["mean_on_bound"] <= document["mean_on"] == counts.total() / period
    assert document["wh_per_day"] == pytest.approx(24 * sum(watts.values()))
    assert 0 < document["wh_per_day_bound"] <= document["wh_per_day"]
    assert document["lifetime_hours"] == pytest.approx(min(hours.values()))
    assert document["lifetime_hours"] <= document["lifetime_bound_hours"]
    assert slotwatch("verify", SOLAR, schedule(printed)).exit_code == 0


@pytest.mark.parametrize(
    ("power", "known", "line"),
    [
        ({}, 0, "mean on = 0.5 (optimal)"),
        ({"battery_wh": 9}, 0, "lifetime unknown (add watts to cam)"),
        ({"watts": 2}, 2, "energy = 24 Wh a day (optimal)"),
        ({"watts": 0, "battery_wh": 9}, 2, "lifetime unlimited (nothing draws on a battery)"),
        ({"watts": 2, "battery_wh": 9}, 4, "lifetime = 9 h until cam runs out (optimal)"),
    ],
)
def test_a_figure_is_null_where_the_file_says_too_little(gate, power, known, line):
    path = gate({"cam": {"covers": ["gate"], **power}})
    document = json.loads(plan(path, "--json").stdout)
    assert tuple(key for key in POWER_KEYS if document[key] is not None) == POWER_KEYS[:known]
    assert line in plan(path).stdout.splitlines()


def test_a_lifetime_that_the_mains_leave_unbounded_is_null(gate):
    mains = {"covers": ["gate"], "watts": 2}
    path = gate({"solar": mains | {"battery_wh": 9}, "mains": mains})
    assert json.loads(plan(path, "--json").stdout)["lifetime_bound_hours"] is None


def test_a_figure_just_short_of_its_bound_is_not_optimal(gate, planned_as):
    planned_as(
        [["cam"], []],
        goal="lifetime",
        mean_on_bound=0.49999,
        wh_per_day=24,
        wh_per_day_bound=20,
        battery_hours={"cam": 96},
        lifetime_bound_hours=96.001,
    )
    path = gate({"cam": {"covers": ["gate"], "watts": 2, "battery_wh": 96}})
    assert plan(path).stdout.splitlines()[1:5] == [
        "lifetime = 96 h, or 4 days, until cam runs out (99.9% of the upper bound, 96.01 h)",
        "k = 1 (optimal)",
        "mean on = 0.5 (0.0021% above the lower bound, 0.4999)",
        "energy = 24 Wh a day (20% above the lower bound, 20 Wh)",
    ]
    assert not json.loads(plan(path, "--json").stdout)["optimal"]


@pytest.mark.parametrize(
    ("power", "option", "cause"),
    [
        ({}, "--goal=energy", "add watts to sensor 'far'"),
        ({"watts": 1}, "--goal=lifetime", "add battery_wh"),
        ({"battery_wh": 1}, "--goal=lifetime", "add watts to sensor 'far'"),
        ({}, "--budget=1", "target 'gate' takes 2 sensors at once"),
        ({}, "--algorithm=combinatorial", "knows no links"),
        ({}, "--algorithm=geometric", "knows no links"),
        ({}, "--algorithm=bicriteria", "knows no links"),
    ],
)
def test_a_refusal_says_what_to_change(gate, power, option, cause):
    result = plan(gate(RELAYED | {"far": RELAYED["far"] | power}), option, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize("command", [["show"], ["plan", "--time-limit=0.3"]])
def test_a_sensor_with_no_route_is_a_warning_beside_the_json(gate, command):
    result = slotwatch(*command, gate(RELAYED | {"stray": {"covers": ["gate"]}}), "--json")
    assert "warning: no route to the sink, and so never on: stray" in result.stderr
    assert json.loads(result.stdout)["version"] == 1


def test_verify_names_the_slot_and_the_sensor_that_is_cut_off(gate, schedule):
    files = gate(RELAYED), schedule('{"slots": [["far", "relay"], ["far"]]}')
    result = slotwatch("verify", *files)
    assert result.exit_code == 1
    assert "sensor 'far' is on in slot 1, but is cut off from the sink" in result.stdout
    assert "--stretch" not in result.stdout
    document = json.loads(slotwatch("verify", *files, "--json").stdout)
    assert (document["valid"], document["cut_off"]) == (False, [{"sensor": "far", "slot": 1}])


def test_verify_names_the_relay_whose_death_leaves_a_gap(gate, schedule):
    spare = {"covers": [], "links": ["far", "sink"]}
    files = gate(RELAYED | {"spare": spare}), schedule('{"slots": [["far", "relay"]]}')
    (gap,) = json.loads(slotwatch("verify", *files, "--survive=1", "--json").stdout)["gaps"]
    assert (gap["target"], gap["dead"]) == ("gate", ["relay"])


def test_a_released_schedule_file_opens_and_its_keys_are_kept(schedule):
    assert slotwatch("verify", PAPER, schedule(RELEASED)).stdout.startswith("valid")
    assert json.loads(RELEASED).keys() <= json.loads(plan(PAPER, "--json").stdout).keys()


def test_a_long_period_is_summed_up_and_drawn_small(gate, planned_as, schedule, tmp_path):
    planned_as([["cam"], *[[]] * 99_999], mean_on_bound=1e-5)
    path, picture = gate({"cam": {"covers": ["gate"]}}, 100_000), tmp_path / "plan.svg"
    lines = [" ".join(line.split()) for line in plan(path, "--plot", picture).stdout.splitlines()]
    assert "duty: cam 1 in 100,000" in lines
    assert lines[-2:] == ["0 cam", "1 to 99,999 none"]
    assert "The whole period" in picture.read_text()
    assert picture.stat().st_size < 200_000
    assert slotwatch("verify", path, schedule(plan(path, "--json").stdout)).exit_code == 0


def test_plots_show_links_and_batteries(gate, tmp_path):
    picture = tmp_path / "plot.svg"
    far = RELAYED["far"] | {"watts": 2, "battery_wh": 9}
    plan(gate(RELAYED | {"far": far}, window=1), "--plot", picture)
    for text in ("link (2)", "relay (1)", "hops from the sink", "far runs out first, after 4.5 h"):
        assert text in picture.read_text()
    slotwatch("show", SOLAR, "--plot", picture)
    for text in ("link (16)", "relay (2)", "sink"):
        assert text in picture.read_text()

"""Coverage from geometry, the floor plan, and the limits on a testbed's size."""

import json
import random
import subprocess
import sys
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import _reader, read_testbed, write_testbed
from slotwatch_sim._wiring import Wiring

HALL = """\
walls = [[[2, -1], [2, 1]]]

[targets]
near = { window = 1, at = [1, 0] }
"$far$" = { window = 2, at = [3, 0] }

[sensors]
left = { at = [0, 0], range = 5 }
right = { at = [4, 0], range = 5, heading = 180, fov = 40 }
"""
DIRECTIONS = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / ("hall.toml" if isinstance(content, str) else "hall.json")
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    return saved


def coverage(testbed):
    return {name: list(sensor.covers) for name, sensor in testbed.sensors.items()}


def sees(sensor, target, walls):
    """Decide in whole numbers, with no index, no angle and no rounding."""
    x, y = sensor["at"]
    dx, dy = target[0] - x, target[1] - y
    length = dx * dx + dy * dy
    if length == 0 or length > sensor["range"] ** 2:
        return length == 0
    hx, hy = DIRECTIONS[sensor["heading"] // 45 % 8]
    dot = dx * hx + dy * hy
    narrow = 2 * dot * dot - length * (hx * hx + hy * hy)
    faced = {90: dot >= 0 <= narrow, 180: dot >= 0, 270: dot >= 0 or narrow <= 0, 360: True}
    for wall in walls:
        (a, p), (b, q) = (
            (dx * (v - y) - dy * (u - x), dx * (u - x) + dy * (v - y)) for u, v in wall
        )
        if a == b == 0 and max(p, q) > 0 and min(p, q) < length:
            return False
        if a != b and a * b <= 0 and 0 < (a * q - b * p) * (a - b) < length * (a - b) ** 2:
            return False
    return faced[sensor["fov"]]


@pytest.mark.parametrize(("scale", "origin"), [(1, 0), (0.1, 0), (0.3, 100)])
@pytest.mark.parametrize("seed", range(5))
def test_coverage_is_what_brute_force_finds(saved, seed, scale, origin):
    draw = random.Random(seed)
    grid = [(x, y) for x in range(-5, 6) for y in range(-5, 6)]
    walls = [draw.sample(grid, 2) for _ in range(seed)]
    sensors = {
        f"s{n}": {
            "at": draw.choice(grid),
            "range": draw.randint(1, 10),
            "heading": 45 * draw.randint(-8, 16),
            "fov": 90 * draw.randint(1, 4),
        }
        for n in range(40)
    }

    def placed(at):
        return [round(origin + scale * each, 6) for each in at]

    document = {
        "walls": [list(map(placed, wall)) for wall in walls],
        "targets": {str(at): {"window": 1, "at": placed(at)} for at in grid},
        "sensors": {
            name: sensor | {"at": placed(sensor["at"]), "range": sensor["range"] * scale}
            for name, sensor in sensors.items()
        },
    }
    assert coverage(read_testbed(saved(document), coverage="optional")) == {
        name: [str(at) for at in grid if sees(sensor, at, walls)]
        for name, sensor in sensors.items()
    }


def test_shown_written_and_simulated_testbeds_read_back_the_same(saved, tmp_path):
    testbed = read_testbed(saved(HALL))
    assert coverage(testbed) == {"left": ["near"], "right": ["$far$"]}
    shown = CliRunner().invoke(app, ["show", str(saved(HALL)), "--json"])
    assert read_testbed(saved(json.loads(shown.stdout))) == testbed
    assert read_testbed(saved(Wiring(testbed).document())) == Wiring(testbed).wired()

    left, right = testbed.sensors.values()
    found = {"left": replace(left, covers=("near", "$far$")), "right": replace(right, covers=())}
    calibrated = replace(testbed, sensors=found)
    write_testbed(tmp_path / "out.toml", calibrated)
    assert read_testbed(tmp_path / "out.toml") == calibrated


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("[1, 0]", "[1, 0, 2]", ":4: targets.near.at: must be a position"),
        ("[1, 0]", "[nan, 0]", "nan is not within the limit"),
        (", at = [1, 0]", "", "'near'; give it a position"),
        ("range = 5 }", "range = 0 }", ":8: sensors.left.range: must be a distance"),
        (", range = 5 }", " }", "'range' is missing"),
        ("range = 5 }", "rnage = 5 }", "did you mean 'range'"),
        ("fov = 40", "fov = 400", "at most 360"),
        ("[2, 1]]", "[2, -1]]", "walls[0]: both ends"),
        ("[[[2, -1], [2, 1]]]", "[[2, -1, 2, 1]]", "a wall must be a list of two or more points"),
    ],
)
def test_bad_geometry_is_one_placed_problem(saved, good, bad, message):
    with pytest.raises(InputError) as caught:
        read_testbed(saved(HALL.replace(good, bad)))
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_the_floor_plan_is_written_before_uncovered_targets_are_refused(saved, tmp_path):
    file, plot = saved(HALL.replace("180", "0")), tmp_path / "plan.svg"
    result = CliRunner().invoke(app, ["show", str(file), "--plot", str(plot)])
    assert result.exit_code == 2
    assert "no sensor covers '$far$'" in result.stderr
    assert "uncovered target (1)" in plot.read_text()


@pytest.mark.parametrize("limit", ["MAX_TARGETS", "MAX_SENSORS", "MAX_PAIRS"])
def test_a_limit_itself_is_allowed_and_one_more_is_not(saved, monkeypatch, limit):
    file = saved(read_testbed(saved(HALL)).document())
    monkeypatch.setattr(_reader, limit, 2)
    assert len(read_testbed(file).targets) == 2
    monkeypatch.setattr(_reader, limit, 1)
    with pytest.raises(InputError, match=r"2 .* over the limit of 1;"):
        read_testbed(file)


CAPPED = """
import os, pathlib, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import read_testbed
for file in sys.argv[1:]:
    try:
        read_testbed(pathlib.Path(file))
    except InputError as error:
        print("scipy" in sys.modules, error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_huge_testbeds_are_refused_within_a_cap_on_memory_and_time(tmp_path):
    targets = {n: {"window": 1, "at": [1, 1]} for n in range(5000)}
    view = {"at": [0, 0], "range": 2}
    documents = [
        {"sensors": dict.fromkeys(range(200_001), 0)},
        {"sensors": dict.fromkeys(range(4001), view)},
        {"sensors": dict.fromkeys(range(400), view), "walls": [[[0, 1], [0.5, 1]]] * 1001},
    ]
    files = [tmp_path / f"{n}.json" for n in range(len(documents))]
    for file, document in zip(files, documents, strict=True):
        file.write_text(json.dumps({"targets": targets, **document}))
    command = [sys.executable, "-c", CAPPED, *files]
    sensors, pairs, walls = subprocess.check_output(command, text=True, timeout=120).splitlines()
    assert sensors.startswith("False")  # geometry's libraries wait until they are needed
    assert "200,001 sensors are over the limit of 200,000" in sensors
    assert "limit of 20,000,000 pairs" in pairs
    assert "limit of 2,000,000,000 checks" in walls

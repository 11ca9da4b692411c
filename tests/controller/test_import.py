"""`slotwatch import`: what it writes, what it refuses, and what it leaves alone."""

import json
import math
import stat
import tomllib
from pathlib import Path

import pytest
import shapely
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._importing import Request, import_site
from slotwatch_controller._reports.plots._views import view_outlines
from slotwatch_controller._testbed import read_testbed

EXAMPLES = Path(__file__).parents[2] / "examples" / "site"
BOTH = "--sensors list.csv --targets list.csv --window 2"
GRID = "--sensors list.csv --window 2 --grid"


@pytest.fixture(autouse=True)
def drawn(tmp_path, monkeypatch, request):
    """Work in an empty folder, and draw only in the tests that look at the drawing."""
    monkeypatch.chdir(tmp_path)
    if "draw" not in request.node.name:
        monkeypatch.setattr("slotwatch_controller._cli._import.plot_floor_plan", lambda *_: None)


def run(flags, text=None, status=0):
    if text is not None:
        Path("list.csv").write_text(text)
    result = CliRunner().invoke(app, ["import", *flags.split()])
    assert result.exit_code == status, (result.output, result.exception)
    return result


def covers(name="testbed.toml"):
    return {key: set(sensor.covers) for key, sensor in read_testbed(Path(name)).sensors.items()}


def written():
    return tomllib.loads(Path("testbed.toml").read_text())


def great_circle_metres(a, b):
    (lat1, lon1), (lat2, lon2) = (map(math.radians, point) for point in (a, b))
    across = math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6_371_000 * math.asin(math.sqrt(math.sin((lat2 - lat1) / 2) ** 2 + across))


def drawing(units, *lines):
    header = (
        f"0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1015\n9\n$INSUNITS\n70\n{units}\n0\nENDSEC\n"
    )
    walls = "".join("0\nLINE\n8\nwall\n10\n{}\n20\n{}\n11\n{}\n21\n{}\n".format(*w) for w in lines)
    Path("plan.dxf").write_text(f"{header}0\nSECTION\n2\nENTITIES\n{walls}0\nENDSEC\n0\nEOF\n")


@pytest.mark.parametrize("name", ["site.toml", "site.json"])
def test_the_example_loads_back_with_the_coverage_that_its_floor_plan_gives(name):
    files = {"sensors": "cameras.csv", "targets": "targets.csv", "walls": "floor.dxf"}
    flags = [f"--{flag}={EXAMPLES / file}" for flag, file in files.items()]
    result = CliRunner().invoke(app, ["import", *flags, "--out", name])
    assert result.exit_code == 0, result.output
    assert list(covers(name).items()) == [
        ("lobby", {"entrance"}),
        ("lobby-2", {"entrance"}),
        ("hall", {"fire exit"}),
        ("office", {"safe"}),
        ("workshop", set()),
        ("hall east", {"fire exit"}),
    ]
    assert "range from 'Range (ft)'" in result.stdout
    assert "ignored 'Installed'" in result.stdout
    assert "repeated names were made unique (1)" in result.stdout


def test_blind_spots_are_listed_and_no_drawing_is_replaced():
    Path("testbed-blind-spots.png").write_text("mine")
    text = "name,x,y,range\na,0,0,1\nb,4,2,1\n"
    refused = run(f"{GRID} 2 --json", "name,x,y,range\na,0,0,1.5\nb,6,2,1.5\n", status=2)
    report = json.loads(refused.stdout)
    assert (report["blind_spots"], report["file"]) == (["r1c2"], None)
    assert "--skip-uncovered" in refused.stderr
    assert not Path("testbed.toml").exists()
    assert Path("testbed-blind-spots.png").read_text() == "mine"
    assert Path(report["plot"]).read_bytes().startswith(b"\x89PNG")
    assert "covers any" in run(f"{GRID} 2 --skip-uncovered --plot a.svg", text, status=2).stderr


def test_skipped_blind_spots_stay_in_the_file_as_comments():
    result = run(f"{GRID} 2 --skip-uncovered --range 1.5", "name,x,y\na,0,0\nb,6,2\n")
    assert "blind spots: 1 of 3 targets\n  r1c2 at 3, 1" in result.stdout
    assert covers() == {"a": {"r1c1"}, "b": {"r1c3"}}
    assert "\n# r1c2 = { at = [3, 1], window = 2 }" in Path("testbed.toml").read_text()


@pytest.mark.parametrize(("flag", "name"), [("--out", "mine.toml"), ("--plot", "mine.png")])
def test_nothing_is_replaced_unasked(flag, name):
    Path(name).write_text("mine")
    assert "--force" in run(f"{BOTH} --range 1 {flag} {name}", "x,y\n1,2\n", status=2).stderr
    assert Path(name).read_text() == "mine"


def test_force_replaces_the_testbed_but_never_an_input():
    Path("testbed.toml").write_text("mine")
    Path("list.json").write_text('[{"x": 1, "y": 2}]')
    flags = "--sensors list.json --targets list.json --range 1 --window 2 --force"
    run(flags)
    assert covers() == {"sensor-1": {"target-1"}}
    assert "files to import" in run(f"{flags} --out list.json", status=2).stderr


@pytest.mark.parametrize("spacing", ["0.03", "1e-300"])
def test_a_grid_over_the_limit_is_refused_before_it_is_made(spacing):
    result = run(f"{GRID} {spacing} --range 1", "x,y\n0,0\n1000,1000\n", status=2)
    assert "limit of 2,000,000 targets" in result.stderr


def test_a_grid_round_one_sensor_spans_its_range():
    run(f"{GRID} 1 --range 2 --skip-uncovered", "x,y\n10,10\n")
    assert len(written()["targets"]) == 12  # 4 by 4, less the corners


def test_a_grid_in_degrees_is_spaced_in_metres_across_the_180th_meridian():
    ends = {"w": (-60.0, 179.99), "e": (-60.01, -179.99)}
    text = "id,lat,lon\n" + "".join(f"{name},{a},{b}\n" for name, (a, b) in ends.items())
    run(f"{GRID} 200 --range 0.7km --skip-uncovered", text)
    at = {name: (t["lat"], t["lon"]) for name, t in written()["targets"].items()}
    for neighbour in ("r1c6", "r2c5"):
        assert great_circle_metres(at["r1c5"], at[neighbour]) == pytest.approx(200, rel=0.01)
    for sensor, seen in covers().items():
        distances = {name: great_circle_metres(ends[sensor], point) for name, point in at.items()}
        assert {name for name, metres in distances.items() if metres < 693} <= seen
        assert max(distances[name] for name in seen) < 707


@pytest.mark.parametrize(
    ("text", "flags", "warned"),
    [
        ("name,x,y\nw,1000,500\ne,9000,500\n", "--range 20000", "drawing's unit"),
        ("name,x,y\nw,1,0.5\ne,9,0.5\n", "--range 20", "in metres"),
        ("name,x (ft),y (ft)\nw,3,2\ne,30,2\n", "--range 20m", ""),
        ("name,x,y\nw,100,50\ne,900,50\n", "--range 20m --unit cm", ""),
    ],
)
def test_walls_in_millimetres_are_brought_into_the_unit_of_the_list(text, flags, warned):
    drawing(4, (0, 0, 10000, 0), (5000, 0, 5000, 3000))
    result = run(f"{BOTH} --walls plan.dxf {flags}", text)
    assert covers() == {"w": {"w"}, "e": {"e"}}
    assert warned in result.stderr
    assert bool(warned) == bool(result.stderr)


def test_sensors_far_from_the_walls_get_a_warning():
    drawing(6, (0, 0, 10, 0))
    assert "not spread among" in run(f"{BOTH} --walls plan.dxf --range 5", "x,y\n500,500\n").stderr


def test_a_list_with_both_kinds_of_position_follows_the_floor_plan():
    drawing(6, (5, 0, 5, 9))
    run(f"{BOTH} --walls plan.dxf --range 20", "id,x,y,lat,lon\nw,1,1,48,11\ne,9,1,48,11\n")
    assert covers() == {"w": {"w"}, "e": {"e"}}
    refused = run(f"{BOTH} --walls plan.dxf --range 9 --force", "lat,lon\n48,11\n", status=2)
    assert "list.csv is in degrees, but plan.dxf is in x and y" in refused.stderr


def test_one_geojson_file_gives_sensors_targets_and_walls():
    shapes = [
        ({"name": "west", "tags": {"floor": 1}}, "Point", [11.5, 48.1, 520]),
        ({"name": "east", "range": 90}, "MultiPoint", [[11.501, 48.1]]),
        (None, "LineString", [[11.5005, 48.099], [11.5005, 48.101]]),
    ]
    features = [
        {"type": "Feature", "properties": known, "geometry": {"type": kind, "coordinates": at}}
        for known, kind, at in shapes
    ]
    features.append({"type": "Feature", "properties": {"name": "lost"}, "geometry": None})
    Path("map.txt").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    flags = "--sensors map.txt --targets map.txt --range 80 --window 2 --force"
    assert "left out feature 4" in run(flags).stderr
    assert covers() == {"west": {"west", "east"}, "east": {"west", "east"}}
    run(f"{flags} --walls map.txt")
    assert covers() == {"west": {"west"}, "east": {"east"}}


@pytest.mark.parametrize("flag", ["", "--json", "--column name=stream"])
def test_a_password_reaches_only_the_file_which_is_private(flag):
    text = "stream,x,y\nrtsp://admin:hunter2@192.0.2.7/1,1,2\n"
    result = run(f"{BOTH} --range 1 --column camera=stream {flag}", text)
    assert "hunter2" not in result.output
    assert Path("testbed.toml").read_text().count("hunter2") == 1
    assert stat.S_IMODE(Path("testbed.toml").stat().st_mode) == 0o600


def test_names_and_headings_stay_text():
    names = ['a"] = 1 #', "b.c\\n", "[sensors]", "Tür\x7f\x1b[2J", "ledpi", "r1c1"]
    rows = "".join('"{}",1,1,\n'.format(name.replace('"', '""')) for name in names)
    result = run(f"{BOTH} --range 9 --grid 50", f'name,x,y,"note\nwalls = 1\x1b"\n{rows}')
    assert list(written()["targets"]) == [*names, "r1c1-2"]
    assert list(covers()) == [*names[:4], "ledpi-2", "r1c1"]
    assert "\x1b" not in result.output


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--sensors list.csv --range 1", "--targets FILE or --grid"),
        ("--sensors list.csv --range 1 --grid 1", "--window"),
        (BOTH, "--range"),
        (f"{BOTH} --range -1", "--range: must be a distance above 0"),
        (f"{BOTH} --range 30ft", "--unit"),
        (f"{BOTH} --range 1 --window 1s", "--window: 1 s is shorter than the 5 s slot"),
        (f"{BOTH} --range 1 --fov 90", "needs a bearing"),
        (f"{BOTH} --range 1 --fov nan", "--fov"),
        (f"{BOTH} --range 1 --column colour=x", "the roles are"),
        (f"{BOTH} --range 1 --column name=Label", "list.csv has 'x', 'y'"),
        (f"{BOTH} --range 1 --out a.csv", ".toml or .json"),
        (f"{BOTH} --range 1 --layer walls", "--walls"),
    ],
)
def test_a_wrong_option_is_refused_with_its_remedy(flags, said):
    assert said in run(flags, "x,y\n1,2\n", status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["list.csv"]


def test_a_view_on_the_plan_holds_just_the_targets_that_its_sensor_covers():
    files = {"sensors": EXAMPLES / "cameras.csv", "walls": EXAMPLES / "floor.dxf"}
    testbed = import_site(Request(**files, grid="0.7", window="2"), Path("site.toml")).testbed
    for sensor, outline in zip(testbed.sensors.values(), view_outlines(testbed), strict=True):
        view = shapely.Polygon(outline)
        for name, target in testbed.targets.items():
            point = shapely.Point(target.at)
            if view.boundary.distance(point) > 0.05:
                assert view.contains(point) == (name in sensor.covers), name

"""Testbeds in latitude and longitude, against the navigator's formulae for a great circle."""

import json
import math
import random
from itertools import combinations, pairwise
from pathlib import Path

import pytest
from jsonschema import validate
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import neighbours, on_plane, read_testbed, write_testbed
from slotwatch_scheduler.geometry import LocalPlane

RADIUS = 6_371_008.8
SCHEMA = json.loads((Path(__file__).parents[2] / "docs/testbed.schema.json").read_text())
YARD = """\
sink = { lat = 48.1, lon = 11.4999 }
walls = [[{ lat = 48.1001, lon = 11.4999 }, { lat = 48.1001, lon = 11.5001 }]]

[targets]
east = { window = 1, lat = 48.1, lon = 11.5004 }
north = { window = 1, lat = 48.1002, lon = 11.5 }

[sensors]
near = { lat = 48.1, lon = 11.5, range = 30, link_range = 40 }
far = { lat = 48.1003, lon = 11.5, range = 20, bearing = 180, fov = 30, link_range = 40 }
"""


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / ("yard.toml" if isinstance(content, str) else "yard.json")
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    return saved


def course(start, end):
    """Return the haversine distance and the initial bearing."""
    a, b, turn = map(math.radians, (start["lat"], end["lat"], end["lon"] - start["lon"]))
    half = math.sin((b - a) / 2) ** 2 + math.cos(a) * math.cos(b) * math.sin(turn / 2) ** 2
    north = math.cos(a) * math.sin(b) - math.sin(a) * math.cos(b) * math.cos(turn)
    bearing = math.degrees(math.atan2(math.sin(turn) * math.cos(b), north))
    return 2 * RADIUS * math.asin(math.sqrt(half)), bearing


def travel(start, metres, bearing):
    lat, arc, bearing = math.radians(start["lat"]), metres / RADIUS, math.radians(bearing)
    rise = math.sin(lat) * math.cos(arc) + math.cos(lat) * math.sin(arc) * math.cos(bearing)
    east = math.sin(bearing) * math.sin(arc) * math.cos(lat)
    turn = math.degrees(math.atan2(east, math.cos(arc) - math.sin(lat) * rise))
    return {"lat": math.degrees(math.asin(rise)), "lon": (start["lon"] + turn + 180) % 360 - 180}


def is_left(start, end, point):
    return (course(start, point)[1] - course(start, end)[1]) % 360 > 180


def sees(sensor, target, walls):
    metres, bearing = course(sensor, target)
    faced = abs((bearing - sensor["bearing"] + 180) % 360 - 180) <= sensor["fov"] / 2
    hiding = (
        is_left(sensor, target, a) != is_left(sensor, target, b) == is_left(a, b, sensor)
        and is_left(a, b, sensor) != is_left(a, b, target)
        for wall in walls
        for a, b in pairwise(wall)
    )
    return metres <= sensor["range"] and faced and not any(hiding)


@pytest.mark.parametrize("size", [200, 2_000_000])
@pytest.mark.parametrize(
    "sites",
    [[(48.1, 11.5)], [(-16.8, 180)], [(89.9995, 0)], [(-89.999, 70)], [(65, -150), (-34, 18)]],
    ids=["inland", "180th meridian", "north pole", "south pole", "two continents"],
)
def test_coverage_and_links_follow_the_great_circle(saved, sites, size):
    draw = random.Random(1)

    def place(lat, lon):
        return travel({"lat": lat, "lon": lon}, draw.uniform(0, size), draw.uniform(0, 360))

    def view():
        ranges = {key: draw.uniform(0.3, 1.5) * size for key in ("range", "link_range")}
        return ranges | {"bearing": draw.uniform(0, 360), "fov": draw.uniform(60, 360)}

    targets = {f"t{n}": {"window": 1} | place(*at) for n, at in enumerate(sites * 40)}
    sensors = {f"s{n}": view() | place(*at) for n, at in enumerate(sites * 12)}
    walls, sink = [[place(*at) for _ in range(3)] for at in sites], place(*sites[0])
    document = {"walls": walls, "sink": sink, "targets": targets, "sensors": sensors}
    testbed = read_testbed(saved(document), coverage="optional")

    def expected(walls):
        return {
            name: tuple(t for t in targets if sees(sensor, targets[t], walls))
            for name, sensor in sensors.items()
        }

    assert (
        {name: s.covers for name, s in testbed.sensors.items()} == expected(walls) != expected([])
    )
    ends = sensors | {"sink": sink | {"link_range": math.inf}}
    near = neighbours(testbed.links)
    for (a, one), (b, other) in combinations(ends.items(), 2):
        linked = course(one, other)[0] <= min(one["link_range"], other["link_range"])
        assert (b in near.get(a, ())) == linked


def test_a_camera_on_a_wall_that_runs_east_sees_both_sides(saved):
    document = {
        "walls": [[{"lat": 60, "lon": 10}, {"lat": 60, "lon": 10.002}]],
        "targets": {n: {"window": 1, "lat": 60 + n / 1e4, "lon": 10.001} for n in (-1, 0, 1)},
        "sensors": {"cam": {"lat": 60, "lon": 10.001, "range": 20}},
    }
    assert read_testbed(saved(document)).sensors["cam"].covers == ("-1", "0", "1")


def test_it_is_shown_written_and_drawn_as_it_was_read(saved, tmp_path):
    testbed = read_testbed(file := saved(YARD))
    assert [sensor.covers for sensor in testbed.sensors.values()] == [("east",), ("north",)]
    plot = tmp_path / "plan.svg"
    shown = CliRunner().invoke(app, ["show", str(file), "--json", "--plot", str(plot)])
    assert not shown.stderr
    assert "48.10020 N, 11.50000 E" in CliRunner().invoke(app, ["show", str(file)]).stdout
    assert "metres north" in plot.read_text()
    validate(document := json.loads(shown.stdout), SCHEMA)
    assert document["sink"] == {"lat": 48.1, "lon": 11.4999}
    assert document["sensors"]["far"]["bearing"] == 180
    assert read_testbed(saved(document)) == testbed
    write_testbed(tmp_path / "out.toml", testbed)
    assert read_testbed(tmp_path / "out.toml") == testbed


def test_on_a_plane_a_camera_beside_the_pole_still_faces_its_target(saved):
    document = {
        "targets": {"pole": {"window": 1, "lat": 90, "lon": 0}},
        "sensors": {
            lon: {"lat": 89.999, "lon": lon, "range": 112, "bearing": 0, "fov": 2}
            for lon in (0, 100, -170)
        },
    }
    flat = on_plane(read_testbed(saved(document))).document()
    for sensor in flat["sensors"].values():
        assert sensor.pop("covers") == ["pole"]
    assert all(s.covers == ("pole",) for s in read_testbed(saved(flat)).sensors.values())


@pytest.mark.parametrize("centre", [(11.5, 48.1), (180, -16), (30, 89.99)])
def test_a_local_plane_is_true_from_its_centre(centre):
    plane = LocalPlane(centre)
    [(lon, lat)] = positions = plane.to_degrees([(3000, -3000)])
    found = course({"lon": centre[0], "lat": centre[1]}, {"lon": lon, "lat": lat})
    assert found == pytest.approx((3000 * 2**0.5, 135))
    assert plane.to_metres(positions)[0] == pytest.approx((3000, -3000))


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("lat = 48.1002, lon = 11.5", "at = [1, 2]", ":6: targets.north.at: has a position on a"),
        ("{ lat = 48.1, lon = 11.4999 }", "[48.1, 11.4999]", "cannot mix 'at' with degrees"),
        ("{ lat = 48.1001, lon = 11.4999 }", "[11.4999, 48.1001]", ":2: walls[0][0]: has a"),
        ("lat = 48.1002,", "at = [1, 2], lat = 48.1002,", "keep one position"),
        ("lat = 48.1002, ", "", "has 'lon' but no 'lat'"),
        ("lat = 48.1002", "lat = 148.1", "are 'lat' and 'lon' swapped?"),
        ("lat = 48.1002", 'lat = "48.1 N"', "must be decimal degrees"),
        ("lon = 11.5004", "lon = nan", "nan is not within"),
        ("bearing = 180", "bearing = 180, heading = 0", "both 'heading' and 'bearing'"),
        ("sink = { lat", "sink = { latitude", ":1: sink: must be a position such as"),
        ("sink = ", "# ", "such as sink = { lat"),
    ],
)
def test_a_bad_position_is_one_placed_problem(saved, good, bad, message):
    with pytest.raises(InputError) as caught:
        read_testbed(saved(YARD.replace(good, bad)))
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_on_a_plan_north_is_up_and_a_wall_may_turn(saved):
    places = {"north": [0, 9], "east": [9, 0], "south": [0, -9], "west": [-9, 0]}
    document = {
        "walls": [[[-2, 2], [-2, -2], [-2, -2], [2, -2]]],
        "targets": {name: {"window": 1, "at": at} for name, at in places.items()},
        "sensors": {
            b: {"at": [0, 0], "range": 9, "bearing": b, "fov": 9} for b in (0, 90, 180, 270)
        },
    }
    testbed = read_testbed(saved(document), coverage="optional")
    assert [s.covers for s in testbed.sensors.values()] == [("north",), ("east",), (), ()]

"""What may be a mistake in a testbed is warned of, and no advice leads to another mistake."""

import json
import random

import pytest
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import read_testbed


@pytest.fixture
def saved(tmp_path):
    def saved(sensors, targets=None):
        path = tmp_path / "site.json"
        path.write_text(
            json.dumps({"targets": targets or {"a": {"window": 1}}, "sensors": sensors})
        )
        return path

    return saved


def placed(points, reach):
    """Return a sensor at every second point, and a target at each of the others."""
    sensors = {f"s{n}": {"at": at, "range": reach} for n, at in enumerate(points[::2])}
    return sensors, {f"t{n}": {"window": 1, "at": at} for n, at in enumerate(points[1::2])}


def scattered(size, offset=0):
    draw = random.Random(0)
    return [[offset + draw.uniform(0, size) for _ in "xy"] for _ in range(60)]


@pytest.mark.parametrize(
    ("points", "reach", "warned"),
    [
        ([[52.52, 13.405], [52.5201, 13.4052], [52.55, 13.3], [52.5501, 13.3001]], 50, True),
        ([[-122.4194, 37.7749], [-122.4192, 37.7751]], 0.0005, True),
        ([[51.5, -0.12], [51.51, -0.13]], 30, True),
        ([[47.6062, -122.3321], [47.6063, -122.3322], [25.7617, -80.1918]], 80, True),
        ([[-16.8001, 179.9999], [-16.8002, -179.9998]], 50, True),
        ([[0, 0], [4, 1], [9, 1], [6.25, 1.75]], 100, False),
        ([[10, 10], [10.5, 10]], 20, False),
        ([[48.125, 11.375], [52.875, 14.625]], 10, False),
        ([[691234.5678, 5334567.1234], [691240.1234, 5334570.5678]], 50, False),
        (scattered(1), 2, False),
        (scattered(80), 15, False),
        (scattered(20, offset=40), 8, False),
    ],
)
def test_degrees_are_told_from_rooms(saved, points, reach, warned):
    warnings = read_testbed(saved(*placed(points, reach)), coverage="optional").warnings
    assert ["lat = ..., lon = ..." in warning for warning in warnings] == [True] * warned


@pytest.mark.parametrize("command", ["show", "plan", "verify", "provision"])
def test_a_command_warns_once_on_standard_error(saved, tmp_path, command):
    (schedule := tmp_path / "plan.json").write_text('{"slots": [["cam1"]]}')
    more = {"verify": [schedule], "provision": ["--broker", "mqtt://127.0.0.1", "--out", tmp_path]}
    file = saved({"cam1": {"covers": ["a"]}, "CAM1": {"covers": ["a"]}})
    result = CliRunner().invoke(
        app, [command, str(file), *map(str, more.get(command, ())), "--json"]
    )
    assert result.stderr.count("site.json:1: sensors.CAM1: 'cam1', 'CAM1' differ only in case") == 1


def test_a_refusal_brings_the_warning_that_may_explain_it(saved):
    with pytest.raises(InputError, match=r"no sensor covers .*\n  warning: .* look like degrees"):
        read_testbed(saved(*placed([[48.1001, 11.5001], [48.1009, 11.5009]], 0.0001)))


def test_joined_names_are_warned_of_but_a_crossroads_is_not(saved, tmp_path):
    names = ["gate", "gate & yard", "cam3/4", "R&D", "Main St & 5th Ave", "floor2/cam1"]
    warnings = read_testbed(saved({name: {"covers": ["a"]} for name in names})).warnings
    assert [name for name in names[1:] if name in str(warnings)] == names[1:3]
    (sheet := tmp_path / "site.csv").write_text("target,window,sensors\na,1,north/south\n")
    assert "'north/south' counts as one sensor" in read_testbed(sheet).warnings[0]


def test_a_heading_on_the_globe_is_warned_of(saved):
    sensor = {"covers": ["a"], "lat": 1, "lon": 2, "heading": 90, "fov": 60}
    assert "write 'bearing'" in read_testbed(saved({"cam": sensor})).warnings[0]


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ("azimuth direction Bearing bearing_deg baering", "'bearing'? It is where it points, in"),
        ("headng heading_deg", "'heading'? It is in degrees counter-clockwise"),
        ("radius range_ft max_range", "'range'? It is how far it sees: in metres"),
        ("radio_range comm_range tx-range linkrange", "'link_range'?"),
        ("latitude LAT", "'lat'?"),
        ("lng long longitude", "'lon'?"),
        ("x position gps", "'at'? It is [x, y] on a plan; for degrees"),
        ("power_w power_draw milliwatts", "'watts'? It is what it draws while it is on, in watts"),
        ("idle_power standby_mw", "'idle_watts'?"),
        ("watt_hours battery", "'battery_wh'? It is what its battery holds, in watt-hours"),
        ("mAh battery_mah battery_ah", "volts times ampere-hours"),
        ("alt height vfov tilt", "the plan is flat"),
        ("min_range", "a view starts at its sensor"),
        ("angle rotation", "is its 'bearing', in degrees clockwise"),
        ("camera_id model change", "the keys are"),
        ("window", "each target's own table"),
    ],
)
def test_advice_follows_a_keys_meaning_and_not_its_spelling(saved, keys, advice):
    for key in keys.split():
        with pytest.raises(InputError) as caught:
            read_testbed(saved({"cam": {"covers": ["a"], key: 1}}))
        assert advice in str(caught.value)


def test_no_password_is_shown_as_a_name_or_as_a_number(saved):
    with pytest.raises(InputError, match="holds a password") as caught:
        read_testbed(saved({"rtsp://me:hunter2@cam/": {"covers": ["a"]}}))
    assert "hunter2" not in str(caught.value)
    options = {"password": 1234, "active_low": True}
    testbed = read_testbed(
        saved({"cam": {"covers": ["a"], "power": "x:1", "power_options": options}})
    )
    assert testbed.sensors["cam"].masked_power_options == options | {"password": "***"}


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ({"bearing": 270}, "sensors.c.bearing: does nothing without a 'fov'"),
        ({"heading": 180}, "sensors.c.heading: does nothing without a 'fov'"),
        ({"fov": 90}, "facing east"),
        ({"bearing": 90, "fov": 90}, ""),
        ({"bearing": 270, "fov": 360}, ""),
        ({"bearing": 270, "covers": ["a"]}, ""),
    ],
)
def test_half_a_view_is_warned_of(saved, keys, warned):
    path = saved({"c": {"at": [0, 0], "range": 5} | keys}, {"a": {"window": 1, "at": [3, 0]}})
    warnings = read_testbed(path).warnings
    assert [warned in warning for warning in warnings] == [True] * bool(warned)


@pytest.mark.parametrize("key", ["watts", "idle_watts", "battery_wh"])
def test_a_figure_too_small_to_divide_by_is_refused(saved, key):
    with pytest.raises(InputError, match=f"{key}: 1e-320 is below the limit"):
        read_testbed(saved({"c": {"covers": ["a"], key: 1e-320}}))

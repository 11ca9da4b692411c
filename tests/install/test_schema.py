"""The published JSON Schema agrees with the reader."""

import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import _keys, read_testbed

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "docs/testbed.schema.json").read_text())
VALIDATOR = Draft7Validator(SCHEMA)
STARTER = ROOT / "controller/slotwatch_controller/_cli/starter.toml"


def test_it_is_a_schema():
    Draft7Validator.check_schema(SCHEMA)


def test_its_keys_are_the_readers():
    target, sensor = SCHEMA["definitions"]["target"], SCHEMA["definitions"]["sensor"]
    assert set(SCHEMA["properties"]) == set(_keys.FILE_KEYS)
    assert set(target["properties"]) == set(_keys.TARGET_KEYS)
    assert set(sensor["properties"]) == set(_keys.SENSOR_KEYS)


@pytest.mark.parametrize(
    "path", [STARTER, *sorted(ROOT.glob("examples/*.toml"))], ids=lambda p: p.name
)
def test_it_accepts_our_testbeds_as_written_and_as_shown(path):
    VALIDATOR.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    VALIDATOR.validate(json.loads(json.dumps(read_testbed(path).document())))


@pytest.mark.parametrize(
    ("target", "sensor", "valid"),
    [
        ({"window": "2 min", "pin": "GPIO17"}, {"covers": ["a"], "camera": "picamera2:0"}, True),
        ({"window": 10**9, "pin": 53, "ledpi": "left"}, {"covers": ["a"]}, True),
        ({"window": 1, "at": [1, 1]}, {"at": [0, 0], "range": 5, "heading": 45, "fov": 10}, True),
        ({"window": 1, "lat": 0, "lon": 0}, {"lat": 0, "lon": 0, "range": 5, "bearing": 9}, True),
        ({"window": 1, "lat": 91, "lon": 0}, {"covers": ["a"]}, False),
        ({"window": 1, "lat": 1}, {"covers": ["a"]}, False),
        ({"window": 1, "lat": 1, "lon": 1, "at": [1, 1]}, {"covers": ["a"]}, False),
        ({"window": 1}, {"covers": ["a"], "heading": 0, "bearing": 90}, False),
        ({"window": 1, "at": [1, 1, 1]}, {"at": [0, 0], "range": 5}, False),
        ({"window": 1, "at": [1, 2e9]}, {"covers": ["a"]}, False),
        ({"window": 10**9 + 1}, {"covers": ["a"]}, False),
        ({"window": 0}, {"covers": ["a"]}, False),
        ({"window": 1.5}, {"covers": ["a"]}, False),
        ({"window": "soon"}, {"covers": ["a"]}, False),
        ({"window": 1, "pin": 54}, {"covers": ["a"]}, False),
        ({"window": 1, "pn": 17}, {"covers": ["a"]}, False),
        ({}, {"covers": ["a"]}, False),
        ({"window": 1}, {}, False),
        ({"window": 1}, {"covers": ["a"], "camera": "/dev/video0"}, False),
        ({"window": 1, "at": [1, 1]}, {"at": [0, 0]}, False),
        ({"window": 1, "at": [1, 1]}, {"at": [0, 0], "range": -1}, False),
        ({"window": 1, "at": [1, 1]}, {"at": [0, 0], "range": 5, "heading": 0, "fov": 361}, False),
        ({"window": 1}, {"covers": ["a"], "links": ["sink"], "watts": 0, "battery_wh": 0.5}, True),
        ({"window": 1}, {"covers": ["a"], "links": "sink"}, False),
        ({"window": 1}, {"covers": ["a"], "at": [0, 0], "link_range": 5}, False),
        ({"window": 1}, {"covers": ["a"], "watts": "6 W"}, False),
        ({"window": 1}, {"covers": ["a"], "idle_watts": -1}, False),
        ({"window": 1}, {"covers": ["a"], "battery_wh": 0}, False),
        ({"window": 1}, {"covers": ["a"], "watts": None, "battery_wh": None}, True),
        ({"window": 1}, {"covers": ["a"], "power": "gpio:4", "power_options": {"x": True}}, True),
        ({"window": 1}, {"covers": ["a"], "power": {"on": "command:a", "off": "command:b"}}, True),
        ({"window": 1}, {"covers": ["a"], "power": {"on": "command:a"}}, False),
        ({"window": 1}, {"covers": ["a"], "power": "http://plug/on"}, False),
        ({"window": 1}, {"covers": ["a"], "power": 6}, False),
    ],
)
def test_it_judges_as_the_reader_does(target, sensor, valid, tmp_path):
    document = {"targets": {"a": target}, "sensors": {"cam": sensor}}
    path = tmp_path / "testbed.json"
    path.write_text(json.dumps(document))
    assert VALIDATOR.is_valid(document) == valid
    if valid:
        assert read_testbed(path).sensors["cam"].covers == ("a",)
    else:
        with pytest.raises(InputError):
            read_testbed(path)

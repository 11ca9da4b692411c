"""Links, the sink and power in a testbed file: what they mean, and how mistakes are refused."""

import json
import math
import tomllib
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import neighbours, read_testbed, write_testbed

SOLAR = Path(__file__).parents[2] / "examples" / "solar-field.toml"


@pytest.fixture
def read(tmp_path):
    def read(keys, *, top="", more=""):
        path = tmp_path / "field.toml"
        sensors = f'cam = {{ covers = ["gate"], {keys} }}\n{more}'
        path.write_text(f"{top}\n[targets]\ngate = {{ window = 2 }}\n[sensors]\n{sensors}")
        return read_testbed(path)

    return read


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_links_and_power_are_written_as_they_were_read(tmp_path, suffix):
    testbed = read_testbed(SOLAR)
    write_testbed(path := tmp_path / f"copy{suffix}", testbed)
    assert read_testbed(path) == testbed
    assert testbed.relays == ["north-relay", "south-relay"]


def test_json_reads_as_toml_does_and_null_is_not_given(tmp_path):
    document = tomllib.loads(SOLAR.read_text())
    document["sensors"]["gate-cam"] |= {"battery_wh": None, "links": None}
    (path := tmp_path / "field.json").write_text(json.dumps(document))
    assert read_testbed(path) == read_testbed(SOLAR)


def test_one_end_is_enough_for_a_link(read):
    testbed = read("watts = 1", more='relay = { covers = [], links = ["cam", "sink"] }')
    assert neighbours(testbed.links) == {
        "relay": ["cam", "sink"],
        "cam": ["relay"],
        "sink": ["relay"],
    }


def test_without_links_the_name_sink_is_free(read):
    assert read("watts = 1", more='sink = { covers = ["gate"] }').instance().links is None


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8), st.integers(1, 6)), max_size=6))
def test_the_lesser_of_two_ranges_counts(read, relays):
    ends = {f"r{index}": ((x, y), reach) for index, (x, y, reach) in enumerate(relays)}
    more = "\n".join(
        f"{name} = {{ covers = [], at = {list(at)}, link_range = {reach} }}"
        for name, (at, reach) in ends.items()
    )
    testbed = read("at = [3, 4], link_range = 5", top="sink = [0, 0]", more=more)
    ends |= {"cam": ((3, 4), 5), "sink": ((0, 0), math.inf)}
    near = neighbours(testbed.links)
    for (a, (here, reach)), (b, (there, other_reach)) in combinations(ends.items(), 2):
        assert (b in near.get(a, ())) == (math.dist(here, there) <= min(reach, other_reach))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('watts = "6 W"', "cam.watts: must be a plain number of watts"),
        ("watts = -1", "cam.watts: must be a plain number of watts"),
        ("watts = nan", "cam.watts: must be a plain number of watts"),
        ("idle_watts = true", "cam.idle_watts: must be a plain number of watts"),
        ("watts = 1, idle_watts = 2", "cam.idle_watts: 2 is above 'watts'"),
        ("power = 6", "what a sensor draws is 'watts'"),
        ("battery_wh = 0", "leave it out for a sensor on the mains"),
        ("battery_wh = inf", "leave it out for a sensor on the mains"),
        ('battery_wh = "3000 mAh"', "volts times ampere-hours"),
        ("battery_mah = 3000", "volts times ampere-hours"),
        ("battery_kwh = 2", "give 'battery_wh', in watt-hours"),
        ("battery = 80", "did you mean 'battery_wh'?"),
        ('links = "sink"', "cam.links: must be a list"),
        ('links = ["Sink"]', "cam.links[0]: unknown sensor 'Sink'; did you mean 'sink'?"),
        ("sink = true", "add \"sink\" to the sensor's 'links'"),
        ("link_range = 5", "cam.link_range: needs the sensor's position"),
        ("link_range = 5, at = [0, 0]", "cam.link_range: needs the sink's position"),
        ("link_range = 0, at = [0, 0]", "cam.link_range: must be a distance above 0"),
    ],
)
def test_a_bad_key_is_placed_and_explained(read, keys, cause):
    with pytest.raises(InputError, match=r"field\.toml:5: sensors\.cam\.") as caught:
        read(keys)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("top", "more", "cause"),
    [
        ("", "sink = [0, 0]", ":6: sensors.sink: it belongs at the top of the file"),
        ("watts = 5", "", ":1: watts: unknown key 'watts'; it belongs in each sensor's own"),
        ('sink = "cam"', "", ":1: sink: must be a position such as [0, 0]; to join a sensor"),
        ("", "sink = { covers = [] }", ":6: sensors.sink: in a testbed with links"),
        ("", 'relay = { links = ["sink"] }', "a relay has covers = []"),
        ("", "", ":4: sensors: no connected sensor sees 'gate': none is linked to the sink"),
        (
            "",
            'relay = { covers = [], links = ["sink"] }',
            ":3: targets.gate: no connected sensor sees 'gate': 'cam' cannot reach the sink",
        ),
    ],
)
def test_a_bad_network_is_placed_and_explained(read, top, more, cause):
    with pytest.raises(InputError) as caught:
        read("links = []", top=top, more=more)
    assert cause in str(caught.value)

"""Reading testbed files: what people save is read alike, and what is wrong is placed."""

import contextlib
import json
from pathlib import Path

import pytest
import tomli_w
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import Sensor, Target, Testbed, read_testbed

HALL = """\
slot_seconds = 5

[targets]
door = { window = 2, pin = 17 }
"Tür €" = { window = 3, pin = 17, ledpi = "attic" }

[sensors]
north = { covers = ["door"], camera = "v4l2:/dev/video0" }
south = { covers = ["door", "Tür €"] }
"""
EXPECTED = Testbed(
    "hall",
    5.0,
    {"door": Target(2, 17, "ledpi"), "Tür €": Target(3, 17, "attic")},
    {"north": Sensor(("door",), "v4l2:/dev/video0"), "south": Sensor(("door", "Tür €"), None)},
)
reusing_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=".toml", **options):
        path = tmp_path / f"hall{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_testbed(path, **options)

    return read


@pytest.fixture
def refusal(read):
    def refusal(*arguments):
        with pytest.raises(InputError) as caught:
            read(*arguments)
        return str(caught.value)

    return refusal


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_read_alike(read, encoding, line_end):
    as_json = json.dumps(EXPECTED.document(), indent=1, ensure_ascii=False)
    for text, suffix in ((HALL, ".toml"), (as_json, ".json"), (as_json, ".txt")):
        assert read(text.replace("\n", line_end).encode(encoding), suffix) == EXPECTED


@pytest.mark.parametrize(
    ("window", "slot_seconds", "slots"),
    [
        ("14s", 5, 2),
        (" 10 Seconds ", 5, 2),
        ("0,5 min", 5, 6),
        ("1h 30m", 60, 90),
        ("0.3s", 0.1, 3),
        ("700ms", 0.1, 7),
        ("4", 5, 4),
        ("4 slots", 5, 4),
        (4.0, 5, 4),
    ],
)
def test_windows_round_down_to_whole_slots(read, window, slot_seconds, slots):
    text = HALL.replace("window = 2", f"window = {window!r}")
    assert read(text, slot_seconds=slot_seconds).targets["door"].window == slots


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("window = 2", "window = 0", 4, "targets.door.window: a window must be at least 1"),
        ("window = 2", "window = 1.5", 4, "not a whole number"),
        ("window = 2", "window = true", 4, "not true"),
        ("window = 2", "window = nan", 4, "not nan"),
        ("window = 2", "window = 1e300", 4, "over the limit"),
        ("window = 2", 'window = "3s"', 4, "3 s is shorter than the 5 s slot"),
        ("window = 2", 'window = "1,000 s"', 4, "thousands"),
        ("window = 2", 'window = "2 months"', 4, "'2 months'"),
        ("window = 2,", "", 4, "'window' is missing"),
        ("window = 2", "Windows = 2", 4, "did you mean 'window'?"),
        ("17 }", "99 }", 4, "BCM pin"),
        (', ledpi = "attic"', "", 5, "pin 17 is given to both 'door' and 'Tür €'"),
        ("slot_seconds = 5", "slot_second = 5", 1, "did you mean 'slot_seconds'?"),
        ("slot_seconds = 5", "slot_seconds = 0", 1, "above 0"),
        ("slot_seconds = 5", "version = 2\nnovelty = 1", 1, "upgrade slotwatch"),
        ("[sensors]", "[sensor]", 7, "did you mean 'sensors'?"),
        ('["door"]', '[\n"door", # it\'s [here\n"dor"]', 10, "'dor'; did you mean 'door'?"),
        ('["door"]', '"door"', 8, "must be a list"),
        ('["door"]', "[\u201cdoor\u201d]", 8, "curly quotation mark"),
        (', "Tür €"]', "]", 5, "no sensor covers 'Tür €'"),
        ("north", "attic", 8, "'attic' is also an LED Pi"),
        ("north", "ledpi", 8, "'ledpi' is also an LED Pi"),
        ("north", "south", 9, "sensors.south: given twice (first on line 8)"),
        ("v4l2:", "", 8, "KIND:ADDRESS"),
    ],
)
def test_one_mistake_gives_one_line_with_its_place(refusal, old, new, line, cause):
    message = refusal(HALL.replace(old, new))
    assert f"hall.toml:{line}: " in message
    assert cause in message
    assert "\n" not in message


def test_all_problems_come_at_once_in_the_order_of_the_file(refusal):
    text = '[sensors.cam]\ncovers = ["a", "c"]\n[targets]\na.window = 0\nb.window = 1\n'
    heading, *lines = refusal(text).splitlines()
    assert heading == "3 problems"
    assert [line.split("hall.toml:")[1][0] for line in lines] == ["2", "4", "5"]


def test_a_flood_of_problems_is_abridged_and_still_spelt(refusal):
    targets = {f"spot{index}": {"window": 1} for index in range(5000)}
    document = {"targets": targets, "sensors": {"cam": {"covers": ["sppot4321"]}}}
    message = refusal(json.dumps(document), ".json")
    assert "did you mean 'spot4321'?" in message
    assert message.endswith("and 4,981 more")


def test_json_keys_given_twice_are_refused(refusal):
    message = refusal('{"targets": {\n"a": {"window": 1},\n"\\u0061": {"window": 9}}}', ".json")
    assert message.endswith("hall.json:3: targets.a: given twice (first on line 2); keep one")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n", "is empty"),
        (b"PK\x03\x04\x14\0\0\0", "not text"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"a = " + b"1" * 5000, "too long"),
    ],
    ids=["empty", "binary", "deep", "long"],
)
def test_what_is_no_testbed_is_refused(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    "name",
    ["Дверь".encode("cp1251"), "大门".encode("gbk"), "Tür ".encode() + "é".encode("cp1252")],
)
def test_an_encoding_that_would_garble_names_is_refused(refusal, name):
    message = refusal(b'\nname = "' + name + b'"\n' + HALL.encode("ascii", "ignore"))
    assert "hall.toml:2: not text in one known encoding" in message


def test_a_missing_file_is_named():
    with pytest.raises(InputError, match=r"absent\.toml: cannot be read"):
        read_testbed(Path("absent.toml"))


@pytest.mark.parametrize(
    ("camera", "masked"),
    [
        ("rtsp://me:hunter2@cam:554/live", "rtsp://me:***@cam:554/live"),
        ("rtsp://me:hun@ter/2@cam/live", "rtsp://me:***@cam/live"),
        ("http://cam:81/shot?user=me&pwd=hunter2&n=1", "http://cam:81/shot?user=me&pwd=***&n=1"),
        ("command:curl -u me:hunter2 http://cam/", "command:curl -u me:*** http://cam/"),
    ],
)
def test_passwords_are_kept_but_never_shown(read, refusal, camera, masked):
    text = HALL.replace("v4l2:/dev/video0", camera)
    testbed = read(text)
    assert testbed.sensors["north"].camera == camera
    assert testbed.document()["sensors"]["north"]["camera"] == masked
    assert "hun" not in repr(testbed)
    assert "hun" not in refusal(text.replace("north = {", "north = {{"))
    assert "hun" not in refusal(f'{HALL}west = "{camera}"')


@reusing_files
@given(st.lists(st.text(min_size=1).filter(lambda n: n.strip() and "\0" not in n), min_size=1))
def test_any_names_survive_a_round_trip(read, names):
    targets = {name: Target(len(name)) for name in names}
    testbed = Testbed(names[0], 0.25, targets, {"cam": Sensor(tuple(targets))})
    assert read(json.dumps(testbed.document()), ".json") == testbed
    assert read(tomli_w.dumps(testbed.document())) == testbed


@reusing_files
@given(st.data())
def test_no_damage_ends_in_a_traceback(read, data):
    whole = data.draw(st.sampled_from([HALL, json.dumps(EXPECTED.document())])).encode()
    start = data.draw(st.integers(0, len(whole)))
    end = start + data.draw(st.integers(0, 12))
    with contextlib.suppress(InputError):
        testbed = read(whole[:start] + data.draw(st.binary(max_size=4)) + whole[end:])
        assert all(target.window >= 1 for target in testbed.targets.values())

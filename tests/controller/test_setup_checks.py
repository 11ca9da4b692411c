"""The doctor's findings, the preflight's objections and written testbeds, with no processes."""

from dataclasses import replace
from importlib.metadata import version

import pytest

from slotwatch_controller._engine._preflight import Preflight
from slotwatch_controller._model import RunSpec
from slotwatch_controller._setup._doctor import diagnose
from slotwatch_controller._setup._survey import Survey
from slotwatch_controller._testbed import Sensor, Target, Testbed, read_testbed, write_testbed
from slotwatch_protocol import CameraState, Learnt, PowerState, Status

TESTBED = Testbed("t", 1.0, {"a": Target(1)}, {"cam": Sensor(("a",))})
SPEC = RunSpec(
    testbed="t",
    windows={"a": 1},
    covers={"cam": ("a",)},
    ledpis={"a": "ledpi"},
    schedule=(("cam",),),
    algorithm="file",
    slot_seconds=1,
    slots=3,
    events="random",
    seed=0,
)


def status(role="camera", **changes):
    usual = {"version": version("slotwatch"), "free_bytes": 10**9, "leds": ("a",)}
    return Status.model_construct(role=role, **usual | changes)


def failures(camera=None, **changes):
    sound = {
        "reached_broker": True,
        "statuses": {"cam": camera or status(), "ledpi": status("ledpi")},
        "clock_errors": {"cam": 0.001, "ledpi": 0.001},
        "tried": {"cam": None, "ledpi": None},
        "flashed": {"a"},
        "learnt": {"cam": Learnt(codes=(1,))},
        "seen": {"cam": ("a",)},
    }
    checks = diagnose(TESTBED, Survey(SPEC, **sound | changes))
    return [check.name for check in checks if check.state == "failed" and check.remedy]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"camera": status(version="0.0.0")}, ["version"]),
        ({"camera": status(free_bytes=5)}, ["disk"]),
        ({"clock_errors": {"cam": 0.3, "ledpi": 0.001}}, ["clock"]),
        ({"clock_errors": {"ledpi": 0.001}}, ["acl"]),
        ({"camera": status(pending=3, run="r"), "clock_errors": {"ledpi": 0.001}}, ["presence"]),
        ({"tried": {"cam": "all black"}, "seen": {}}, ["picture"]),
        ({"learnt": {"cam": Learnt(lag_seconds=0.5)}}, ["lag"]),
        ({"camera": status(camera=CameraState(absent=True)), "seen": {}}, ["picture", "led"]),
        ({"seen": {"cam": ()}}, ["coverage", "led"]),
        ({"reached_broker": False, "obstacle": "the broker refused the login"}, ["login"]),
    ],
)
def test_each_fault_fails_its_own_check(changes, expected):
    assert failures(**changes) == expected


@pytest.mark.parametrize(("pin", "unwell"), [(None, []), (17, ["presence", "led"])])
def test_an_led_pi_is_missed_only_where_a_target_has_a_pin(pin, unwell):
    found = Survey(
        SPEC,
        reached_broker=True,
        statuses={"cam": status()},
        clock_errors={"cam": 0.001},
        tried={"cam": None},
        learnt={"cam": Learnt()},
    )
    testbed = replace(TESTBED, targets={"a": Target(1, pin)})
    checks = list(diagnose(testbed, found, needs_leds=False))
    assert "not measured" in next(check.finding for check in checks if check.name == "lag")
    assert [check.name for check in checks if check.state != "ok"] == unwell


NO_BOOT = "the camera needed no time to boot, so check that this switch feeds it"
PLUG = {"on": "http://plug/on", "off": "http://plug/off"}


@pytest.mark.parametrize(
    ("state", "neighbour", "expected"),
    [
        (PowerState(boot_seconds=2.04), None, ("ok", "its switch answers; boots in 2.0 s")),
        (PowerState(needed_no_boot=True), None, ("ok", f"its switch answers; {NO_BOOT}")),
        (PowerState(problem="HTTP 401"), None, ("failed", "HTTP 401")),
        (PowerState(on=True), None, ("failed", "is still on power")),
        (PowerState(), PLUG, ("failed", "shares its switch with other")),
        (None, None, ("failed", "its node has no switch")),
    ],
)
def test_a_switch_is_checked_once(state, neighbour, expected):
    sensors = {"cam": Sensor(("a",), power=PLUG), "other": Sensor((), power=neighbour)}
    problems = (state.problem,) if state and state.problem else ()
    found = Survey(
        SPEC,
        reached_broker=True,
        statuses={"cam": status(camera=CameraState(power=state), problems=problems)},
        tried={"cam": "no picture"},
        switches={"cam": state} if state else {},
    )
    checks = diagnose(replace(TESTBED, sensors=sensors), found)
    assert [(c.state, c.finding) for c in checks if c.name in ("power", "health")] == [expected]


def test_the_preflight_objects_to_a_lag_above_its_limit():
    def objection(lag_seconds):
        return Preflight(SPEC).objection([("cam", Learnt(codes=(1,), lag_seconds=lag_seconds))])

    assert objection(0.4) is None
    assert "use slots of 1.5 s or more" in objection(0.59)


@pytest.mark.parametrize("name", ["out.toml", "out.json"])
def test_a_written_testbed_reads_back_whole(tmp_path, name):
    odd = 'Tür "1".\\\n\x7f\U0001f4a1'
    sensors = {"c.1": Sensor((odd,), "rtsp://me:secret@host/1"), "idle": Sensor(())}
    testbed = Testbed(odd, 0.25, {odd: Target(3, 0, "pi 2")}, sensors)
    write_testbed(tmp_path / name, testbed)
    assert read_testbed(tmp_path / name) == testbed
    assert (tmp_path / name).stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", ["out.toml", "out.json"])
def test_a_written_duration_keeps_its_deadline_on_other_slots(tmp_path, name):
    testbed = Testbed("t", 0.5, {"a": Target(120, duration="1 min")}, {"c": Sensor(("a",))})
    write_testbed(tmp_path / name, testbed)
    assert read_testbed(tmp_path / name, slot_seconds=5).targets["a"].window == 12

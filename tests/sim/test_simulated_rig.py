"""Wiring, faults and processes: the parts of the simulated rig that need no run."""

import json
import os
import signal
import sys
import time
from importlib.resources import files
from itertools import islice
from pathlib import Path

import pytest

from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import read_testbed
from slotwatch_protocol import Grid, Presence
from slotwatch_sim._capacity import cores_in_turn
from slotwatch_sim._faults import Fault, FaultTimer, parse_fault
from slotwatch_sim._process import Process, stop
from slotwatch_sim._wiring import Wiring
from support.waiting import wait_until

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"


def read(tmp_path, document):
    path = tmp_path / "testbed.json"
    path.write_text(json.dumps(document))
    return read_testbed(path)


def test_the_default_testbed_is_the_example():
    assert files("slotwatch_sim").joinpath("paper.toml").read_text() == PAPER.read_text()


def test_every_target_gets_a_pin_of_its_own_and_given_pins_stay(tmp_path):
    targets = {f"t{n}": {"window": 2} for n in range(60)} | {"given": {"window": 1, "pin": 2}}
    sensors = {"ledpi-2": {"covers": list(targets), "camera": "rtsp://me:secret@127.0.0.1/"}}
    wiring = Wiring(read(tmp_path, {"targets": targets, "sensors": sensors}))

    wired = read(tmp_path, wiring.document())
    places = {name: (target.ledpi, target.pin) for name, target in wired.targets.items()}
    assert places["given"] == ("ledpi", 2)
    assert len(set(places.values())) == 61
    assert {ledpi for ledpi, _ in places.values()} == {"ledpi", "ledpi-3", "ledpi-4"}
    assert len({*wiring.led_cells.values(), *wiring.camera_cells.values()}) == 62
    assert "secret" not in json.dumps(wiring.document())


def test_a_faults_name_is_any_text(tmp_path):
    name = "a:b@3"
    document = {"targets": {name: {"window": 1}}, "sensors": {"s": {"covers": [name]}}}
    fault = parse_fault("dead-led:a:b@3@15", read(tmp_path, document))
    assert fault == Fault("dead-led", name, 15)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("blind:cam3", "KIND:NAME@SLOT"),
        ("blind:cam3@-1", "KIND:NAME@SLOT"),
        ("melt:cam3@5", "unknown kind 'melt'"),
        ("blind:a@5", "no sensor 'a'"),
        ("stuck-led:cam3@5", "no target 'cam3'"),
        ("kill:a@5", "no process 'a'"),
        ("blind:broker@5", "no sensor 'broker'"),
    ],
)
def test_a_fault_that_cannot_happen_is_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        parse_fault(spec, read_testbed(PAPER))


def test_faults_fall_due_once_at_the_start_of_their_slots():
    def heartbeat(time, grid=None):
        return Presence(process="p", host="h", run="r", age_seconds=0, time=time, grid=grid)

    first, second, third = (Fault("blind", "cam1", slot) for slot in (0, 2, 4))
    timer = FaultTimer([third, first, second])
    timer.hear(heartbeat(1), now=101)
    assert timer.take_due(now=105) == []  # the preflight
    timer.hear(heartbeat(6, Grid(start=10, slot_seconds=1)), now=109)  # three seconds on its way
    assert timer.take_due(now=109.99) == []
    assert timer.take_due(now=110.01) == [first]
    assert timer.take_due(now=111.99) == []
    assert timer.take_due(now=112.6) == [second]
    assert (timer.late, timer.pending) == ([second], [third])


def test_a_dead_process_is_described_with_its_log(tmp_path):
    process = Process("camera c", "slotwatch_sim._broker:main", ["no port"], tmp_path / "log")
    process.start()
    wait_until(lambda: process.status is not None)
    assert process.describe_end().startswith("camera c exited with status 1")
    assert "no port" in process.describe_end()
    stop([process])


def test_a_process_that_will_not_stop_is_killed(tmp_path):
    process = Process("sleeper", "signal:pause", [], tmp_path / "log")
    process.start()
    child = process._child
    process.send(signal.SIGSTOP)
    process.reap(deadline=time.monotonic())
    assert child.returncode == -signal.SIGKILL


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process choose its cores")
def test_processes_of_many_cameras_are_spread_evenly_over_the_cores_that_we_may_use():
    allowed = os.sched_getaffinity(0)
    assert sorted(islice(cores_in_turn(), 2 * len(allowed))) == sorted(2 * [*allowed])

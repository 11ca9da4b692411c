"""Faults on real processes, with no run."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from slotwatch_controller._testbed import read_testbed
from slotwatch_protocol import Grid, Presence
from slotwatch_sim._capacity import share_out
from slotwatch_sim._faults import Fault, FaultTimer
from slotwatch_sim._injector import FaultInjector
from slotwatch_sim._process import Process, stop
from slotwatch_sim._rig import SimulatedRig
from slotwatch_sim._wall_clock import WallClock
from support.waiting import wait_until

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"


def state(pid):
    """Return the kernel's letter for a process: T while it is frozen, Z once it is dead."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except (FileNotFoundError, ProcessLookupError):
        return "Z"


def test_a_freeze_and_a_kill_pass_and_a_stop_does_not():
    with SimulatedRig(read_testbed(PAPER, slot_seconds=1)) as rig:
        injector, process = FaultInjector(rig), rig.process("ledpi")
        first = process._child
        injector.inflict(Fault("freeze", "ledpi", 0), now=0)
        injector.relent(now=3.9)
        wait_until(lambda: state(first.pid) == "T")
        injector.relent(now=4)
        wait_until(lambda: state(first.pid) != "T")

        injector.inflict(Fault("kill", "ledpi", 5), now=5)
        injector.relent(now=5.9)
        assert (first.returncode, process._child) == (-signal.SIGKILL, None)
        injector.relent(now=6)
        assert process._child.poll() is None

        for kind in ("kill", "stop", "kill"):
            injector.inflict(Fault(kind, "ledpi", 7), now=7)
        injector.relent(now=100)
        assert process._child is None


def test_a_frozen_process_ends_when_its_parent_is_killed(tmp_path):
    program = (
        "import signal; from slotwatch_sim._process import Process\n"
        "process = Process('sleeper', 'signal:pause', []); process.start()\n"
        "print(process._child.pid, flush=True); signal.pause()"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as parent:
        try:
            pid = int(parent.stdout.readline())
            wait_until(lambda: len(list(Path(f"/proc/{pid}/task").iterdir())) == 2)
            os.kill(pid, signal.SIGSTOP)
            wait_until(lambda: state(pid) == "T")
        finally:
            parent.kill()
    wait_until(lambda: state(pid) == "Z")


def test_skew_moves_the_wall_clock_and_not_the_monotonic_one(tmp_path):
    (tmp_path / "clocks.py").write_text(
        "import datetime, time\n"
        "def show():\n"
        "    print(time.time(), time.time_ns() / 1e9, time.mktime(time.localtime()),\n"
        "          datetime.datetime.now().timestamp(), time.monotonic())\n"
    )
    clock = WallClock(tmp_path / "clock")
    environment = {"PYTHONPATH": str(tmp_path), **clock.environment}
    process = Process("clocks", "clocks:show", [], tmp_path / "log", environment)
    clock.jump()
    process.start()
    wait_until(lambda: process.status is not None)
    stop([process])
    *walls, monotonic = map(float, process.log.read_text().split())
    assert walls == pytest.approx([time.time() + 3600] * 4, abs=60)
    assert monotonic == pytest.approx(time.monotonic(), abs=60)


def test_faults_keep_their_time_when_controllers_come_and_go():
    def heartbeat(run, **fields):
        return Presence(process="p", host="h", run=run, age_seconds=0, **fields)

    fault = Fault("kill", "broker", 4)
    timer = FaultTimer([fault])
    timer.hear(heartbeat("r", time=10, grid=Grid(start=10, slot_seconds=1)), now=110)
    timer.hear(heartbeat("r"), now=111)  # resuming, and not yet in charge
    timer.hear(heartbeat("rival", time=0), now=112)
    assert timer.take_due(now=113.99) == []
    assert timer.take_due(now=114.01) == [fault]


@pytest.mark.parametrize(("open_files", "processes"), [(20_000, 4), (1024, 6)])
def test_devices_are_shared_out_within_the_limit_on_open_files(open_files, processes):
    names = [f"c{n}" for n in range(1000)]
    groups = share_out(names, open_files=open_files)
    assert len(groups) == processes
    assert sorted(name for group in groups for name in group) == sorted(names)

"""The real daemons and controller on Mosquitto, killed and frozen from outside."""

import os
import signal
from contextlib import closing
from pathlib import Path

import pytest

from slotwatch_controller._store import open_store
from slotwatch_controller._testbed import read_testbed
from slotwatch_protocol import Broker
from slotwatch_sim._devices import Devices
from slotwatch_sim._process import stop
from slotwatch_sim._wiring import Wiring
from slotwatch_sim._world import World
from support.brokers import mosquitto
from support.onlooker import watching
from support.rigs import eventually
from support.waiting import wait_until

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"


class Bench:
    """The paper's devices, each started before the broker is."""

    def __init__(self, folder, broker):
        self.broker = broker
        self.processes = []
        self.command = ["run", PAPER, "--broker", broker.url, "--slot", 0.5, "--json"]
        self._folder = folder
        self._wiring = Wiring(read_testbed(PAPER))
        World.create(folder / "world", cells=self._wiring.cells).close()

    def start(self, name):
        folder = self._folder / f"device-{len(self.processes)}"
        folder.mkdir()
        address, world = Broker.from_url(self.broker.url), self._folder / "world"
        devices = Devices(self._wiring, address, folder, world=world, small_frames=False)
        self.processes.append(process := devices.process([name]))
        process.start()
        return process

    def close(self):
        stop(self.processes)


@pytest.fixture
def bench(tmp_path):
    with mosquitto(tmp_path) as broker, closing(Bench(tmp_path, broker)) as bench:
        broker.kill()
        bench.devices = {n: bench.start(n) for n in ("ledpi", "cam1", "cam2", "cam3", "cam4")}
        # Started and frozen, it can join within a slot or two, however busy the machine is.
        bench.twin = bench.start("cam3")
        wait_until(lambda: all("trying again" in p.log.read_text() for p in bench.processes))
        bench.twin.send(signal.SIGSTOP)
        broker.start()
        with watching(broker.url) as onlooker:

            def reach(slot):
                wait_until(lambda: onlooker.slot >= slot)
                return onlooker.slot

            bench.reach = reach
            yield bench


@pytest.mark.slow
def test_the_run_outlives_its_broker_and_controller_a_rival_and_a_twin(slotwatch, bench, tmp_path):
    with open_store(tmp_path / "first") as store:
        first = slotwatch(*bench.command, "--slots", 34, "--state", "first")
        wait_until(lambda: "preflight" in first.stderr)
        rival = slotwatch(*bench.command, "--state", "rival")
        bench.reach(0)
        bench.twin.send(signal.SIGCONT)
        (row,) = store.runs()
        eventually(lambda: "twin" in {note.kind for note in store.notes(row.run)})
    rival.ends_with(3)

    slot = bench.reach(8)
    first.process.send_signal(signal.SIGSTOP)
    bench.reach(slot + 3)
    first.process.send_signal(signal.SIGCONT)
    stop([bench.twin])
    os.kill(bench.broker.pid, signal.SIGSTOP)
    bench.reach(slot + 6)
    os.kill(bench.broker.pid, signal.SIGCONT)
    bench.reach(slot + 8)
    bench.broker.kill()
    first.process.kill()
    first.process.wait()
    second = slotwatch(*bench.command, "--resume", "--state", "first")
    bench.reach(slot + 12)
    bench.broker.start()

    result = second.ends_with(0).json()
    assert result["events"]["captured"] == result["events"]["total"] > 0
    assert (result["verdict"], result["slots_played"], result["peak_on"]) == ("pass", 34, 2)
    assert {("twin", "cam3"), ("resumed", None)} <= {
        (note["kind"], note["device"]) for note in result["notes"]
    }
    assert f"is playing run {result['run']}" in rival.stdout


@pytest.mark.slow
def test_a_device_that_is_down_costs_only_those_slots(slotwatch, bench):
    run = slotwatch(*bench.command, "--slots", 44, "--no-replan", "--seed", 1)
    camera, ledpi = bench.devices["cam3"], bench.devices["ledpi"]

    def freeze_then_kill(process, slot):
        """Return the slots from the freeze until the new process has reached the broker."""
        first = bench.reach(slot)
        process.send(signal.SIGSTOP)
        bench.reach(first + 4)
        process.send(signal.SIGCONT)
        bench.reach(first + 6)
        process.reap(deadline=0)
        bench.reach(first + 10)
        connections = process.log.read_text().count("connected to")
        process.restart()
        wait_until(lambda: process.log.read_text().count("connected to") > connections)
        return range(first, bench.reach(0) + 3)

    camera_down = freeze_then_kill(camera, 2)
    ledpi_down = freeze_then_kill(ledpi, camera_down.stop + 2)

    result = run.ends_with(1).json()
    assert "g" in {event["target"] for event in result["missed"]} <= {"e", "f", "g"}
    for event in result["missed"]:
        assert event["last_slot"] in camera_down
        assert event["cause"] in {"camera offline", "command late", "capture failed"}
    assert any(event["first_slot"] in ledpi_down for event in result["inconclusive"])
    # An event needs the gaps on both sides, which may reach into an outage.
    assert all(event["first_slot"] < ledpi_down.stop + 4 for event in result["inconclusive"])
    assert result["false_detections"] == 0

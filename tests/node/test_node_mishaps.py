"""The camera daemon goes on through a full disk, a jumping wall clock and a command come late."""

import asyncio
import itertools
import os
import shutil
import subprocess
import sysconfig
import time
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest
import tomli_w

from slotwatch_node._daemon import NodeConfig, serve
from slotwatch_node._evidence import Evidence
from slotwatch_protocol import Failure, Observation, Outbox, Record
from slotwatch_sim._camera import View
from slotwatch_sim._world import World
from support.brokers import mosquitto
from support.conductor import Conductor, camera_command
from support.waiting import until

HOUR = 3600


@pytest.fixture
def settings(tmp_path):
    """The device file of a simulated camera, whose broker is running."""
    World.create(tmp_path / "world", cells=2).close()
    camera = View(world=tmp_path / "world", cell=0, leds=(1,)).save(tmp_path / "view.json")
    with mosquitto(tmp_path) as broker:
        head = {"version": 1, "testbed": "t", "name": "cam1"}
        yield head | {"camera": camera, "broker": {"url": broker.url}}


class SmallDisk:
    """A tmpfs in a mount namespace of its own, so that it cannot outlive the test."""

    def __init__(self, folder, holder):
        self.folder = folder
        self.enter = ["nsenter", f"--mount=/proc/{holder}/ns/mnt"]
        self._ballast = Path(f"/proc/{holder}/root{folder}/ballast")

    def fill(self):
        with pytest.raises(OSError, match="No space left"):
            self._ballast.write_bytes(bytes(2_000_000))

    def free(self):
        self._ballast.unlink()


@pytest.fixture
def disk(tmp_path):
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        pytest.skip("util-linux is not installed")
    (folder := tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=1m tmpfs "$0" && echo mounted && exec cat'
    command = ["unshare", "--mount", "sh", "-c", script, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("mounting a tmpfs is not allowed here")
        yield SmallDisk(folder, holder.pid)


async def play(conductor, slots, **options):
    """Have the camera on for some slots, and return a result for each."""
    await until(lambda: conductor.status and conductor.status.run)
    revision = conductor.command.revision + 1 if conductor.command else 1
    command = conductor.command = camera_command(slots, revision=revision, **options)
    conductor.tell("cam1", command)
    await until(lambda: len(conductor.results(command)) >= slots)
    results = conductor.results(command)
    assert [result.slot for result in results] == list(range(slots))
    return results


async def capture(conductor):
    """Have the camera deliver a fresh frame. A busy machine may make it late for some slots."""
    for _ in range(10):
        # One slot more each time: a picture that replaces another needs no room on the disk.
        results = await play(conductor, conductor.command.last_slot + 2 if conductor.command else 1)
        if isinstance(results[-1], Observation) and results[-1].quality == "fresh":
            return
    pytest.fail(f"no fresh frame in {conductor.records}")


def complaints(conductor):
    problems = " ".join(conductor.status.problems)
    return {word for word in ("cannot keep pictures", "outbox cannot") if word in problems}


@pytest.mark.parametrize("from_the_start", [False, True])
async def test_a_full_disk_is_reported_and_stops_nothing(settings, disk, tmp_path, from_the_start):
    (config := tmp_path / "cam1.toml").write_text(tomli_w.dumps(settings))
    node = Path(sysconfig.get_path("scripts")) / "slotwatch-node"
    command = [*disk.enter, node, "--config", config, "--state", disk.folder / "state"]
    if from_the_start:
        disk.fill()
    with subprocess.Popen(command) as daemon:
        try:
            async with Conductor(settings["broker"]["url"]) as conductor:
                if not from_the_start:
                    await capture(conductor)
                    assert conductor.status.problems == ()
                    disk.fill()
                await capture(conductor)
                await until(lambda: len(complaints(conductor)) == 2)
                disk.free()
                await capture(conductor)
                await until(lambda: not conductor.status.problems and not conductor.status.pending)
                numbers = [number for _, number in conductor.records]
                assert numbers == list(range(1, conductor.status.made + 1))
                assert len({status.outbox for status in conductor.statuses}) == 1
            daemon.terminate()
            assert daemon.wait(timeout=20) == 0
        finally:
            daemon.kill()


@asynccontextmanager
async def node_here(settings, state):
    """Run the daemon in this process, and yield its conductor."""
    async with Conductor(settings["broker"]["url"]) as conductor:
        task = asyncio.create_task(serve(NodeConfig.model_validate(settings), state))
        try:
            yield conductor
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task


async def test_expired_slots_are_reported_and_never_exposed(settings, tmp_path):
    async with node_here(settings, tmp_path / "state") as conductor:
        results = await play(conductor, 3, lead_seconds=-60)
    assert [result.cause for result in results] == ["command late"] * 3
    assert list(tmp_path.rglob("*.jpg")) == []


@pytest.fixture
def _jumping_wall_clock(monkeypatch):
    """Have the wall clock jump by hours, either way, each time that it is read."""
    true_time, jumps = time.time, itertools.cycle([HOUR, -HOUR, 0, -24 * HOUR])
    monkeypatch.setattr(time, "time", lambda: true_time() + next(jumps))
    monkeypatch.setattr(time, "time_ns", lambda: int(time.time() * 1e9))


@pytest.mark.usefixtures("_jumping_wall_clock")
async def test_a_jumping_wall_clock_moves_no_picture(settings, tmp_path):
    async with node_here(settings, tmp_path / "state") as conductor:
        await capture(conductor)
        now = time.monotonic()
    for result in conductor.results(conductor.command):
        if isinstance(result, Observation):
            assert conductor.command.grid.middle(result.slot) <= result.start.latest
            assert result.end.earliest <= now
    assert len({status.connection for status in conductor.statuses}) == 1


@pytest.mark.usefixtures("_jumping_wall_clock")
def test_a_jumping_wall_clock_changes_not_what_is_oldest(tmp_path):
    # Runs are named by the controller's wall clock, which here goes backwards too.
    runs = ["20300101", "20200101", "19700101"]
    for number, run in enumerate(runs):
        Evidence(tmp_path / "pictures", quota_bytes=2 * 4096).keep(run, 0, b"\xff\xd8")
        with Outbox(tmp_path / "outbox") as outbox:
            result = Failure(slot=0, cause="command late")
            outbox.add([Record(run=run, stage="main", process="p", number=1, result=result)])
        for path in tmp_path.glob(f"pictures/*{run}/*"):
            for stamped in (path, path.parent):
                os.utime(stamped, (0, 2e9 - number * HOUR))
    evidence = Evidence(tmp_path / "pictures", quota_bytes=2 * 4096)
    assert [run for run in runs if evidence.find(run, 0)] == runs[1:]
    with Outbox(tmp_path / "outbox") as outbox:
        assert [record.run for record in outbox.oldest(9)[1]] == runs

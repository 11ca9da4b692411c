"""The real LED daemon, on simulated pins, leaves no LED lit."""

import os
import signal
import subprocess
import sysconfig
import time
from pathlib import Path

import pytest

from slotwatch_protocol import Broker, Grid, LedCommand, Link, Moment, Status, Time, Topics
from slotwatch_sim._pins import board_environment
from slotwatch_sim._world import World
from support.brokers import mosquitto
from support.waiting import until

PIN = 17
TOPICS = Topics("t")


class Conductor:
    """Just enough of a controller to light one LED for a long time."""

    def __init__(self, url):
        self.revision, self.lit = 1, False
        self.link = Link(
            Broker.from_url(url),
            TOPICS,
            client_id="conductor",
            subscriptions=[TOPICS.from_devices],
            on_message=self.answer,
        )

    def command(self, *, lit):
        self.revision, self.lit = self.revision + 1, lit

    def answer(self, sender, status):
        if not isinstance(status, Status):
            return
        now = Moment(time=time.monotonic(), error=0)
        replies = [Time(process=status.process, echo=status.sent_at, run="r", clock=now)]
        if status.run and status.revision < self.revision:
            replies.append(
                LedCommand(
                    run="r",
                    revision=self.revision,
                    stage=f"s{self.revision}",
                    grid=Grid(start=now.time + 1, slot_seconds=1000),
                    last_slot=0,
                    lit={"a": [(0, 0)]} if self.lit else {},
                )
            )
        for reply in replies:
            self.link.send(TOPICS.to_device(sender, reply.kind), reply)


@pytest.fixture
def rig(tmp_path):
    world = World.create(tmp_path / "world", cells=28)
    world.drive(PIN, high=True)  # as a killed daemon leaves it
    with mosquitto(tmp_path) as broker:
        config = tmp_path / "ledpi.toml"
        config.write_text(
            f'version = 1\ntestbed = "t"\nname = "pi"\n'
            f'broker = {{ url = "{broker.url}" }}\nleds = {{ a = {PIN} }}\n'
        )
        program = Path(sysconfig.get_path("scripts")) / "slotwatch-ledpi"
        environment = os.environ | board_environment(tmp_path / "world", 0)
        with subprocess.Popen([program, "--config", config], env=environment) as daemon:
            yield world, daemon, broker.url
            daemon.kill()


async def test_an_led_is_dark_at_the_start_at_a_stop_and_on_sigterm(rig):
    world, daemon, url = rig
    await until(lambda: not world.shines(PIN))
    conductor = Conductor(url)
    async with conductor.link:
        for lit in (True, False, True):
            conductor.command(lit=lit)
            await until(lambda lit=lit: world.shines(PIN) == lit)
        daemon.send_signal(signal.SIGTERM)
        await until(lambda: daemon.poll() is not None)
    assert (daemon.returncode, world.shines(PIN)) == (0, False)

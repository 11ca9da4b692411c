"""`provision` with a `--broker` for each member, and the NATS servers that run its files."""

import asyncio
import tomllib
from pathlib import Path

from slotwatch_controller._setup._members import member_problems
from slotwatch_protocol import (
    Broker,
    CameraCommand,
    ControllerConfig,
    Gone,
    Grid,
    Link,
    Topics,
    read_config,
)
from support.brokers import mosquitto
from support.provisioned import locked_cluster, provision
from support.waiting import until

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"
TOPICS = Topics("paper")
URLS = ["mqtts://a.example", "mqtts://b.example", "mqtts://192.0.2.3"]
GONE = Gone(process="p", connection=1)
COMMAND = CameraCommand(
    run="r", revision=1, stage="s", last_slot=0, grid=Grid(start=0, slot_seconds=1)
)


def table(folder, name):
    return tomllib.loads((folder / f"{name}.toml").read_text())["broker"]


class Party(Link):
    def __init__(self, broker, subscription):
        self.heard = []
        super().__init__(
            broker,
            TOPICS,
            client_id=f"test-{id(self)}",
            subscriptions=[subscription],
            on_message=lambda name, message: self.heard.append((name, message.kind)),
        )


async def test_every_member_is_trusted_and_holds_a_camera_to_its_own_topics(tmp_path):
    with locked_cluster(PAPER, tmp_path):
        own = read_config(tmp_path / "controller.toml", ControllerConfig).broker
        cam1 = Broker(**table(tmp_path, "cam1") | {"ca_file": own.ca_file})
        async with (
            Party(own.members[0], TOPICS.from_devices) as controller,
            Party(cam1.members[1], TOPICS.inbox("cam1")) as camera,
            Party(cam1.members[2], TOPICS.inbox("cam2")) as misplaced,
            Party(Broker(url=own.urls[2], ca_file=own.ca_file), TOPICS.inbox("cam1")) as stranger,
        ):

            def exchange():
                controller.send(TOPICS.to_device("cam2", "camera"), COMMAND)
                controller.send(TOPICS.to_device("cam1", "camera"), COMMAND)
                camera.send(TOPICS.from_device("cam2", "gone"), GONE)
                camera.send(TOPICS.from_device("cam1", "gone"), GONE)
                return len(camera.heard) > 1 and len(controller.heard) > 1

            await until(exchange, timeout_seconds=60)
            await until(lambda: "refused the login" in (stranger.problem or ""))
            await until(lambda: "refused the subscription" in (misplaced.problem or ""))
            assert (set(controller.heard), misplaced.heard) == ({("cam1", "gone")}, [])
        problems = await member_problems(own, "paper", wait_seconds=30, devices_present=False)
        assert problems == dict.fromkeys(own.urls)


async def test_a_member_that_is_dead_or_not_joined_to_the_others_is_named(tmp_path):
    with mosquitto(tmp_path) as used, mosquitto(tmp_path) as apart, mosquitto(tmp_path) as dead:
        dead.kill()
        cluster = Broker.from_url(used.url, apart.url, dead.url)
        async with Party(cluster.members[0], TOPICS.inbox("cam1")) as camera:
            asked = member_problems(cluster, "paper", wait_seconds=2, devices_present=True)
            task = asyncio.create_task(asked)

            def speak():
                camera.send(TOPICS.from_device("cam1", "gone"), GONE)
                return task.done()

            await until(speak)
    problems = task.result()
    assert problems[used.url] is None
    assert "not joined" in problems[apart.url]
    assert "refused" in problems[dead.url]


def test_a_dot_in_a_name_is_warned_of_and_never_parts_a_level(tmp_path):
    testbed = tmp_path / "lab.toml"
    testbed.write_text('[targets]\na.window = 2\n[sensors]\n"cam.1".covers = ["a"]\n')
    assert "rename cam.1" in provision(testbed, tmp_path / "rig", *URLS).stderr
    assert '"slotwatch.v1.lab.to.cam//1.*"' in (tmp_path / "rig/broker/nats-1.conf").read_text()


def test_a_rig_moves_to_a_cluster_and_back_and_keeps_its_secrets(tmp_path):
    provision(PAPER, tmp_path, URLS[0])
    alone, authority = table(tmp_path, "cam1"), (tmp_path / "ca.crt").read_bytes()
    assert alone["url"] == URLS[0]  # as every release reads it
    output = provision(PAPER, tmp_path, *URLS).output
    assert table(tmp_path, "cam1") == alone | {"url": URLS}
    assert "nats-server -c nats-3.conf" in output
    assert not (tmp_path / "broker/mosquitto.conf").exists()  # it would be a broker apart
    assert {path.stat().st_mode & 0o777 for path in tmp_path.glob("broker/nats-*")} == {0o600}
    assert "Nothing has changed" in provision(PAPER, tmp_path, *URLS).output
    assert "give a third" in provision(PAPER, tmp_path, *URLS[:2]).stderr
    provision(PAPER, tmp_path, URLS[0])
    assert (table(tmp_path, "cam1"), (tmp_path / "ca.crt").read_bytes()) == (alone, authority)
    assert list(tmp_path.glob("broker/nats-*")) == []

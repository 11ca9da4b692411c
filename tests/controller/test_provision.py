"""`provision` locks the broker: each device can use its own topics, and nobody else any."""

import subprocess
import tomllib
from pathlib import Path

import pytest

from slotwatch_node._config import NodeConfig
from slotwatch_protocol import (
    Broker,
    CameraCommand,
    ConfigError,
    ControllerConfig,
    Gone,
    Grid,
    LedCommand,
    Link,
    Topics,
    read_config,
)
from support.brokers import find_program
from support.provisioned import locked_broker, provision
from support.waiting import until

PAPER = Path(__file__).parents[2] / "examples" / "paper.toml"
TOPICS = Topics("paper")
HEAD = {"run": "r", "revision": 1, "stage": "s", "last_slot": 0}
GRID = Grid(start=0, slot_seconds=1)


def login(folder, name):
    table = tomllib.loads((folder / f"{name}.toml").read_text())["broker"]
    return Broker(**table | {"ca_file": folder / table["ca_file"]})


class Party(Link):
    """Asks for every topic, and keeps what it is given."""

    def __init__(self, broker):
        self.heard = []
        super().__init__(
            broker,
            TOPICS,
            client_id=f"test-{id(self)}",
            subscriptions=["slotwatch/#"],
            on_message=lambda name, message: self.heard.append((name, message.kind)),
        )


@pytest.fixture
def rig(tmp_path):
    with locked_broker(PAPER, tmp_path / "rig"):
        yield tmp_path / "rig"


async def test_a_camera_is_held_to_its_own_topics(rig):
    gone, command = Gone(process="p", connection=1), CameraCommand(**HEAD, grid=GRID)
    controller = Party(read_config(rig / "controller.toml", ControllerConfig).broker)
    async with controller, Party(login(rig, "cam1")) as cam1, Party(login(rig, "cam2")) as cam2:
        await until(lambda: controller.connected and cam1.connected and cam2.connected)
        # Each sender's messages keep their order, so the last, allowed one shows the others' fate.
        cam1.send(TOPICS.to_device("cam2", "camera"), command)
        cam1.send(TOPICS.from_device("cam2", "gone"), gone)
        cam1.send(TOPICS.from_device("cam1", "gone"), gone)
        await until(lambda: controller.heard)
        controller.send(TOPICS.to_device("ledpi", "leds"), LedCommand(**HEAD, grid=GRID))
        for name in ("cam1", "cam2"):
            controller.send(TOPICS.to_device(name, "camera"), command)
        cam2.send(TOPICS.from_device("cam2", "gone"), gone)
        await until(lambda: cam1.heard and cam2.heard and len(controller.heard) > 1)
    assert controller.heard == [("cam1", "gone"), ("cam2", "gone")]
    assert (cam1.heard, cam2.heard) == ([("cam1", "camera")], [("cam2", "camera")])


@pytest.mark.parametrize("guess", [{}, {"username": "cam1", "password": "guess"}])
async def test_a_stranger_cannot_connect(rig, guess):
    stranger = Broker(url=login(rig, "cam1").url, ca_file=rig / "ca.crt", **guess)
    async with Party(stranger) as link:
        assert "refused the login" in await until(lambda: link.problem)


async def test_a_device_refuses_a_broker_of_another_authority(rig, tmp_path):
    provision(PAPER, tmp_path / "other", "mqtts://127.0.0.1")
    broker = login(rig, "cam1").model_copy(update={"ca_file": tmp_path / "other" / "ca.crt"})
    async with Party(broker) as link:
        assert "certificate" in await until(lambda: link.problem)


def test_the_certificate_is_strictly_valid_for_a_board_whose_clock_says_1970(tmp_path):
    provision(PAPER, tmp_path, "mqtts://broker.example")
    check = [find_program("openssl"), "verify", "-x509_strict", "-attime", "86400"]
    check += ["-verify_hostname", "broker.example", "-CAfile", "ca.crt", "broker/server.crt"]
    assert subprocess.run(check, cwd=tmp_path).returncode == 0


def test_secrets_are_private_unprinted_and_kept_when_a_device_is_added(tmp_path):
    folder, larger = tmp_path / "rig", tmp_path / "larger.toml"
    output = provision(PAPER, folder, "mqtts://localhost").output
    secrets = ["cam1.toml", "ledpi.toml", "controller.toml", "ca.key", "broker/server.key"]
    before = [(folder / name).read_bytes() for name in secrets]
    larger.write_text(PAPER.read_text() + 'cam5 = { camera = "v4l2:/dev/video0" }\n')
    output += provision(larger, folder, "mqtts://localhost").output
    assert [(folder / name).read_bytes() for name in secrets] == before
    assert {(folder / name).stat().st_mode & 0o777 for name in [*secrets, "cam5.toml"]} == {0o600}
    assert login(folder, "cam5").password.get_secret_value() not in output
    assert "cam5:" in (folder / "broker" / "passwords").read_text()
    provision(PAPER, folder, "mqtts://localhost")
    assert "cam5:" not in (folder / "broker" / "passwords").read_text()


def test_a_broker_without_tls_is_provisioned_with_a_warning(tmp_path):
    assert "not encrypted" in provision(PAPER, tmp_path, "mqtt://localhost").output
    assert not (tmp_path / "ca.crt").exists()


def test_a_relay_gets_a_file_that_needs_no_camera_until_it_covers_a_target(tmp_path):
    testbed, file = tmp_path / "t.toml", tmp_path / "rig" / "hop.toml"
    text = """
    targets.a = { window = 1, pin = 17 }
    sensors.cam = { covers = ["a"], camera = "v4l2:/dev/video0", links = ["hop"] }
    sensors.hop = { covers = [], links = ["sink"] }
    """
    testbed.write_text(text)
    assert "hop" not in provision(testbed, file.parent, "mqtts://localhost").stderr
    assert read_config(file, NodeConfig).relay
    testbed.write_text(text.replace("[]", '["a"]'))
    assert "hop" in provision(testbed, file.parent, "mqtts://localhost").stderr
    with pytest.raises(ConfigError, match="camera"):
        read_config(file, NodeConfig)

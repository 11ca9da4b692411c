"""A sensor's `power`, from the testbed file to the node's own."""

import json

import pytest
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import read_testbed, write_testbed
from slotwatch_node._config import NodeConfig
from slotwatch_protocol import read_config
from support.provisioned import provision

PLUG = {"on": "http://me:hunter2@plug/on", "off": "http://me:hunter2@plug/off"}


def file_with(folder, **sensors):
    sensors = {name: {"covers": ["a"]} | keys for name, keys in sensors.items()}
    path = folder / "hall.json"
    path.write_text(json.dumps({"targets": {"a": {"window": 1}}, "sensors": sensors}))
    return path


def show(path, *flags):
    result = CliRunner().invoke(app, ["show", str(path), *flags])
    assert result.exit_code == 0
    return result.output


@pytest.mark.parametrize(
    "address",
    [
        "http://me:hunter2@plug/relay/0?turn=on",
        "http://plug/cm?user=admin&password=hunter2&cmnd=Power%20On",
        "command:curl -H 'Authorization: Bearer hunter2' http://hub/on",
        "command:curl -H 'X-Api-Key: hunter2' http://hub/on",
        "command:mosquitto_pub -P 'a hunter2' -t plug -m on",
        "command:snmpset -v2c -c hunter2 switch 1.3.6 i 1",
        "command:snmpset -v3 -A hunter2 -X hunter2 switch 1.3.6 i 1",
    ],
)
def test_a_password_is_never_shown_but_is_written_back(address, tmp_path):
    keys = {"power": {"on": address, "off": address}, "power_options": {"on_body": "hunter2"}}
    testbed = read_testbed(path := file_with(tmp_path, cam=keys))
    for text in "".join(show(path).split()), show(path, "--json"):
        assert "***" in text
        assert "hunter2" not in text + repr(testbed)
    write_testbed(copy := tmp_path / "copy.toml", testbed)
    assert read_testbed(copy) == testbed
    assert copy.stat().st_mode & 0o777 == 0o600


def test_a_shared_address_is_warned_of_but_each_node_has_its_own_pins(tmp_path):
    plug, pin = {"power": PLUG}, {"power": "gpio:17"}
    assert "a, b share a switch" in show(file_with(tmp_path, a=plug, b=plug))
    assert "share" not in show(file_with(tmp_path, a=pin, b=pin))
    ports = {name: plug | {"power_options": {"off_body": name}} for name in "ab"}
    assert "share" not in show(file_with(tmp_path, **ports))


def test_provision_writes_it_for_a_camera_and_for_a_relay(tmp_path):
    def provisioned(cam):
        relay = {"covers": [], "links": ["sink", "cam"], "power": "GPIO: 4"}
        provision(file_with(tmp_path, cam=cam, mast=relay), tmp_path / "rig", "mqtt://127.0.0.1")
        return [read_config(tmp_path / f"rig/{name}.toml", NodeConfig) for name in ("cam", "mast")]

    options = {"active_low": True}
    cam, mast = provisioned({"camera": "acme:1", "power": "gpio:17", "power_options": options})
    assert (cam.power, cam.power_options) == ("gpio:17", options)
    assert (mast.relay, mast.power) == (True, "gpio:4")
    cam, _ = provisioned({"power": PLUG})
    assert (cam.camera, cam.power, cam.power_options) == ("acme:1", PLUG, {})
    assert "hunter2" not in (tmp_path / "rig/controller.toml").read_text()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"power": PLUG["on"]}, "power: give one address for `on` and one for `off`"),
        ({"power": {"on": PLUG["on"]}}, "power: must hold the addresses"),
        ({"power": "gpio:99"}, "power: the pin must be"),
        ({"power": "6 W"}, "power: .*what a sensor draws is 'watts'"),
        ({"power_options": {"active_low": True}}, "power_options: there is no 'power'"),
        ({"power": "gpio:4", "power_options": {"x": None}}, "power_options: must be a table"),
    ],
)
def test_a_bad_one_is_refused_with_its_place(keys, message, tmp_path):
    with pytest.raises(InputError, match=f"sensors.cam.{message}") as raised:
        read_testbed(file_with(tmp_path, cam=keys))
    assert "hunter2" not in str(raised.value)

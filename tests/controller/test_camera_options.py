"""A sensor's `camera_options`, from the testbed file to the node's own."""

import json

import pytest
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._errors import InputError
from slotwatch_controller._testbed import read_testbed, write_testbed
from slotwatch_node._config import NodeConfig
from slotwatch_protocol import ConfigError, read_config
from support.provisioned import provision

TYPED = {"fingerprint": "SHA256" + ":AB" * 32, "size": [640, 480], "fps": 7.5, "discard": 0}
READ = {"fingerprint": "sha256:" + "ab" * 32, "size": "640x480", "fps": 7.5, "discard": 0}


def file_with(folder, options):
    sensor = {"covers": ["a"], "camera": "acme:1", "camera_options": options}
    path = folder / "hall.json"
    path.write_text(json.dumps({"targets": {"a": {"window": 1}}, "sensors": {"cam": sensor}}))
    return path


def test_they_are_shown_and_written_back(tmp_path):
    path = file_with(tmp_path, TYPED)
    write_testbed(copy := tmp_path / "copy.toml", read_testbed(path))
    assert read_testbed(copy).sensors["cam"].camera_options == READ
    assert "640x480" in CliRunner().invoke(app, ["show", str(path)]).output


def test_the_nodes_file_has_them_only_while_the_testbed_does(tmp_path):
    node_file = tmp_path / "rig/cam.toml"
    provision(file_with(tmp_path, TYPED), node_file.parent, "mqtt://127.0.0.1")
    config = read_config(node_file, NodeConfig)
    assert (config.camera_options, config.discard) == (READ, 0)
    node_file.write_text(node_file.read_text().replace("discard = 0", "discard = -1"))
    with pytest.raises(ConfigError, match="`discard` must be a whole number"):
        read_config(node_file, NodeConfig)
    provision(file_with(tmp_path, {}), node_file.parent, "mqtt://127.0.0.1")
    assert "camera_options" not in node_file.read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("mjpeg", ": must be a table"),
        ({"fingerprnt": ""}, ".fingerprnt: .*did you mean 'fingerprint'"),
        ({"fingerprint": "sha256:ab"}, ".fingerprint: .*64 hexadecimal"),
        ({"format": 4}, ".format: must be"),
        ({"size": "640"}, ".size: must be"),
        ({"fps": 0}, ".fps: must be"),
        ({"discard": -1}, ".discard: must be"),
        ({"discard": True}, ".discard: must be"),
    ],
)
def test_a_bad_one_is_refused_with_its_place(options, message, tmp_path):
    with pytest.raises(InputError, match=f"sensors.cam.camera_options{message}"):
        read_testbed(file_with(tmp_path, options))

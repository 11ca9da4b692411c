"""Device files and broker addresses: what is read, what is refused, and what is never shown."""

import traceback
from pathlib import Path

import pytest

from slotwatch_protocol import ConfigError
from slotwatch_protocol._config import (
    Broker,
    ControllerConfig,
    DeviceConfig,
    default_state_folder,
    read_config,
)

FILE = """\
version = 1
testbed = "paper"
name = "café"

[broker]
url = "mqtts://hub"
username = "cam1"
password = "hunter2"
ca_file = "ca.pem"
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "ca.pem").touch()
    return tmp_path / "cam1.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_the_same_however_it_was_saved(path, encoding):
    path.write_text(FILE, encoding=encoding, newline="\r\n")
    config = read_config(path, DeviceConfig)
    broker = config.broker
    assert (config.name, broker.host, broker.port, broker.tls) == ("café", "hub", 8883, True)
    assert broker.ca_file == path.parent / "ca.pem"
    assert broker.password.get_secret_value() == "hunter2"
    assert "hunter2" not in f"{config!r} {config} {config.model_dump_json()}"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("password", "pasword", "broker.pasword: unknown key"),
        ('testbed = "paper"', "", "testbed: missing"),
        ("version = 1", "version = 2", "only version 1"),
        ('"hunter2"', "hunter2", "not valid TOML.*line 8"),
        ('"hunter2"', '["hunter2"]', "broker.password"),
        ("ca.pem", "lost.pem", "broker.ca_file: cannot read .*lost.pem"),
        ("mqtts:", "mqtt:", "not encrypted"),
        ("//hub", "//a:hunter2@hub", "both in `url`"),
        ('username = "cam1"', "", "needs a username"),
        ("café", "caf\udce9", "not UTF-8"),
    ],
)
def test_a_bad_file_is_refused_with_the_place_and_no_secret(path, old, new, words):
    path.write_text(FILE.replace(old, new), encoding="utf-8", errors="surrogateescape")
    with pytest.raises(ConfigError, match=f"cam1.toml: .*{words}") as caught:
        read_config(path, DeviceConfig)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


def test_a_missing_file_is_named(path):
    with pytest.raises(ConfigError, match=r"cam1\.toml: cannot be read"):
        read_config(path, ControllerConfig)


@pytest.mark.parametrize(("written", "meant"), [("p%40ss", "p@ss"), ("1/#?@:x", "1/#?@:x")])
def test_the_login_is_taken_out_of_a_url(written, meant):
    broker = Broker.from_url(f"mqtt://me:{written}@[::1]:99/")
    assert (str(broker), broker.host, broker.port) == ("mqtt://[::1]:99", "::1", 99)
    assert (broker.username, broker.password.get_secret_value()) == ("me", meant)


@pytest.mark.parametrize(
    "url",
    ["", "mqtt://", "me:hunter2@hub", "http://me:hunter2@hub", "mqtt://me:hunter2", "mqtt://h/x"],
)
def test_a_bad_url_is_refused_and_not_shown(url):
    with pytest.raises(ConfigError, match="write mqtt://HOST") as caught:
        Broker.from_url(url)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


def test_the_state_folder_is_systemds_or_else_the_users(monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    monkeypatch.setenv("XDG_STATE_HOME", "/state")
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/a:/var/lib/b")
    assert default_state_folder() == Path("/var/lib/a")
    monkeypatch.delenv("STATE_DIRECTORY")
    assert default_state_folder() == Path("/state/slotwatch")
    monkeypatch.setenv("XDG_STATE_HOME", "")
    assert default_state_folder() == Path("/home/me/.local/state/slotwatch")


def test_a_list_of_addresses_is_a_cluster_with_one_login(path):
    path.write_text(FILE.replace('"mqtts://hub"', '["mqtts://a", "mqtts://b:1/", "mqtts://a"]'))
    members = read_config(path, DeviceConfig).broker.members
    assert [(each.host, each.port) for each in members] == [("a", 8883), ("b", 1)]
    assert {(each.username, each.ca_file.name) for each in members} == {("cam1", "ca.pem")}


def test_a_list_of_one_address_is_that_address():
    assert Broker(url=["mqtt://a"]).url == Broker.from_url("mqtt://a").url == "mqtt://a"


def test_a_login_in_any_address_serves_the_cluster_and_is_not_shown():
    broker = Broker.from_url("mqtt://a", "mqtt://me:hunter2@b", "mqtt://me:hunter2@c")
    assert str(broker) == "mqtt://a, mqtt://b, mqtt://c"
    assert broker.members[0].password.get_secret_value() == "hunter2"


@pytest.mark.parametrize(
    ("urls", "words"),
    [
        ("[]", "a list of them"),
        ('["mqtts://a", 7]', "a list of them"),
        ('["mqtts://a", "b"]', "not a broker's address"),
        ('"mqtts://a,mqtts://b"', "write a list"),
        ('["mqtts://a", "mqtt://b"]', "in the clear"),
        ('["mqtts://me:hunter2@a", "mqtts://me:other@b"]', "different logins"),
    ],
)
def test_a_bad_cluster_is_refused(path, urls, words):
    path.write_text(FILE.replace('"mqtts://hub"', urls))
    with pytest.raises(ConfigError, match=f"cam1.toml: broker.*{words}") as caught:
        read_config(path, DeviceConfig)
    assert "hunter2" not in str(caught.value)

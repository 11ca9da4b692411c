"""Finding a camera's driver, in a distribution installed as a third party's would be."""

import traceback

import pytest

from slotwatch_node import CameraError, _camera
from slotwatch_node._plugins import drivers_in

DRIVERS = """
def echo(address):
    return address

def broken(address):
    raise OSError(f"cannot open {address}")
"""


@pytest.fixture(autouse=True)
def _drivers(tmp_path, monkeypatch):
    (tmp_path / "acme_cameras.py").write_text(DRIVERS)
    info = tmp_path / "acme-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[slotwatch.cameras]\necho = acme_cameras:echo\nbroken = acme_cameras:broken\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    drivers_in.cache_clear()
    yield
    drivers_in.cache_clear()


def test_the_driver_gets_the_whole_address():
    assert _camera.load_camera("Echo:a:b") == "Echo:a:b"


def test_a_driver_that_takes_only_an_address_is_given_no_option():
    assert _camera.load_camera("echo:a", {"discard": 2}) == "echo:a"
    with pytest.raises(CameraError, match=r"'echo:'.*takes no option 'fps'"):
        _camera.load_camera("echo:a", {"fps": 5})


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("nope://me:hunter2@localhost", r"'nope:'.*broken:.*echo:"),
        ("/dev/video0", "no scheme.*echo:"),
        ("broken://me:a@/hunter2@localhost", r"cannot open broken://me:\*\*\*@localhost"),
        ("broken://localhost/?password=hunter2", "cannot open"),
    ],
)
def test_errors_help_and_hold_no_password(address, message):
    with pytest.raises(CameraError, match=message) as caught:
        _camera.load_camera(address)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))

"""Fixtures for whole runs, on real processes."""

import json
import os

import pytest

from support.commands import Command
from support.releases import CURRENT, FIRST_COMMIT, unpack
from support.rigs import Rig

#: The files whose tests take a few seconds each.
BRIEF = {"test_demo_mishaps.py", "test_interrupts.py", "test_unfit_rig.py"}


def pytest_collection_modifyitems(items):
    """Start the longest runs first and the briefest last, so that all workers end together."""
    if all(item.path.parent.name == "e2e" for item in items):
        items.sort(key=lambda item: (not item.get_closest_marker("slow"), item.path.name in BRIEF))


@pytest.fixture(autouse=True, scope="session")
def _fair_share_of_the_cores():
    """Give each worker a session of its own, as every `Command` has.

    Linux shares the cores out by session. Together in one, the cameras and daemons that all the
    workers hold would get no more than a single command does.
    """
    if "PYTEST_XDIST_WORKER" in os.environ:
        os.setsid()


@pytest.fixture
def slotwatch(tmp_path):
    """Start the installed `slotwatch` with some arguments, in the test's own folder."""
    commands = []

    def start(*arguments):
        commands.append(Command([CURRENT.scripts / "slotwatch", *arguments], tmp_path))
        return commands[-1]

    yield start
    for command in commands:
        command.kill()


@pytest.fixture
def one_camera(tmp_path):
    """Give the file of a testbed that has few processes to start, and a short preflight."""
    testbed = {
        "targets": {"a": {"window": 2}, "b": {"window": 3}},
        "sensors": {"cam1": {"covers": ["a", "b"]}},
    }
    (tmp_path / "one.json").write_text(json.dumps(testbed))
    return tmp_path / "one.json"


@pytest.fixture
def rig(tmp_path):
    """Give a small rig whose broker runs, and whose devices are yet to be started."""
    with Rig(tmp_path) as rig:
        yield rig


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    return unpack(FIRST_COMMIT, tmp_path_factory.mktemp("release"))

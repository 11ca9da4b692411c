"""Fixtures for whole runs, on real processes."""

import pytest

from support.commands import Command
from support.releases import CURRENT, FIRST_COMMIT, unpack
from support.rigs import Rig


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
def rig(tmp_path):
    """Give a small rig whose broker runs, and whose devices are yet to be started."""
    with Rig(tmp_path) as rig:
        yield rig


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    return unpack(FIRST_COMMIT, tmp_path_factory.mktemp("release"))

"""Runs the installed `slotwatch` command as a user would, and looks for what it leaves behind."""

import json
import os
import signal
import subprocess
import sysconfig
import uuid
from contextlib import suppress
from pathlib import Path

import pytest

SLOTWATCH = Path(sysconfig.get_path("scripts")) / "slotwatch"


class Command:
    """One `slotwatch` process. Whatever it starts inherits a mark by which it can be found."""

    def __init__(self, arguments, folder):
        self.mark = uuid.uuid4().hex
        self._out, self._err = folder / f"{self.mark}.out", folder / f"{self.mark}.err"
        environment = {"SLOTWATCH_TEST_MARK": self.mark, "TMPDIR": str(folder), "COLUMNS": "200"}
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [SLOTWATCH, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=folder,
                env=os.environ | environment,
                start_new_session=True,
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def family(self):
        """Return the ids of the live processes that bear this command's mark."""
        found = []
        for path in Path("/proc").glob("[0-9]*/environ"):
            with suppress(OSError):
                if self.mark.encode() in path.read_bytes():
                    found.append(int(path.parent.name))
        return found

    def ends_with(self, *statuses):
        status = self.process.wait(timeout=120)
        assert status in statuses, self.stdout + self.stderr
        assert self.family() == []
        assert "Traceback" not in self.stderr
        return self

    def json(self):
        return json.loads(self.stdout)


@pytest.fixture
def slotwatch(tmp_path):
    """Start `slotwatch` with some arguments, in the test's own folder."""
    commands = []

    def start(*arguments):
        commands.append(Command(arguments, tmp_path))
        return commands[-1]

    yield start
    for command in commands:
        for pid in command.family():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        command.process.kill()
        command.process.wait()

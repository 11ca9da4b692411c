"""Runs slotwatch's programs as a user would, and looks for what they leave behind."""

import json
import os
import signal
import subprocess
import uuid
from contextlib import suppress
from pathlib import Path


class Command:
    """One process. Whatever it starts inherits a mark by which it can be found."""

    def __init__(self, words, folder, environment=None):
        self.mark = uuid.uuid4().hex
        self._out, self._err = folder / f"{self.mark}.out", folder / f"{self.mark}.err"
        own = {"SLOTWATCH_TEST_MARK": self.mark, "TMPDIR": str(folder), "COLUMNS": "200"}
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                list(map(str, words)),
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=folder,
                env=os.environ | own | (environment or {}),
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
        status = self.process.wait(timeout=300)
        assert status in statuses, self.stdout + self.stderr
        assert self.family() == []
        assert "Traceback" not in self.stderr, self.stderr
        return self

    def json(self):
        return json.loads(self.stdout)

    def terminate(self):
        """End it as systemd would, and wait until it has gone."""
        self.process.terminate()
        self.process.wait(timeout=60)

    def kill(self):
        """End it, and whatever it started, with SIGKILL."""
        for pid in self.family():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()

"""A version of slotwatch as a command to time: this checkout or a commit, warm or fresh."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

ROOT = Path(__file__).resolve().parents[1]
COMPONENTS = ("scheduler", "protocol", "node", "ledpi", "controller", "sim")

_START_SECONDS = 0.7  # for a compiler to write its process id into its lock file
_MAIN = "from slotwatch_controller._cli import main; main()"
_READ = """
import gc; gc.disable()
import sys, pathlib, slotwatch_scheduler
from slotwatch_controller._cli._app import make_app
from slotwatch_controller._testbed import read_testbed
make_app("plan")
read_testbed(pathlib.Path(sys.argv[1]))
gc.freeze()
print("{}")
"""
_COMPILE = """
from slotwatch_scheduler import paper, plan
from slotwatch_scheduler._search._compiled import Kernel
from slotwatch_scheduler._search._swaps import SwapSearch
from slotwatch_scheduler._problem import Problem
Kernel.always_compile = True
SwapSearch(Problem.of(paper.random_instance()), 1, 0).advance(0, floor=0)
print("{}")
"""


def timed(command: Sequence[object], **variables: str) -> tuple[float, Any]:
    """Return the seconds from a process's start to its exit, and the JSON that it prints."""
    unset = ("PYTHONDONTWRITEBYTECODE", "PYTHONPATH")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    words, started = [str(word) for word in command], time.perf_counter()
    done = subprocess.run(words, env=environment | variables, capture_output=True, text=True)
    seconds = time.perf_counter() - started
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{done.stderr}")
    return seconds, json.loads(done.stdout)


@dataclass(frozen=True)
class Version:
    """A folder of the components, and where its machine code is kept, if not as usual."""

    root: Path
    cache: Path | None = None

    @classmethod
    def of_checkout(cls) -> Self:
        """Return the version that this file belongs to."""
        return cls(ROOT)

    @classmethod
    def of_commit(cls, commit: str, work: Path) -> Self:
        """Unpack a commit of git's history into a folder inside `work`."""
        (root := work / commit).mkdir()
        packed = subprocess.check_output(["git", "archive", commit, *COMPONENTS], cwd=ROOT)
        subprocess.run(["tar", "x"], input=packed, cwd=root, check=True)
        return cls(root)

    @contextmanager
    def fresh(self, *, bytecode: bool = False) -> Iterator["Version"]:
        """Yield this version with no machine code and, unless asked, none of its own bytecode."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
            folder = Path(name)
            for component in () if bytecode else COMPONENTS:
                ignore = shutil.ignore_patterns("__pycache__")
                shutil.copytree(self.root / component, folder / component, ignore=ignore)
            try:
                yield Version(self.root if bytecode else folder, folder / "cache")
            finally:
                _end_compilers(folder / "cache")

    def run(self, *arguments: object) -> tuple[float, Any]:
        """Time a command, and return its JSON too."""
        return self._python(_MAIN, *arguments, "--json")

    def plan(self, file: Path, *options: object) -> tuple[float, Any]:
        """Time `slotwatch plan`, and return the plan too."""
        return self.run("plan", file, *options)

    def seconds_to_read(self, file: Path) -> float:
        """Time a process that loads what `plan` does, reads a testbed and exits."""
        return self._python(_READ, file)[0]

    def seconds_to_compile(self) -> float:
        """Time a process that waits for the machine code of the search for k."""
        return self._python(_COMPILE)[0]

    def _python(self, code: str, *arguments: object) -> tuple[float, Any]:
        path = os.pathsep.join(str(self.root / component) for component in COMPONENTS)
        cache = {"NUMBA_CACHE_DIR": str(self.cache)} if self.cache else {}
        return timed([sys.executable, "-c", code, *arguments], PYTHONPATH=path, **cache)


def _end_compilers(cache: Path) -> None:
    """End the compilers that our runs left filling this cache: they would slow the next run."""
    time.sleep(_START_SECONDS)
    for lock in cache.glob("*.lock"):
        with suppress(ProcessLookupError, ValueError):
            if not lock.with_suffix(".o").exists():
                os.kill(int(lock.read_text()), signal.SIGTERM)

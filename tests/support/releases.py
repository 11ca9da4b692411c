"""The programs of today's code, and those of an earlier release, taken from git's history."""

import os
import subprocess
import sys
import sysconfig
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from support.brokers import find_program

FIRST_COMMIT = "8c4fbc3"

_REPOSITORY = Path(__file__).parents[2]
_LOADED = "loaded "
_SCRIPT = """\
import pkgutil, sys
import slotwatch_protocol

main = pkgutil.resolve_name({entry!r})
for name, module in list(sys.modules.items()):
    if name.startswith("slotwatch_") and "." not in name:
        print({loaded!r} + module.__file__, file=sys.stderr, flush=True)
sys.exit(main())
"""


@dataclass(frozen=True)
class Release:
    """Where a release's programs are, and what they need in their environment."""

    scripts: Path
    environment: dict[str, str] = field(default_factory=dict)

    def words(self, program):
        return [sys.executable, self.scripts / program]

    def ran(self, command):
        """Say whether a process took its packages from this unpacked release, and no other."""
        lines = command.stderr.splitlines()
        files = [Path(line.removeprefix(_LOADED)) for line in lines if line.startswith(_LOADED)]
        return len(files) > 1 and all(file.is_relative_to(self.scripts.parent) for file in files)


CURRENT = Release(Path(sysconfig.get_path("scripts")))


def unpack(commit, folder):
    """Put `commit` in `folder`. Without git's history the test skips, or in CI fails."""
    git = [find_program("git"), "-C", _REPOSITORY]
    archive = subprocess.run([*git, "archive", commit], capture_output=True, check=False)
    if archive.returncode:
        reason = f"commit {commit} is not in this copy's history: {archive.stderr.decode().strip()}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)

    settings = tomllib.loads((folder / "pyproject.toml").read_text())
    scripts = folder / "bin"
    scripts.mkdir()
    for program, entry in settings["project"]["scripts"].items():
        (scripts / program).write_text(_SCRIPT.format(entry=entry, loaded=_LOADED))
    _write_metadata(settings["project"], folder)
    packages = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    path = [folder, *((folder / package).parent for package in packages)]
    return Release(scripts, {"PYTHONPATH": os.pathsep.join(map(str, path))})


def _write_metadata(project, folder):
    """Give the release its own version and entry points, which hide the installed ones."""
    info = folder / f"slotwatch-{project['version']}.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: slotwatch\nVersion: {project['version']}\n")
    lines = []
    for group, entries in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {entry}" for name, entry in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))

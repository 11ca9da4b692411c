"""The output folder, in which changes are gathered first and then made together."""

import os
import tempfile
from pathlib import Path

from ..._errors import InputError

HEADING = "# Written by `slotwatch provision`, which replaces this file each time."


class Folder:
    """Files by their names relative to `path`. Nothing changes on disk before `commit`."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._staged: dict[str, tuple[bytes, int]] = {}
        self._unwanted: list[str] = []

    def read(self, name: str) -> bytes | None:
        """Return what the file holds on disk, or None if there is none."""
        try:
            return (self.path / name).read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{self.path / name}: cannot be read: {error.strerror}") from None

    def stage(self, name: str, content: bytes, *, secret: bool) -> None:
        """Have `commit` write a file. Only its owner may read a secret one."""
        self._staged[name] = content, 0o600 if secret else 0o644

    def discard(self, name: str) -> None:
        """Have `commit` remove a file."""
        self._unwanted.append(name)

    def commit(self) -> list[Path]:
        """Make the changes, and return the files whose content is new."""
        changed = [name for name, (new, _) in self._staged.items() if self.read(name) != new]
        try:
            for name in self._unwanted:
                (self.path / name).unlink(missing_ok=True)
            for name, (content, mode) in self._staged.items():
                if name in changed:
                    _replace(self.path / name, content)
                (self.path / name).chmod(mode)
        except OSError as error:
            raise InputError(f"{self.path / name}: cannot be written: {error.strerror}") from None
        return [self.path / name for name in changed]


def _replace(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, with mode 0600 from its creation."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)

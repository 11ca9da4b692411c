"""Keeps the pictures that are evidence, under a disk quota.

A picture is `<number>-<run>/<slot>.jpg`. Runs are numbered as they come, so that age is known with
no wall clock, and the folder is its own index.
"""

import contextlib
import errno
import heapq
import io
import os
import re
import threading
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from PIL import Image

from ._vision import Picture, to_rgb

_RUN_FOLDER = re.compile(r"([0-9]+)-(.*)")
_PICTURE_FILE = re.compile(r"([0-9]+)\.jpg")
_DRAFT = "picture.part"
_BLOCK_BYTES = 4096  # a small file still takes a whole block
_BATCH = 256  # pictures lined up for deletion by one look through a folder


class Evidence:
    """Pictures by run and slot; the oldest go first. Safe to use from several threads.

    Trouble with the disk is never raised: `problem` holds it until a picture is kept again.
    """

    def __init__(self, folder: Path, *, quota_bytes: int) -> None:
        self.problem: str | None = None
        self._folder = folder
        self._draft = folder / _DRAFT
        self._quota_bytes = quota_bytes
        self._used_bytes: int | None = None
        self._latest: tuple[str, Path] | None = None
        self._oldest: list[Path] = []
        self._lock = threading.Lock()
        Image.preinit()  # or a run's first picture would wait while the encoders are imported
        with self._noting_trouble():
            self._make_room(0)

    def keep(self, run: str, slot: int, picture: Picture | Image.Image | bytes) -> None:
        """Store a picture as JPEG; one that is a JPEG already is stored as it came."""
        if self._quota_bytes <= 0:
            return
        with self._lock, self._noting_trouble():
            data = _jpeg(picture.source if isinstance(picture, Picture) else picture)
            size = _on_disk(len(data))
            if size > self._quota_bytes:
                self.problem = f"a picture of {size} bytes exceeds the evidence quota; raise that"
                return
            folder = self._run_folder(run)
            if folder and os.access(f"{folder}/{slot}.jpg", os.F_OK):
                self._delete(folder / f"{slot}.jpg")
            self._make_room(size)
            self._write(run, slot, data)
            self._used_bytes = (self._used_bytes or 0) + size
            self.problem = None

    def find(self, run: str, slot: int) -> bytes | None:
        """Return the JPEG of a slot, if it was kept and is still here."""
        return self.part(run, slot, 0, -1)[0] or None

    def part(self, run: str, slot: int, offset: int, most_bytes: int) -> tuple[bytes, int]:
        """Return some bytes of a slot's JPEG, and its whole size, which is 0 if it is not here."""
        with contextlib.suppress(OSError):
            if folder := self._folder_to_read(run):
                with (folder / f"{slot}.jpg").open("rb") as file:
                    size = os.fstat(file.fileno()).st_size
                    file.seek(min(offset, size))
                    return file.read(most_bytes), size
        return b"", 0

    def next_slot(self, run: str, slot: int) -> int | None:
        """Return the first slot after `slot` whose picture is here."""
        with contextlib.suppress(OSError):
            if folder := self._folder_to_read(run):
                return min((kept for kept, _ in _pictures(folder) if kept > slot), default=None)
        return None

    def _folder_to_read(self, run: str) -> Path | None:
        """Return a run's folder, which is then read with no lock held, lest `keep` should wait."""
        with self._lock:
            return self._run_folder(run)

    @contextlib.contextmanager
    def _noting_trouble(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            self._used_bytes = self._latest = None  # look afresh next time
            self.problem = f"cannot keep pictures in {self._folder}: {error}"
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                self.problem += "; free some space, or lower the evidence quota"

    def _write(self, run: str, slot: int, data: bytes) -> None:
        folder = self._run_folder(run)
        if folder is None:
            number = max((number for number, _, _ in self._runs()), default=0) + 1
            folder = self._folder / f"{number:06}-{quote(run, safe='')}"
        if not folder.is_dir():
            folder.mkdir(parents=True, exist_ok=True)
        self._latest = run, folder
        try:
            self._draft.write_bytes(data)
            self._draft.replace(f"{folder}/{slot}.jpg")
        except OSError:
            self._draft.unlink(missing_ok=True)
            raise

    def _make_room(self, size: int) -> None:
        if self._used_bytes is None:
            self._used_bytes = sum(
                _on_disk(entry.stat().st_size)
                for _, _, folder in self._runs()
                for _, entry in _pictures(folder)
            )
        while self._used_bytes + size > self._quota_bytes:
            if not self._oldest and not self._line_up():
                self._used_bytes = 0  # someone else has deleted them
                return
            self._delete(self._oldest.pop())

    def _line_up(self) -> bool:
        """List the next pictures to delete, the oldest last, and say whether there are any."""
        for _, _, folder in sorted(self._runs()):
            if slots := heapq.nsmallest(_BATCH, ((n, e.name) for n, e in _pictures(folder))):
                self._oldest = [folder / name for _, name in reversed(slots)]
                return True
            with contextlib.suppress(OSError):  # it may hold files that are not ours
                folder.rmdir()
        return False

    def _delete(self, path: Path) -> None:
        with contextlib.suppress(FileNotFoundError):
            size = _on_disk(path.stat().st_size)
            path.unlink()
            if self._used_bytes is not None:
                self._used_bytes -= size

    def _run_folder(self, run: str) -> Path | None:
        if self._latest and self._latest[0] == run:
            return self._latest[1]
        name = quote(run, safe="")
        return next((folder for _, found, folder in self._runs() if found == name), None)

    def _runs(self) -> Iterator[tuple[int, str, Path]]:
        with contextlib.suppress(FileNotFoundError), os.scandir(self._folder) as entries:
            for entry in entries:
                if (match := _RUN_FOLDER.fullmatch(entry.name)) and entry.is_dir():
                    yield int(match[1]), match[2], Path(entry.path)


def _pictures(folder: Path) -> Iterator[tuple[int, os.DirEntry[str]]]:
    with os.scandir(folder) as entries:
        for entry in entries:
            if match := _PICTURE_FILE.fullmatch(entry.name):
                yield int(match[1]), entry


def _on_disk(size: int) -> int:
    return -(-size // _BLOCK_BYTES) * _BLOCK_BYTES


def _jpeg(picture: Image.Image | bytes) -> bytes:
    if isinstance(picture, bytes):
        if picture.startswith(b"\xff\xd8"):
            return picture
        picture = Image.open(io.BytesIO(picture))
    encoded = io.BytesIO()
    to_rgb(picture).save(encoded, "JPEG", quality=85)
    return encoded.getvalue()

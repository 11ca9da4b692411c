"""Saves frames' pictures in a folder, as their cameras took them. It replaces no file."""

import asyncio
import hashlib
import math
import os
import re
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from slotwatch_protocol import new_id

from .._errors import InputError
from ._frames import Frame
from ._pictures import Original

#: What became of a frame's picture. `reduced` is saved too, now or earlier.
Fate = Literal["saved", "present", "reduced", "removed", "unsent"]
#: Is given a run, a camera and a slot, and raises TimeoutError if that camera's node is silent.
Fetch = Callable[[str, str, int], Awaitable[Original]]

_CAMERAS_AT_ONCE = 4
_ATTEMPTS = 2
_LONGEST_NAME = 40
_FILE_NAME = re.compile(r"[0-9]{8}T[0-9]{6}\.[0-9]{3}Z_(.+)")


class PictureFolder:
    """Files named `TIME_CAMERA_RUN_SLOT.jpg`. Raises InputError if the disk refuses.

    The time is in UTC, so that names sort through a change to winter time. A picture is known by
    the rest of its name, since its time moves when the controller's clock is set.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._writing():
            path.mkdir(parents=True, exist_ok=True)
            names = (_FILE_NAME.fullmatch(file.name) for file in path.iterdir())
            self._held = {name[1] for name in names if name}

    def has(self, frame: Frame, *, reduced: bool = False) -> bool:
        """Say whether the picture was here at the start."""
        return _identity(frame, reduced) in self._held

    def save(self, frame: Frame, jpeg: bytes, *, reduced: bool) -> None:
        """Write a picture, whole or not at all, with its time as the file's."""
        time = datetime.fromtimestamp(frame.time, UTC)
        stamp = f"{time:%Y%m%dT%H%M%S}.{time.microsecond // 1000:03}Z"
        path, draft = self._path / f"{stamp}_{_identity(frame, reduced)}", f".{new_id()}.part"
        with self._writing():
            try:
                with (self._path / draft).open("xb") as file:
                    file.write(jpeg)
                    file.flush()
                    os.fsync(file.fileno())
                os.utime(self._path / draft, (frame.time, frame.time))
                if not os.path.lexists(path):
                    (self._path / draft).rename(path)
            finally:
                (self._path / draft).unlink(missing_ok=True)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot save pictures in {self._path}: {error.strerror}. Give another --out."
            ) from None


def _identity(frame: Frame, reduced: bool) -> str:
    words = [_safe(frame.camera), _safe(frame.run), f"{frame.slot:09}"]
    words += [_safe(frame.quality)] * (frame.quality != "fresh") + ["reduced"] * reduced
    return f"{'_'.join(words)}.jpg"


def _safe(name: str) -> str:
    """Spell a name for any disk. Two names never share a spelling, even where case is ignored."""
    plain = re.sub("[^a-z0-9-]+", "-", name.lower())[:_LONGEST_NAME]
    if plain == name:
        return name
    return f"{plain}+{hashlib.sha256(name.encode(errors='surrogatepass')).hexdigest()[:8]}"


async def download(
    frames: Sequence[Frame], fetch: Fetch, folder: PictureFolder, on_done: Callable[[], None]
) -> dict[Fate, list[Frame]]:
    """Save what `folder` lacks of `frames`, and return them by their fates.

    Each camera's frames are to be in the order of their slots. Its oldest are fetched first,
    because its quota takes those first.
    """
    by_camera: dict[str, list[Frame]] = defaultdict(list)
    for frame in frames:
        by_camera[frame.camera].append(frame)
    fates: dict[Fate, list[Frame]] = defaultdict(list)
    waiting = iter(by_camera.values())

    async def work() -> None:
        for own in waiting:
            node = _NodeDownload(fetch, folder)
            for frame in own:
                fates[await node.save(frame)].append(frame)
                on_done()

    workers = [asyncio.create_task(work(), name="download") for _ in range(_CAMERAS_AT_ONCE)]
    try:
        await asyncio.gather(*workers)
    finally:
        for worker in workers:
            worker.cancel()
    return fates


class _NodeDownload:
    """Saves one node's pictures, and does not ask for what its answers have ruled out."""

    def __init__(self, fetch: Fetch, folder: PictureFolder) -> None:
        self._fetch, self._folder = fetch, folder
        self._is_silent = self._reduces = False
        self._next_slots: dict[str, float] = {}  # by run: it has no picture before this slot

    async def save(self, frame: Frame) -> Fate:
        if self._folder.has(frame):
            return "present"
        if frame.slot < self._next_slots.get(frame.run, 0):
            lacking: Fate = "removed"
        elif self._reduces and self._folder.has(frame, reduced=True):
            return "reduced"
        elif (original := await self._ask(frame)) is None:
            lacking = "unsent"
        elif original.jpeg is None:
            lacking = "removed"
            self._next_slots[frame.run] = original.next_slot or math.inf
        else:
            self._reduces = reduced = original.reduced
            if not self._folder.has(frame, reduced=reduced):
                await asyncio.to_thread(self._folder.save, frame, original.jpeg, reduced=reduced)
            return "reduced" if reduced else "saved"
        return "reduced" if self._folder.has(frame, reduced=True) else lacking

    async def _ask(self, frame: Frame) -> Original | None:
        for _ in range(0 if self._is_silent else _ATTEMPTS):
            try:
                return await self._fetch(frame.run, frame.camera, frame.slot)
            except TimeoutError:
                continue
        self._is_silent = True
        return None

"""The newest picture that can be had. However many ask for it, its node sends it once."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence, Set

from .._errors import RigError
from ._frames import Frame
from ._pictures import Original

_MOST_HELD = 16
#: A silent camera takes seconds to give up on, and dashboards do not wait long.
_MOST_TRIED = 2

_Key = tuple[str, str, int]  # run, camera, slot


class NewestPictures:
    """Holds the last few pictures that `fetch` gave. That raises TimeoutError for a silent node."""

    def __init__(self, fetch: Callable[[str, str, int], Awaitable[Original]]) -> None:
        self._fetch = fetch
        self._held: dict[_Key, asyncio.Future[Original | None]] = {}  # last asked for, last

    async def first_of(
        self, frames: Sequence[Frame], online: Set[str]
    ) -> tuple[Frame, bytes] | None:
        """Return the first of `frames` that can be had, with its JPEG; None if none was kept.

        Raises RigError if a camera that may have one does not answer.
        """
        silent = []
        at_hand = sorted(frames, key=lambda f: f.camera not in online and _key(f) not in self._held)
        for frame in at_hand[:_MOST_TRIED]:
            original = await asyncio.shield(self._asked(_key(frame)))
            if original is None:
                silent.append(repr(frame.camera))
            elif original.jpeg:
                return frame, original.jpeg
        if silent:
            raise RigError(f"The newest picture is on a silent node: {', '.join(silent)}.")
        return None

    def _asked(self, key: _Key) -> asyncio.Future[Original | None]:
        self._held[key] = answer = self._held.pop(key, None) or asyncio.create_task(self._ask(key))
        if len(self._held) > _MOST_HELD:
            del self._held[next(iter(self._held))]
        return answer

    async def _ask(self, key: _Key) -> Original | None:
        try:
            return await self._fetch(*key)
        except TimeoutError:
            self._held.pop(key, None)
            return None


def _key(frame: Frame) -> _Key:
    return frame.run, frame.camera, frame.slot

"""Answers requests for kept pictures, one at a time and apart from the captures."""

import asyncio
import logging
from base64 import b64encode
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from slotwatch_protocol import Picture, PictureRequest

from ._evidence import Evidence
from ._marking import MOST_BYTES

_log = logging.getLogger(__name__)

_MOST_WAITING = 8
#: Not the thread that reads pictures, since the next capture waits for that one.
_MARKING_THREAD = ThreadPoolExecutor(1, "marker")


class Requests:
    """A short queue. A request that finds it full is dropped, and its sender will repeat it.

    `show` marks the picture of a run and a slot, and may block. `send` is called on the event loop.
    """

    def __init__(
        self,
        evidence: Evidence,
        show: Callable[[str, int], bytes | None],
        send: Callable[[Picture], None],
    ) -> None:
        self._evidence = evidence
        self._show = show
        self._send = send
        self._waiting: dict[PictureRequest, asyncio.Future[Picture]] = {}

    def take(self, request: PictureRequest) -> None:
        """Have `request` answered soon. It never waits."""
        if request in self._waiting or len(self._waiting) >= _MOST_WAITING:
            return
        answer = asyncio.get_running_loop().run_in_executor(_MARKING_THREAD, self._answer, request)
        answer.add_done_callback(lambda _: self._finish(request))
        self._waiting[request] = answer

    def close(self) -> None:
        """Drop the requests that are still waiting."""
        for answer in self._waiting.values():
            answer.cancel()

    def _answer(self, request: PictureRequest) -> Picture:
        run, slot, offset = request.run, request.slot, request.offset
        part, size = self._evidence.part(
            run, slot, offset or 0, 0 if offset is None else MOST_BYTES
        )
        return Picture(
            run=run,
            slot=slot,
            jpeg_base64=_text(self._marked(run, slot)) if offset is None else None,
            kept_bytes=size,
            offset=offset,
            part_base64=_text(part),
            next_slot=None if size or offset is None else self._evidence.next_slot(run, slot),
        )

    def _marked(self, run: str, slot: int) -> bytes | None:
        try:
            return self._show(run, slot)
        except Exception as error:  # Pillow's decoders share no exception class
            _log.warning("cannot show slot %d of run %s: %s", slot, run, error)
            return None

    def _finish(self, request: PictureRequest) -> None:
        answer = self._waiting.pop(request)
        if not answer.cancelled():
            self._send(answer.result())


def _text(data: bytes | None) -> str | None:
    return b64encode(data).decode() if data else None

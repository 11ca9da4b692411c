"""Where pictures are had from: a server, or else the store and the broker."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

from slotwatch_protocol import Broker, ControllerConfig, read_config

from .._errors import RigError
from .._store import open_store
from ._client import connect
from ._download import Fetch
from ._frames import FrameList, FrameQuery, list_frames, testbed_of
from ._pictures import Original, Pictures


@asynccontextmanager
async def served_source(
    query: FrameQuery, server: str, state: Path | None
) -> AsyncIterator[tuple[FrameList, Fetch]]:
    """Give the frames that a server has, and a way to fetch their pictures through it."""
    with connect(server, state) as client:

        async def fetch(run: str, camera: str, slot: int) -> Original:
            return await asyncio.to_thread(client.original, run, camera, slot)

        yield _whole(partial(client.frames, query)), fetch


@asynccontextmanager
async def direct_source(
    query: FrameQuery, broker: Broker, config: Path | None, state: Path | None
) -> AsyncIterator[tuple[FrameList, Fetch]]:
    """Give the frames that the store has, and a way to fetch their pictures from the nodes."""
    named = read_config(config, ControllerConfig).testbed if config else None
    with open_store(state, create=False) as store:
        testbed = testbed_of(store, query.subject, named)
        listed = _whole(partial(list_frames, store, testbed, query))
    async with Pictures(broker, testbed) as pictures:

        async def fetch(run: str, camera: str, slot: int) -> Original:
            try:
                return await pictures.original(camera, run, slot)
            except TimeoutError:
                if problem := pictures.link_problem:
                    raise RigError(f"cannot reach the broker {broker}: {problem}") from None
                raise

        yield listed, fetch


def _whole(page_after: Callable[[str | None], FrameList]) -> FrameList:
    whole = page = page_after(None)
    while page.next is not None:
        page = page_after(page.next)
        whole.frames += page.frames
        whole.unreported += page.unreported
        whole.dropped_until = page.dropped_until or whole.dropped_until
    return whole

"""Programs that run many real daemons in one process, each with its own connection and state.

A daemon's device file is its state folder's name with `.toml` added.
"""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Coroutine, Iterable
from contextlib import suppress
from pathlib import Path

from slotwatch_protocol import read_config

#: Objects made between collections. At Python's 700, every slot would pay for several.
_COLLECT_AFTER = 50_000


def cameras() -> None:
    """Serve a camera for each argument, which is its state folder."""
    from slotwatch_node.daemon import NodeConfig, serve

    states = map(Path, sys.argv[1:])
    _host(serve(read_config(state.with_suffix(".toml"), NodeConfig), state) for state in states)


def ledpis() -> None:
    """Serve an LED Pi for each pair of arguments: its state folder and its board."""
    from slotwatch_ledpi.daemon import LedPiConfig, serve

    from ._pins import SimulatedFactory

    _host(
        serve(
            read_config(state.with_suffix(".toml"), LedPiConfig),
            state,
            pin_factory=SimulatedFactory(board),
        )
        for state, board in zip(map(Path, sys.argv[1::2]), sys.argv[2::2], strict=True)
    )


def _host(daemons: Iterable[Coroutine[None, None, None]]) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s %(message)s")
    gc.freeze()
    gc.set_threshold(_COLLECT_AFTER)
    with suppress(asyncio.CancelledError):
        asyncio.run(_serve_all(daemons))


async def _serve_all(daemons: Iterable[Coroutine[None, None, None]]) -> None:
    task = asyncio.current_task()
    assert task is not None
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    async with asyncio.TaskGroup() as group:
        for daemon in daemons:
            group.create_task(daemon)
            await asyncio.sleep(0)  # those that have started keep up their connections meanwhile

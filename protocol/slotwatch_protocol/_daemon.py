"""What both daemons do as programs: options, logging, signals and exit status."""

import argparse
import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from ._config import DeviceConfig, default_state_folder, read_config
from ._errors import ConfigError
from ._topics import escape

ConfigT = TypeVar("ConfigT", bound=DeviceConfig)


def daemon_parser(program: str, description: str) -> argparse.ArgumentParser:
    """Return a parser of the options that every daemon takes."""
    parser = argparse.ArgumentParser(prog=program, description=description)
    parser.add_argument("--version", action="version", version=f"{program} {version('slotwatch')}")
    parser.add_argument("--config", metavar="FILE", type=Path, required=True, help="device file")
    parser.add_argument("--state", metavar="DIR", type=Path, help="where results are kept")
    return parser


def run_daemon(
    parser: argparse.ArgumentParser,
    config_type: type[ConfigT],
    serve: Callable[[ConfigT, Path], Coroutine[None, None, None]],
) -> None:
    """Call `serve` with the device file and the state folder, until SIGTERM or SIGINT."""
    options = parser.parse_args()
    gc.freeze()  # what was imported stays, and no collection need pause a slot to search it
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")
    try:
        config = read_config(options.config, config_type)
        state = options.state or default_state_folder().joinpath(
            "devices", escape(config.testbed), escape(config.name)
        )
        asyncio.run(_until_signal(serve(config, state)))
    except ConfigError as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        sys.exit(2)


async def _until_signal(work: Coroutine[None, None, None]) -> None:
    task = asyncio.create_task(work, name="daemon")

    def stop() -> None:
        # A second signal must not cut short the clean-up that the first began.
        if not task.cancelling():
            task.cancel()

    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop)
    with suppress(asyncio.CancelledError):
        await task

"""The `slotwatch-node` program."""

import sys

from slotwatch_protocol import daemon_parser, run_daemon

from ._daemon import NodeConfig, serve
from ._inspect import inspect


def main() -> None:
    """Run the camera daemon, or `inspect`."""
    if sys.argv[1:2] == ["inspect"]:
        inspect(sys.argv[2:])
        return
    # Wherever rich and click are installed, httpx would load them for a command line of its own.
    sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
    parser = daemon_parser("slotwatch-node", "Take pictures as a testbed's controller commands.")
    parser.epilog = "To read LEDs in saved pictures, see: slotwatch-node inspect --help"
    run_daemon(parser, NodeConfig, serve)

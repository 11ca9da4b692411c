"""The `slotwatch-node` program."""

from slotwatch_protocol import daemon_parser, run_daemon

from ._daemon import NodeConfig, serve


def main() -> None:
    """Run the camera daemon."""
    parser = daemon_parser("slotwatch-node", "Take pictures as a testbed's controller commands.")
    run_daemon(parser, NodeConfig, serve)

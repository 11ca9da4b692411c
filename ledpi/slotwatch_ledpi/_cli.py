"""The `slotwatch-ledpi` program."""

from slotwatch_protocol import daemon_parser, run_daemon

from ._daemon import LedPiConfig, serve


def main() -> None:
    """Run the LED daemon."""
    parser = daemon_parser("slotwatch-ledpi", "Light a testbed's LEDs as its controller commands.")
    run_daemon(parser, LedPiConfig, serve)

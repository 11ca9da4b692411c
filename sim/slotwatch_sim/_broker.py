"""The embedded broker, as a program: its one argument is a port on the loopback interface."""

import logging
import sys


def main() -> None:
    """Serve until the process is ended."""
    from iotcore import IotCoreBroker

    # It traces the routing of every packet at the level of an error.
    logging.getLogger("rumqttd").setLevel(logging.CRITICAL)
    IotCoreBroker(
        listen="127.0.0.1",
        port=int(sys.argv[1]),
        max_connections=10_000,
        max_payload_size=2**20,
    ).run_forever()

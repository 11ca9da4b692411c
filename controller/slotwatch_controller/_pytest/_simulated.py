"""The simulated rig, which is the command `slotwatch demo`."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from ._backend import Request
from ._command import play_command


class SimulatedBackend:
    """Builds a fresh rig for each run, so that no test inherits another's faults."""

    simulated = True

    def __init__(self, testbed: Path) -> None:
        self._testbed = testbed

    def held(self) -> AbstractContextManager[None]:
        """Hold nothing: nobody shares this rig."""
        return nullcontext()

    def play(self, request: Request) -> dict[str, Any]:
        """Play the run as a demo that cannot outlive pytest."""
        __tracebackhide__ = True
        faults = (f"--fault={fault}" for fault in request.faults)
        return play_command(["demo", str(self._testbed), "--end-with-input", *faults], request)

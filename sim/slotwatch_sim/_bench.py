"""The simulated rig, as the pytest plugin uses it."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from slotwatch_controller._pytest._bench import Request
from slotwatch_controller._pytest._command import play_command

from ._process import LAUNCHER


class SimulatedBench:
    """Builds a fresh rig for each run, so that no test inherits another's faults."""

    simulated = True

    def __init__(self, testbed: Path) -> None:
        self._testbed = testbed

    def held(self) -> AbstractContextManager[None]:
        """Hold nothing: nobody shares this rig."""
        return nullcontext()

    def play(self, request: Request) -> dict[str, Any]:
        """Play the run as `slotwatch demo`, which cannot outlive pytest."""
        __tracebackhide__ = True
        words = ["demo", str(self._testbed), *(f"--fault={fault}" for fault in request.faults)]
        program = [*LAUNCHER, "slotwatch_controller._cli:main", "SIGTERM"]
        return play_command(words, request, program=program)

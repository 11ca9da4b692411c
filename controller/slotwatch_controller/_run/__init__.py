"""One run on a rig: pure state machines, and the asyncio shell that feeds them."""

from ._claims import claim, create_run, unfinished_run
from ._engine import Engine, Letter
from ._lookout import Host
from ._prepare import default_slots, prepare
from ._shell import Shell

__all__ = [
    "Engine",
    "Host",
    "Letter",
    "Shell",
    "claim",
    "create_run",
    "default_slots",
    "prepare",
    "unfinished_run",
]

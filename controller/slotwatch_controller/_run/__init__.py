"""One run on a rig: pure state machines, and the asyncio shell that feeds them."""

from ._engine import Engine, Host, Letter
from ._prepare import prepare
from ._shell import Shell, create_run

__all__ = ["Engine", "Host", "Letter", "Shell", "create_run", "prepare"]

"""The state machines that play a run, and the asyncio loop that feeds them."""

from ._engine import Engine, Outgoing
from ._link_monitor import Host
from ._loop import EngineLoop

__all__ = ["Engine", "EngineLoop", "Host", "Outgoing"]

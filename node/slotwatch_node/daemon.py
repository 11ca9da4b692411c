"""The camera daemon as a coroutine, for a program that runs many in one process."""

from ._config import NodeConfig
from ._daemon import serve

__all__ = ["NodeConfig", "serve"]

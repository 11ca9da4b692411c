"""The LED daemon as a coroutine, for a program that runs many in one process."""

from ._daemon import LedPiConfig, serve

__all__ = ["LedPiConfig", "serve"]

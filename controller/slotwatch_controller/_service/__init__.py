"""A rig in service: its lease, its maintenance, and keeping its duty going."""

from ._service import Service

__all__ = ["Service"]

"""The long-lived controller: one rig, and all that the console and the API can do with it."""

from .._errors import BusyError
from ._service import Service

__all__ = ["BusyError", "Service"]

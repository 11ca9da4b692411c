"""The run database: all that a verdict is computed from."""

from ._rows import Ending, Note, RunRow
from ._store import Store, open_store

__all__ = ["Ending", "Note", "RunRow", "Store", "open_store"]

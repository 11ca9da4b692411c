"""The run database: all that a verdict is computed from."""

from ._rows import DigestRow, Doubt, Ending, Note, RunRow, Switching
from ._schema import BLOCK_SLOTS
from ._store import Store, open_store

__all__ = [
    "BLOCK_SLOTS",
    "DigestRow",
    "Doubt",
    "Ending",
    "Note",
    "RunRow",
    "Store",
    "Switching",
    "open_store",
]

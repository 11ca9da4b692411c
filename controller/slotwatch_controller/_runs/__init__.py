"""The one owner of a run: its start, resumption, end, pictures and retention."""

from ._claims import claim, create_run, unfinished_run
from ._prepare import default_slots, prepare

__all__ = ["claim", "create_run", "default_slots", "prepare", "unfinished_run"]

"""The state machines that play a run, and the asyncio loop that feeds them."""

from ._engine import Engine, Outgoing
from ._fitness import MAX_ERROR_SLOTS, SURVEY_PREFIX, listed, owes_another_run
from ._link_monitor import RIVAL, Host
from ._loop import EngineLoop
from ._preflight import Preflight, disagreements, excess_lag
from ._roster import Roster

__all__ = [
    "MAX_ERROR_SLOTS",
    "RIVAL",
    "SURVEY_PREFIX",
    "Engine",
    "EngineLoop",
    "Host",
    "Outgoing",
    "Preflight",
    "Roster",
    "disagreements",
    "excess_lag",
    "listed",
    "owes_another_run",
]

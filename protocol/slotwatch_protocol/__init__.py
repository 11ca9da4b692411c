"""What crosses the wire, and a device's end of it."""

from ._errors import ConfigError, MessageError, ProtocolError
from ._lesson import Lesson
from ._messages import (
    CameraCommand,
    Command,
    Gone,
    LedCommand,
    Message,
    Presence,
    Receipt,
    Results,
    Role,
    Status,
    Time,
)
from ._results import (
    MAIN_STAGE,
    Edge,
    Failure,
    Learnt,
    LedState,
    Observation,
    Quality,
    Record,
    Result,
)
from ._time import Grid, Moment

__all__ = [
    "MAIN_STAGE",
    "CameraCommand",
    "Command",
    "ConfigError",
    "Edge",
    "Failure",
    "Gone",
    "Grid",
    "Learnt",
    "LedCommand",
    "LedState",
    "Lesson",
    "Message",
    "MessageError",
    "Moment",
    "Observation",
    "Presence",
    "ProtocolError",
    "Quality",
    "Receipt",
    "Record",
    "Result",
    "Results",
    "Role",
    "Status",
    "Time",
]

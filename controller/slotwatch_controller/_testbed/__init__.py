"""The testbed, and reading it from a file.

Bytes become text (`_text`), text becomes plain tables (`_formats`), and tables become a checked
`Testbed` (`_reader`). Only the middle step knows the file's format.
"""

from ._links import SINK, connected, neighbours
from ._model import Point, Sensor, Target, Testbed, Wall
from ._plane import on_plane
from ._reader import check_testbed, read_testbed
from ._schedule_file import SCHEDULE_VERSION, declared_stretch, read_schedule
from ._values import duration_seconds
from ._writer import write_testbed

__all__ = [
    "SCHEDULE_VERSION",
    "SINK",
    "Point",
    "Sensor",
    "Target",
    "Testbed",
    "Wall",
    "check_testbed",
    "connected",
    "declared_stretch",
    "duration_seconds",
    "neighbours",
    "on_plane",
    "read_schedule",
    "read_testbed",
    "write_testbed",
]

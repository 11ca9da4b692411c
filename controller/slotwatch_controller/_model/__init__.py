"""What a run is: its options, specification, events and timetable."""

from ._events import Event, check_length, plan_events, sensors_by_target
from ._spec import ENDLESS_SLOTS, EventMode, RunSpec
from ._timetable import Layer, Timetable

__all__ = [
    "ENDLESS_SLOTS",
    "Event",
    "EventMode",
    "Layer",
    "RunSpec",
    "Timetable",
    "check_length",
    "plan_events",
    "sensors_by_target",
]

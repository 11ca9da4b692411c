"""What a run is: its options, specification, events and timetable.

All but the options need pydantic, so they are imported on first use: `--help` has no need of it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._options import (
    DEFAULT_WAIT_SECONDS,
    SECONDS,
    EventMode,
    PlanGoal,
    PlanOptions,
    Rule,
    RunOptions,
)

if TYPE_CHECKING:
    from ._events import Event, check_length, plan_events, sensors_by_target
    from ._routes import Routes
    from ._spec import ENDLESS_SLOTS, Power, RunSpec
    from ._time_of_day import TimeOfDay
    from ._timetable import Layer, Slots, Timetable
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in ("._spec", "._events", "._timetable", "._time_of_day"):
                if name in (names := vars(import_module(module, __name__))):
                    return names[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "DEFAULT_WAIT_SECONDS",
    "ENDLESS_SLOTS",
    "SECONDS",
    "Event",
    "EventMode",
    "Layer",
    "PlanGoal",
    "PlanOptions",
    "Power",
    "Routes",
    "Rule",
    "RunOptions",
    "RunSpec",
    "Slots",
    "TimeOfDay",
    "Timetable",
    "check_length",
    "plan_events",
    "sensors_by_target",
]

"""Schedules that keep the fewest sensors on while every target is seen within its window.

>>> instance = Instance({"door": 2, "safe": 2}, {"cam1": ["door"], "cam2": ["safe"]})
>>> plan(instance).k
1
>>> [gap.target for gap in verify(instance, Schedule([["cam1"]]))]
['safe']
"""

from ._bound import lower_bound
from ._errors import InstanceError, ScheduleError, SchedulerError
from ._instance import Instance
from ._plan import Algorithm, Plan, plan
from ._schedule import Schedule
from ._verify import Gap, verify

__all__ = [
    "Algorithm",
    "Gap",
    "Instance",
    "InstanceError",
    "Plan",
    "Schedule",
    "ScheduleError",
    "SchedulerError",
    "lower_bound",
    "plan",
    "verify",
]

"""Schedules that keep the fewest sensors on while every target is seen within its window.

>>> instance = Instance({"door": 2, "safe": 2}, {"cam1": ["door"], "cam2": ["safe"]})
>>> plan(instance).k
1
>>> [gap.target for gap in verify(instance, Schedule([["cam1"]]))]
['safe']
"""

from ._bound import lower_bound
from ._errors import InstanceError, OptionError, ScheduleError, SchedulerError
from ._instance import Instance
from ._plan import plan
from ._result import Algorithm, Goal, Plan, Progress
from ._schedule import Schedule
from ._stretch import longest_gaps, stretched
from ._verify import CutOff, Gap, verify

__all__ = [
    "Algorithm",
    "CutOff",
    "Gap",
    "Goal",
    "Instance",
    "InstanceError",
    "OptionError",
    "Plan",
    "Progress",
    "Schedule",
    "ScheduleError",
    "SchedulerError",
    "longest_gaps",
    "lower_bound",
    "plan",
    "stretched",
    "verify",
]

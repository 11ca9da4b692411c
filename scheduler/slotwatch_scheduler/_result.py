"""What planning gives back: on the way, and at the end."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ._schedule import Schedule

Algorithm = Literal["best", "combinatorial", "geometric", "bicriteria"]
"""The names that `plan` accepts."""

Goal = Literal["k", "energy", "lifetime"]
"""What `plan` makes best: k, the watt-hours a day, or the life of the first battery."""

# A figure this near its bound differs from it only by the margins for rounding.
_ROUNDING = 1e-7


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The best plan so far.

    Attributes:
        seconds: The time since planning began.
        k: Its most sensors on in one slot.
        lower_bound: The best bound on k so far.
        stretch: Its stretch, while that is what is being minimised; otherwise None.
    """

    seconds: float
    k: int
    lower_bound: int
    stretch: float | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A verified schedule, how far from optimal it can be, and why.

    Attributes:
        algorithm: The name that was asked for.
        schedule: Who is on in each slot.
        lower_bound: No schedule, of any period, has a smaller k. It is for the lengthened windows
            if a stretch was asked for, and otherwise for the windows as given.
        stretch: The greatest ratio of a gap to its window; 1.0 when all are met as given.
        stretched: The longest gap of each target whose window is not met, most stretched first.
        budget: The limit on k that was asked for, if any.
        stretch_bound: With a budget, no schedule within it has a smaller stretch.
        survive: How many sensors may die. Gaps and bounds are for the worst such case.
        forcing: The targets that force k, dearest first, each with its price: how many sensors'
            worth of the linear programme's bound it accounts for.
        duty: The share of slots in which each sensor is on.
        warnings: What a user should know about the plan.
        interrupted: Whether Ctrl-C cut the search short.
        goal: What was asked for.
        mean_on_bound: No schedule has a smaller `mean_on`. This and the next two bounds are for
            the windows that the plan meets, and hold for any period and any k.
        wh_per_day: What all sensors draw in a day; None unless each has its `watts`.
        wh_per_day_bound: No schedule draws less.
        battery_hours: When each battery is empty, soonest first. One that nothing draws on is
            left out, and so are all if some sensor with a battery has no `watts`.
        lifetime_bound_hours: No schedule's first battery lasts longer. None if there is no limit,
            or too little is known.
    """

    algorithm: Algorithm
    schedule: Schedule
    lower_bound: int
    stretch: float = 1.0
    stretched: Mapping[str, int] = field(default_factory=dict, hash=False)
    budget: int | None = None
    stretch_bound: float | None = None
    survive: int = 0
    forcing: Mapping[str, float] = field(default_factory=dict, hash=False)
    duty: Mapping[str, float] = field(default_factory=dict, hash=False)
    warnings: tuple[str, ...] = ()
    interrupted: bool = False
    goal: Goal = "k"
    mean_on_bound: float = 0.0
    wh_per_day: float | None = None
    wh_per_day_bound: float | None = None
    battery_hours: Mapping[str, float] = field(default_factory=dict, hash=False)
    lifetime_bound_hours: float | None = None

    @property
    def k(self) -> int:
        """The most sensors on in one slot."""
        return self.schedule.k

    @property
    def mean_on(self) -> float:
        """How many sensors are on in a slot, on average."""
        return sum(map(len, self.schedule.slots)) / self.schedule.period

    @property
    def lifetime_hours(self) -> float | None:
        """When the first battery is empty; None if none ever is, or too little is known."""
        return min(self.battery_hours.values(), default=None)

    @property
    def goal_reached(self) -> bool:
        """Whether the goal's own figure is at its bound, and so proven best over all periods."""
        if self.goal == "k":
            return self.k == self.lower_bound
        if self.goal == "energy":
            return (self.wh_per_day or 0) <= (self.wh_per_day_bound or 0) * (1 + _ROUNDING)
        hours, bound = self.lifetime_hours or math.inf, self.lifetime_bound_hours or math.inf
        return hours >= bound * (1 - _ROUNDING)

    @property
    def optimal(self) -> bool:
        """Whether the plan is proven best over all periods. If not, it may still be.

        That is said of the stretch if a budget made one necessary, and otherwise of k. Under
        another goal, `goal_reached` must hold too.
        """
        if self.goal != "k" and not self.goal_reached:
            return False
        if self.budget is not None and self.stretched:
            return self.stretch == self.stretch_bound
        return self.k == self.lower_bound

"""What planning gives back: on the way, and at the end."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ._schedule import Schedule

Algorithm = Literal["best", "combinatorial", "geometric", "bicriteria"]
"""The names that `plan` accepts."""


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

    @property
    def k(self) -> int:
        """The most sensors on in one slot."""
        return self.schedule.k

    @property
    def optimal(self) -> bool:
        """Whether what was minimised is proven least over all periods. If not, it may still be.

        That is the stretch if a budget made one necessary, and otherwise k.
        """
        if self.budget is not None and self.stretched:
            return self.stretch == self.stretch_bound
        return self.k == self.lower_bound

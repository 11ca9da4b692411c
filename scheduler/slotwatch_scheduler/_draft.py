"""A plan in the making, which holds the best so far wherever Ctrl-C may strike."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from . import _search
from ._bound import certified, relax
from ._goal_bounds import GoalBounds, goal_bounds
from ._power import Power
from ._problem import Problem
from ._reduce import reduce
from ._result import Goal, Progress
from ._rows import Floats, Integers, Rows
from ._stretch import measure_gaps
from ._survive import Survival, survivable

# Covers the rounding in a sum of floats, with a wide margin.
_ROUNDING = 1e-9
# Under another goal, the search for k gives only a start and a bound, in this share of the time.
_K_SHARE, _LINKED_K_SHARE = 0.1, 0.25
# How long a bound may take that no search needs.
_BOUND_SECONDS = 0.3


@dataclass(kw_only=True)
class Draft:
    """What was asked for, and what has been found.

    Attributes:
        problem: The targets and sensors, with the windows that `lower_bound` is for.
        deadline: When searching must end, on the search's clock.
        polish_seconds: How much work polishing may do after that.
        on: The best schedule so far.
        before_goal: The schedule from which the search for another goal than k set out.
        prices: For each target, how much of the linear programme's bound it accounts for.
        goal_bounds: The bounds on camera time, energy and lifetime, once they are known.
    """

    problem: Problem
    power: Power
    goal: Goal
    survive: int
    seed: int
    workers: int | None
    on_progress: Callable[[Progress], None] | None
    started: float
    deadline: float
    polish_seconds: float
    on: Rows | None = None
    before_goal: Rows | None = None
    lower_bound: int = 1
    stretch_bound: Fraction = Fraction(1)
    prices: Floats = field(default_factory=lambda: np.zeros(0))
    goal_bounds: GoalBounds | None = None

    @property
    def seconds_left(self) -> float:
        """The time until the deadline, or 0."""
        return max(self.deadline - _search.now(), 0.0)

    def windows_met(self) -> Integers:
        """Return the windows, each lengthened to its gap if a budget has stretched it."""
        assert self.on is not None
        return np.maximum(self.problem.windows, measure_gaps(self.problem, self.on, self.survive))

    def report(self, k: int, lower_bound: int, stretch: float | None = None) -> None:
        """Tell the caller how things stand."""
        if self.on_progress:
            seconds = _search.now() - self.started
            self.on_progress(
                Progress(seconds=seconds, k=k, lower_bound=lower_bound, stretch=stretch)
            )

    def bound(self, survival: Survival, *, seconds: float) -> Fraction:
        """Bound k by the linear programme, and return a number that its value is not below."""
        reduction = reduce(survival.relaxed)
        problem = reduction.problem
        prices = relax(problem, seconds=seconds).prices
        self._price(survival.relaxed_origins[reduction.targets], prices)
        self.lower_bound = certified(problem, prices)
        dearest = max(float(problem.targets_of.reduced(np.add, prices).max()), 1.0)
        return Fraction(float(self.prices.sum()) / dearest * (1 - _ROUNDING))

    def bound_goals(self, windows: Integers, *, seconds: float = _BOUND_SECONDS) -> GoalBounds:
        """Bound camera time, energy and lifetime, once, for the windows that the plan will meet."""
        if self.goal_bounds is None:
            problem = self.problem
            priced = problem.links is None and np.array_equal(windows, problem.windows)
            self.goal_bounds = goal_bounds(
                replace(problem, windows=windows),
                self.power,
                self.goal,
                survive=self.survive,
                mean_on=float(self.prices.sum()) if priced and self.prices.any() else None,
                seconds=seconds,
            )
        return self.goal_bounds

    def minimise_k(self) -> None:
        """Search until the deadline, and keep the schedule unless the one before is better."""
        survival = survivable(self.problem, self.survive)
        share = _K_SHARE if self.problem.links is None else _LINKED_K_SHARE
        found = _search.search(
            survival.strict,
            seconds=self.seconds_left * (1 if self.goal == "k" else share),
            seed=self.seed,
            workers=self.workers,
            bound_problem=_other(survival),
            exact=survival.exact,
            on_progress=lambda progress: self.report(progress.k, progress.lower_bound),
        )
        if self.on is None or found.on.sizes.max() <= self.on.sizes.max():
            self.on = found.on
        self.lower_bound = max(self.lower_bound, found.lower_bound)
        if found.prices.any():
            self._price(survival.relaxed_origins, found.prices)
        if found.interrupted:
            raise KeyboardInterrupt

    def attempt(self, problem: Problem, *, enough: int, seconds: float) -> "_search.Found":
        """Look for a schedule of `problem` whose k is at most `enough`, and keep nothing."""
        survival = survivable(problem, self.survive)
        return _search.search(
            survival.strict,
            seconds=seconds,
            seed=self.seed,
            workers=self.workers,
            enough=enough,
            bound_problem=_other(survival),
            exact=survival.exact,
        )

    def _price(self, targets: Integers, prices: Floats) -> None:
        per_look = np.bincount(targets, prices, minlength=self.problem.target_count)
        self.prices = per_look / self.problem.windows


def _other(survival: Survival) -> Problem | None:
    return None if survival.relaxed is survival.strict else survival.relaxed

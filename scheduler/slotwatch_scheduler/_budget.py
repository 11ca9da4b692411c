"""The dual problem: keep k within a budget, and stretch the windows as little as possible."""

import math
from collections import deque
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ._draft import Draft
from ._links import hops_to_sink, with_routes
from ._paper import geometric_dual
from ._problem import LONGEST_WINDOW, Problem
from ._rows import Integers, Rows
from ._stretch import measure_gaps, measure_stretch
from ._survive import survivable

# Longer windows give so many distinct stretches that bisecting among them would not end.
_SHORT_WINDOW = 256
_MOST_ATTEMPTS = 32
_FIRST_STRIDE = Fraction(1, 16)
# Shares of the time: for the bound, and for taking stretch back.
_BOUND_SHARE = 0.15
_TAKE_BACK_SHARE = 0.3


def within_budget(problem: Problem, budget: int) -> Rows:
    """Return some schedule that sees every target, however seldom, with at most `budget` on.

    With links, the budget must be no less than any target's `route_lengths`.
    """
    if problem.links is None:
        return geometric_dual(problem, budget)
    hops = hops_to_sink(problem.links)
    # Each target's nearest sensor takes its turn, in a slot that has room for its route.
    keys = hops[:-1] * problem.sensor_count + np.arange(problem.sensor_count)
    nearest = np.unique(problem.sensors_of.reduced(np.minimum, keys)) % problem.sensor_count
    routes = with_routes(problem.links, Rows.from_lists(nearest[::-1, None], width=len(keys)))
    slots: list[set[int]] = []
    for route in (set(routes[row].tolist()) for row in range(len(routes))):
        roomy = [on for on in slots if len(on | route) <= budget]
        if roomy:
            min(roomy, key=lambda on: len(route - on)).update(route)
        else:
            slots.append(route)
    return Rows.from_lists(slots, width=problem.sensor_count)


def paper_dual(draft: Draft, budget: int) -> None:
    """Give the draft the paper's schedule, and the linear programme's bounds."""
    survival = survivable(draft.problem, draft.survive)
    draft.on = within_budget(survival.strict, budget)
    # Stretching every window by β divides the programme's value by at most β.
    least = draft.bound(survival, seconds=draft.seconds_left * _BOUND_SHARE) / budget
    # A stretch is some gap over some window.
    windows = np.unique(draft.problem.windows).tolist()
    draft.stretch_bound = max(min(Fraction(math.ceil(least * f), f) for f in windows), Fraction(1))


def minimise_stretch(draft: Draft, budget: int) -> None:
    """Lower the stretch, then the number of targets stretched; or k, if none need be."""
    paper_dual(draft, budget)
    search = _StretchSearch(draft, budget)
    search.bisect()
    search.take_back()
    if search.stretch == 1 and search.k > draft.lower_bound:
        draft.minimise_k()


class _StretchSearch:
    """Attempts at tighter windows, each of which improves the draft if it succeeds."""

    def __init__(self, draft: Draft, budget: int) -> None:
        assert draft.on is not None
        self._draft, self._budget = draft, budget
        self._windows = draft.problem.windows
        self._keep(draft.on)

    def bisect(self) -> None:
        """Close in on the least stretch, from the bound upwards, since it is seldom far above."""
        draft = self._draft
        reserve = draft.seconds_left * _TAKE_BACK_SHARE
        distinct = np.unique(self._windows).tolist()
        short = [f for f in distinct if f <= _SHORT_WINDOW] or distinct[:1]
        floor, stride = draft.stretch_bound, Fraction(0)
        for _ in range(_MOST_ATTEMPTS):
            seconds = draft.seconds_left - reserve
            if seconds <= 0 or self.stretch <= draft.stretch_bound:
                return
            if floor >= self.stretch:
                # What failed for want of time gets the rest of it.
                if not self._try_below(self.stretch, seconds):
                    return
                continue
            aim = min(floor * (1 + stride), (floor + self.stretch) / 2)
            limit = min(self.stretch, *(Fraction(math.floor(aim * f) + 1, f) for f in short))
            if not self._try_below(limit, seconds / 3):
                floor, stride = limit, 2 * stride or _FIRST_STRIDE

    def take_back(self) -> None:
        """Give targets their own windows again, in batches that are halved when they fail."""
        draft = self._draft
        if self.stretch == 1:
            return
        allowed = _windows_within(self._windows, self.stretch, strictly=False)
        # The targets that the bound leans on least, and that need fewest looks, cost least.
        cheapest_first = np.lexsort((-self._windows, draft.prices))
        batches = deque(np.array_split(cheapest_first, 2))
        for _ in range(_MOST_ATTEMPTS):
            while batches and not self._late[batches[0]].any():
                batches.popleft()
            if not batches or not draft.seconds_left:
                return
            batch = batches.popleft()
            batch = batch[self._late[batch]]
            windows = np.where(self._late, allowed, self._windows)
            windows[batch] = self._windows[batch]
            met, _ = self._try(windows, draft.seconds_left / 4)
            if not met and len(batch) > 1:
                batches.extend(np.array_split(batch, 2))

    def _try_below(self, limit: Fraction, seconds: float) -> bool:
        met, bound = self._try(_windows_within(self._windows, limit, strictly=True), seconds)
        if bound > self._budget:
            draft = self._draft
            draft.stretch_bound = max(draft.stretch_bound, limit)
            # No window tried was shorter than as given.
            draft.lower_bound = max(draft.lower_bound, bound)
        return met

    def _try(self, windows: Integers, seconds: float) -> tuple[bool, int]:
        """Return whether the windows were met within the budget, and their bound on k."""
        problem: Problem = replace(self._draft.problem, windows=windows)
        found = self._draft.attempt(problem, enough=self._budget, seconds=seconds)
        met = bool(found.on.sizes.max() <= self._budget)
        if met:
            self._keep(found.on)
        if found.interrupted:
            raise KeyboardInterrupt
        return met, found.lower_bound

    def _keep(self, on: Rows) -> None:
        draft = self._draft
        draft.on = on
        gaps = measure_gaps(draft.problem, on, draft.survive)
        self._late = gaps > self._windows
        self.k = int(on.sizes.max())
        self.stretch = measure_stretch(self._windows, gaps)
        draft.report(self.k, draft.lower_bound, float(self.stretch))


def _windows_within(windows: Integers, stretch: Fraction, *, strictly: bool) -> Integers:
    """Return the longest gaps whose ratio to the windows is at most `stretch`, or below it."""
    distinct, inverse = np.unique(windows, return_inverse=True)
    exact = (stretch * window for window in distinct.tolist())
    whole = (math.ceil(gap) - 1 if strictly else math.floor(gap) for gap in exact)
    return np.array([min(gap, LONGEST_WINDOW) for gap in whole], dtype=np.int64)[inverse]

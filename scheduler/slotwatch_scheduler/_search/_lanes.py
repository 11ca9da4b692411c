"""Which local searches to run in each round: the one that leads, and others that may yet."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from .._problem import Problem
from .._rows import Floats, Integers, Rows

if TYPE_CHECKING:
    from ._swaps import SwapSearch

#: Called with the k at which to stop; returns a schedule if it has found a better one.
Job = Callable[..., Rows | None]

_LONGEST_PERIOD = 1024
#: Periods times sensors and targets, over all searches. A cell takes about 25 bytes.
MOST_CELLS = 2**24
#: A longer period wastes less in rounding but is slower to search; by this share of k a slot.
_COST_OF_A_SLOT = 0.0005
#: With more sensors times slots than this, there is time for one period only.
_MANY_ACTIVATIONS = 40_000


class Lanes(Protocol):
    """Local searches that run side by side."""

    def jobs(self, work: int, k: int) -> list[Job]:
        """Return the next round's jobs, given the least k so far."""


def open_lanes(problem: Problem, prices: Floats, seed: int, count: int) -> Lanes:
    """Return `count` lanes of the kind that suits the problem."""
    if problem.windows.max() == 1:
        return _CoverLanes(problem, seed, count)
    bounds = bounds_by_period(problem, prices, _COST_OF_A_SLOT)
    favourite = next(iter(bounds))
    if favourite * problem.sensor_count > _MANY_ACTIVATIONS:
        return _RelayLanes(problem, favourite, seed, count)
    return _PeriodLanes(problem, bounds, seed, count)


class _CoverLanes:
    """For windows that are all 1: one search for a set cover in each lane."""

    def __init__(self, problem: Problem, seed: int, lanes: int) -> None:
        from ._cover import CoverSearch

        self._searches = [CoverSearch(problem, seed * lanes + lane) for lane in range(lanes)]

    def jobs(self, work: int, k: int) -> list[Job]:
        return [partial(search.advance, work) for search in self._searches]


class _PeriodLanes:
    """Shares the lanes among periods.

    The first lane goes to the search that has come furthest. The others go round the periods,
    more often to those that the prices favour, and never to one that they rule out.
    """

    def __init__(self, problem: Problem, bounds: dict[int, float], seed: int, lanes: int) -> None:
        self._problem, self._bounds, self._seed, self._lanes = problem, bounds, seed, lanes
        self._searches: dict[int, SwapSearch] = {}
        self._turns = dict.fromkeys(self._bounds, 0)

    def jobs(self, work: int, k: int) -> list[Job]:
        hopeful = [period for period, bound in self._bounds.items() if bound < k - 1 + 1e-6]
        started = [period for period in hopeful if period in self._searches]
        chosen = sorted(started, key=lambda period: self._searches[period].mean_room)[:1]
        ranks = {period: rank for rank, period in enumerate(hopeful, start=1)}
        for period in sorted(hopeful, key=lambda p: (self._turns[p] + 1) * ranks[p] ** 1.5):
            if len(chosen) < self._lanes and period not in chosen and self._open(period):
                self._turns[period] += 1
                chosen.append(period)
        for period in chosen:
            if self._searches[period].epoch_over:
                self._searches[period] = self._searches[period].successor()
        return [partial(self._searches[period].advance, work) for period in chosen]

    def _open(self, period: int) -> bool:
        """Make sure that `period` has a search, if there is memory for it."""
        from ._swaps import SwapSearch

        if period not in self._searches:
            if self._searches and (period + sum(self._searches)) * size(self._problem) > MOST_CELLS:
                return False
            self._searches[period] = SwapSearch(self._problem, period, self._seed + period)
        return True


class _RelayLanes:
    """For a large field: every lane has the same period, and goes on from each epoch's winner."""

    def __init__(self, problem: Problem, period: int, seed: int, lanes: int) -> None:
        from ._swaps import SwapSearch

        self._local = renumbered(problem)
        self._searches = [SwapSearch(self._local.problem, period, seed + n) for n in range(lanes)]

    def jobs(self, work: int, k: int) -> list[Job]:
        winner = min(self._searches, key=lambda search: search.mean_room)
        if winner.epoch_over:
            self._searches = [winner.successor(lane) for lane in range(len(self._searches))]
        return [partial(self._advance, search, work) for search in self._searches]

    def _advance(self, search: "SwapSearch", work: int, floor: int) -> Rows | None:
        on = search.advance(work, floor=floor)
        if on is None:
            return None
        return Rows.from_pairs(
            on.owners, self._local.sensors[on.columns], shape=(len(on), on.width)
        )


class Renumbered(NamedTuple):
    """A problem whose targets and sensors are in another order."""

    problem: Problem
    sensors: Integers  # the old number of each


def renumbered(problem: Problem) -> Renumbered:
    """Give neighbours near numbers, so that a step's memory is mostly in the cache."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    rows, count, nodes = problem.targets_of, problem.sensor_count, size(problem)
    edges = rows.owners.astype(np.int32), (rows.columns + count).astype(np.int32)
    order = reverse_cuthill_mckee(csr_array((np.ones(len(rows.columns)), edges), (nodes, nodes)))
    sensors, targets = order[order < count].astype(np.int64), order[order >= count] - count
    rows = Rows.from_pairs(
        np.argsort(sensors)[rows.owners],
        np.argsort(targets)[rows.columns],
        shape=(count, rows.width),
    )
    return Renumbered(Problem(problem.windows[targets], rows, rows.transposed()), sensors)


def favourite_period(problem: Problem, prices: Floats) -> int:
    """Return the period that the prices favour most."""
    return next(iter(bounds_by_period(problem, prices, _COST_OF_A_SLOT)))


def bounds_by_period(problem: Problem, prices: Floats, cost_of_a_slot: float) -> dict[int, float]:
    """Return a bound on k for each period that is worth a search, the most promising first.

    In a period T a target needs T / f looks, rounded up, and each look earns its price.
    """
    longest = max(1, min(_LONGEST_PERIOD, MOST_CELLS // size(problem) // 2))
    periods = np.arange(1, longest + 1)
    price_by_window = np.bincount(np.minimum(problem.windows, longest), prices)
    windows = np.flatnonzero(price_by_window)
    bounds = -(-periods[:, None] // windows) @ price_by_window[windows] / periods
    promise = bounds.clip(1) / max(bounds.min(), 1) + cost_of_a_slot * periods
    return {int(periods[index]): float(bounds[index]) for index in np.argsort(promise)}


def size(problem: Problem) -> int:
    """Return the cells that a search takes for each slot."""
    return problem.sensor_count + problem.target_count

"""Which searches to run in each round, where there are links.

The searches come in heats, each longer than the last and with fewer periods. A heat anneals its
periods afresh, while the best search so far goes on with weighted steps. The last heat is paced by
the clock, so that it has cooled before the limit.
"""

from functools import partial

import numpy as np

from .._links import with_routes
from .._problem import Problem
from .._rows import Floats, Rows
from ._exact import ExactSearch
from ._lanes import MOST_CELLS, Job, bounds_by_period, open_lanes, size
from ._linked import LinkedSearch
from ._stopwatch import now

_PERIODS = 8
#: Relays make a long period slower to search than it is without links.
_COST_OF_A_SLOT = 0.006
#: Until rounds have grown to this work, the ordinary search goes alone, and nothing new is
#: compiled. It has longer where the exact search may yet settle the matter.
_START_WORK, _START_WORK_IF_TINY = 4 * 10**6, 10**8
#: Each lane's work in the first heat.
_FIRST_HEAT_WORK = 8 * 10**7
_HEAT_GROWTH = 4
#: A heat is the last if the time left is less than this many times that of the one before.
_LAST_HEAT_RATIO = 24
_ANNEALING_SHARE = 0.7


class LinkedLanes:
    """Searches that keep each slot connected, and the ordinary search with relays added."""

    def __init__(
        self, problem: Problem, prices: Floats, seed: int, lanes: int, deadline: float
    ) -> None:
        self._problem, self._seed, self._lanes, self._deadline = problem, seed, lanes, deadline
        self._ordinary = open_lanes(problem, prices, seed, 1)
        self._routed: Rows | None = None
        self._ordinary_k = problem.sensor_count + 1
        periods = list(bounds_by_period(problem, prices, _COST_OF_A_SLOT))[:_PERIODS]
        affordable = max(1, int((np.cumsum(periods) * size(problem) <= MOST_CELLS).sum()))
        self._periods = [1] if problem.windows.max() == 1 else periods[:affordable]
        self._leader: LinkedSearch | None = None
        self._runners: list[LinkedSearch] = []
        self._heats, self._last_heat = 0, False
        self._began, self._done = now(), 0

    def jobs(self, work: int, k: int) -> list[Job]:
        """Return the next round's jobs, given the least k so far."""
        if not self._heats:
            tiny = ExactSearch.suits(self._problem, k - 1)
            if work < (_START_WORK_IF_TINY if tiny else _START_WORK):
                return self._ordinary_jobs(work)
        if not self._heats or (self._progress() >= 1 and not self._last_heat):
            self._start_heat(k)
        self._done += work
        jobs: list[Job] = []
        if self._heats == 1 or self._ordinary_leads():
            jobs += self._ordinary_jobs(work)
        if self._leader:
            jobs.append(partial(self._leader.advance, work, 1))
        slots = sum(runner.period for runner in self._runners)
        each = work * max(1, self._lanes - len(jobs)) // slots
        cooled = self._progress() / _ANNEALING_SHARE
        return jobs + [partial(r.advance, each * r.period, cooled) for r in self._runners]

    def _progress(self) -> float:
        if self._last_heat:
            return (now() - self._began) / max(self._deadline - self._began, 1e-3)
        return float(self._done / (_FIRST_HEAT_WORK * _HEAT_GROWTH ** (self._heats - 1)))

    def _start_heat(self, k: int) -> None:
        if self._heats:
            self._last_heat = self._deadline - now() < _LAST_HEAT_RATIO * (now() - self._began)
            ranked = sorted(self._runners, key=lambda runner: runner.mean_room)
            if not self._leader or ranked[0].mean_room <= self._leader.mean_room:
                self._leader = ranked[0]
            if self._routed and self._ordinary_leads():
                self._leader = LinkedSearch(self._problem, len(self._routed), k, self._routed)
            count = self._lanes - 1 if self._last_heat else max(self._lanes - 1, len(ranked) // 2)
            self._periods = [ranked[place % len(ranked)].period for place in range(count)]
        self._heats += 1
        self._runners = [
            LinkedSearch(self._problem, period, self._seed + 1000 * self._heats + number)
            for number, period in enumerate(self._periods)
        ]
        self._began, self._done = now(), 0

    def _ordinary_leads(self) -> bool:
        best = self._leader and self._leader.best
        return bool(self._routed and best and self._routed.sizes.max() < best.sizes.max())

    def _ordinary_jobs(self, work: int) -> list[Job]:
        return [partial(self._route, job) for job in self._ordinary.jobs(work, self._ordinary_k)]

    def _route(self, job: Job, floor: int) -> Rows | None:
        assert self._problem.links is not None
        if not (on := job(floor=floor)):
            return None
        self._ordinary_k = min(self._ordinary_k, int(on.sizes.max()))
        on = with_routes(self._problem.links, on)
        if not self._routed or on.sizes.max() <= self._routed.sizes.max():
            self._routed = on
        return on

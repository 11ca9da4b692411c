"""Local searches from above, and proofs from below, in rounds on every core.

A round's work is counted in operations, never in seconds, and its results are taken in a fixed
order. Proofs only decide when to stop. So a search that ends before its limit is repeatable.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._bound import Relaxation, certified, relax
from .._links import with_routes
from .._paper import bicriteria, combinatorial, geometric
from .._problem import Problem
from .._reduce import reduce
from .._rows import Floats, Rows
from .._separators import route_lengths
from ._exact import ExactSearch
from ._field_lanes import FieldLanes
from ._lanes import Job, Lanes, open_lanes
from ._linked_lanes import LinkedLanes
from ._proof import Prover
from ._stopwatch import keep_deadline, now, search_pool, waiting_until

#: A round's work in each lane, in about nanoseconds. It starts small, so that easy cases are quick.
_FIRST_WORK = 10**6
_MOST_WORK = 10**8
_WORK_GROWTH = 1.3
#: When a round has grown to this, the instance is no easy one: slower means join in.
_STALLED_WORK = 10**7
#: The exact search joins sooner, and so do proofs if rounds are slow for want of machine code.
_EXACT_WORK = 1_500_000
_STALLED_SECONDS = 1.0
#: Below this many pairs of a sensor and a target, the paper's algorithms go first.
_TINY_ENTRIES = 500
#: Above this many, the slowest of them takes seconds: it must keep the deadline.
_MANY_ENTRIES = 10_000
_PROOF_SECONDS = 1.0
_LEAST_BOUND_SECONDS = 0.2


class Progress(NamedTuple):
    """How a search stands, after `seconds`."""

    seconds: float
    k: int
    lower_bound: int


@dataclass(frozen=True, eq=False)
class Found:
    """The best schedule of a search, a bound on k over all periods, and each target's price."""

    on: Rows
    lower_bound: int
    prices: Floats
    interrupted: bool


def search(
    problem: Problem,
    *,
    seconds: float,
    seed: int,
    workers: int | None = None,
    enough: int | None = None,
    bound_problem: Problem | None = None,
    exact: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Found:
    """Find a schedule whose k is least, or as small as `seconds` allow. Ctrl-C ends it early.

    Args:
        problem: The targets and sensors.
        seconds: The time limit.
        seed: Fixes every random choice.
        workers: How many cores to use; by default, all.
        enough: Stop once k is at most this, or is proven to be above it.
        bound_problem: Prove bounds for this easier problem instead.
        exact: `bound_problem` differs only for the links, so proofs about `problem` hold too.
        on_progress: Called whenever k or the bound improves.
    """
    exact |= bound_problem is None
    portfolio = _Portfolio(
        problem, bound_problem, exact, seconds, seed % 2**128, enough, on_progress
    )
    interrupted = False
    try:
        portfolio.run(workers or cores())
    except KeyboardInterrupt:
        interrupted = True
    on = portfolio.on or _routed(problem, geometric(problem))
    return Found(on, portfolio.lower_bound, portfolio.prices, interrupted)


class _Portfolio:
    def __init__(
        self,
        problem: Problem,
        bound_problem: Problem | None,
        provable: bool,
        seconds: float,
        seed: int,
        enough: int | None,
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        self.on: Rows | None = None
        self._lightest: Rows | None = None  # of the schedules with that k, the one with least on
        self.lower_bound = 1
        self.prices = np.zeros((bound_problem or problem).target_count)
        self._k = problem.sensor_count + 1
        self._problem, self._bound_problem, self._provable = problem, bound_problem, provable
        self._seed, self._enough, self._on_progress = seed, enough, on_progress
        self._started = now()
        self._deadline = self._started + seconds
        self._paper_tried = False
        self._exact: tuple[int, ExactSearch] | None = None
        self._field: FieldLanes | None = None
        self._prover: Prover | None = None
        self._proof: Future[int] | None = None

    def run(self, workers: int) -> None:
        self._reduction = reduce(self._problem)
        self._relaxation = self._relax(self._reduction.problem)
        self._bound()
        if len(self._problem.targets_of.columns) <= _TINY_ENTRIES:
            self._try_paper()
        if not self._settled:
            with waiting_until(self._deadline):
                self._race(workers)
        if self.on is None or self._k > self._floor:
            self._try_paper()
        # How far the search had come when a proof ended it is not repeatable.
        if not self._settled:
            self.on = self._lightest

    @property
    def _floor(self) -> int:
        return max(self.lower_bound, self._enough or 0)

    @property
    def _settled(self) -> bool:
        return self._k <= self._floor or (
            self._enough is not None and self.lower_bound > self._enough
        )

    def _relax(self, problem: Problem) -> Relaxation:
        left = self._deadline - now()
        return relax(problem, seconds=max(_LEAST_BOUND_SECONDS, min(left / 2, 1), left / 3))

    def _bound(self) -> None:
        self._bounded = self._reduction, self._relaxation
        if self._bound_problem is not None:
            easier = reduce(self._bound_problem)
            self._bounded = easier, self._relax(easier.problem)
        reduction, relaxation = self._bounded
        self.prices[reduction.targets] = relaxation.prices
        self.lower_bound = certified(reduction.problem, relaxation.prices)
        if self._provable:
            self.lower_bound = max(self.lower_bound, int(route_lengths(self._problem).max()))

    def _race(self, workers: int) -> None:
        problem, prices = self._reduction.problem, self._relaxation.prices
        lanes: Lanes
        if problem.links is not None:
            lanes = LinkedLanes(problem, prices, self._seed, max(2, workers), self._deadline)
        elif FieldLanes.suit(problem, prices):
            lanes = FieldLanes(
                problem, self._relaxation, self._seed, max(2, workers), self._deadline
            )
            self._field = lanes
        else:
            lanes = open_lanes(problem, prices, self._seed, max(2, workers))
        work, began = _FIRST_WORK, now()
        pool = search_pool(workers)
        try:
            while not self._settled and (self.on is None or now() < self._deadline):
                jobs = lanes.jobs(work, self._k)
                if work >= _EXACT_WORK:
                    jobs += self._exact_jobs(2 * work)
                slow = now() > began + _STALLED_SECONDS and self._exact is None
                if work >= _STALLED_WORK or slow:
                    self._keep_proving(pool, share=1 if workers > 1 else 0.5)
                if work >= _STALLED_WORK:
                    self._try_paper()
                    if self._settled or not (jobs or self._proof):
                        break
                for future in [pool.submit(job, floor=self._floor) for job in jobs]:
                    if on := future.result():
                        self._offer(on, reduced=True)
                self._take_proofs(wait_seconds=0 if jobs else 0.05)
                left = max(int(min(self._deadline - now(), 1) * 1e9 / 2), _STALLED_WORK)
                work = min(int(work * _WORK_GROWTH), _MOST_WORK, left)
        finally:
            # HiGHS cannot be interrupted. A proof that is no longer needed ends by itself, soon.
            pool.shutdown(wait=False, cancel_futures=True)

    @property
    def _question(self) -> int:
        """The k of which it is asked whether it can be done."""
        return self._k - 1 if self._enough is None else self._enough

    def _exact_jobs(self, work: int) -> list[Job]:
        problem, k = self._reduction.problem, self._question
        if not ExactSearch.suits(problem, k):
            return []
        if self._exact is None or self._exact[0] != k:
            self._exact = k, ExactSearch(problem, k)
        exact = self._exact[1]
        return [] if exact.exhausted else [lambda floor: exact.advance(work)]

    def _keep_proving(self, pool: ThreadPoolExecutor, *, share: float) -> None:
        """Give a core to the integer programmes, across rounds, while they have time and ideas."""
        if self._prover is None:
            self._prover = Prover(self._bounded[0].problem, self._bounded[1])
            self._prove_until = now() + max(_PROOF_SECONDS, (self._deadline - now()) / 4)
        if self._proof is None and not self._prover.exhausted and now() < self._prove_until:
            seconds = min(_PROOF_SECONDS, share * (self._deadline - now()))
            self._proof = pool.submit(self._prover.advance, self._question + 1, seconds)

    def _take_proofs(self, *, wait_seconds: float) -> None:
        bound = self.lower_bound
        if self._proof and wait([self._proof], wait_seconds).done:
            bound, self._proof = max(bound, self._proof.result()), None
        if self._exact and self._exact[1].impossible and self._provable:
            bound = max(bound, self._exact[0] + 1)
        if self._field and self._provable:
            bound = max(bound, self._field.lower_bound)
        if bound > self.lower_bound:
            self.lower_bound = bound
            self._report()

    def _try_paper(self) -> None:
        """Make sure, once, that none of the paper's algorithms does better."""
        if self._paper_tried:
            return
        self._paper_tried, problem = True, self._problem
        self._offer(geometric(problem))
        if not self._settled:
            self._offer(bicriteria(problem, np.random.default_rng(self._seed)))
        # The slowest of the three looks at each target once in every half window. The prices
        # bound what that costs, and nearly always show that it cannot win.
        halves = np.maximum(1, self._reduction.problem.windows // 2)
        if self._settled or self._relaxation.prices @ (1 / halves) >= self._k - 1 + 1e-6:
            return
        if len(problem.targets_of.columns) <= _MANY_ENTRIES:
            self._offer(combinatorial(problem))
        elif problem.links is None:
            with waiting_until(self._deadline):
                self._offer(combinatorial(problem, on_step=keep_deadline))

    def _offer(self, on: Rows, *, reduced: bool = False) -> None:
        if on.sizes.max() > self._k:
            return
        on = _routed(self._problem, self._reduction.lift(on) if reduced else on)
        if (k := int(on.sizes.max())) < self._k:
            self.on, self._lightest, self._k = on, on, k
            self._report()
        elif k == self._k and self._lightest and on.sizes.mean() < self._lightest.sizes.mean():
            self._lightest = on

    def _report(self) -> None:
        if self._on_progress:
            self._on_progress(Progress(now() - self._started, self._k, self.lower_bound))


def _routed(problem: Problem, on: Rows) -> Rows:
    return on if problem.links is None else with_routes(problem.links, on)


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

"""Lowering a goal's drain, by searches under ever tighter caps at periods short and long.

A short period is quick to search, and a long one loses less to rounding. So a lane makes *passes*
through lengths that double, each pass with more patience, and always starts from the best schedule
so far. As in the search for k, work is counted and never timed.
"""

from collections.abc import Callable, Generator
from contextlib import suppress
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from .._problem import Problem
from .._reduce import needed_targets
from .._rows import Integers, Rows
from ._aims import Aim
from ._stopwatch import now, search_pool

if TYPE_CHECKING:
    from ._capped import CappedSearch

#: A lane's work in one round, in about nanoseconds: for each entry of coverage, and its limits.
_ROUND_WORK_PER_ENTRY, _LEAST_ROUND_WORK, _MOST_ROUND_WORK = 25_000, 10**6, 10**7
#: In the first pass, a search is given up after this much work for each activation, and for each
#: entry of coverage up to a limit.
_PATIENCE_PER_ACTIVATION, _PATIENCE_PER_ENTRY, _MOST_ENTRIES = 50_000, 20_000, 2000
#: A pass ends after so many fruitless lengths beyond the best schedule's, and a lane after so
#: many fruitless passes.
_MOST_IDLE_LENGTHS, _MOST_IDLE_PASSES = 2, 4
#: A search tries to take between these shares off the drain at once.
_LEAST_STEP, _FIRST_STEP, _MOST_STEP = 0.001, 0.008, 0.25
#: Limits on a period: its slots; those times sensors and targets; and its activations.
_LONGEST_PERIOD = 4096
_MOST_CELLS = 2**22
_MOST_ACTIVATIONS = 50_000
#: A period may exceed the first of those, to hold this many of the longest window.
_LOOKS_TO_SHARE = 16
_PERIODS_COMPARED = 96
#: What a period counts for beyond its leeway, if the best schedule repeats into it; and if the
#: bound itself can be reached in it.
_BONUS_OF_A_MULTIPLE, _BONUS_OF_EXACTNESS = 1.005, 1.02
_ROUNDING = 2e-8

#: Yields the search that is to have the next round, and is sent whether that found a schedule.
_Lane = Generator["CappedSearch", bool, None]


class Pursuit:
    """The search for a goal. `on` is the best schedule so far, wherever Ctrl-C may strike.

    Args:
        problem: The targets and sensors.
        aim: The goal.
        start: A valid schedule.
        most_on: The cap on k.
        longest: The cap on the period.
        seed: Fixes every random choice.
    """

    def __init__(
        self, problem: Problem, aim: Aim, start: Rows, *, most_on: int, longest: int, seed: int
    ) -> None:
        self.on, self._start, self._drain = start, start, aim.drain(start)
        self._problem = problem = problem.with_targets(needed_targets(problem))
        self._aim, self._most_on = aim, most_on
        work = _ROUND_WORK_PER_ENTRY * len(problem.targets_of.columns)
        self._round_work = min(max(work, _LEAST_ROUND_WORK), _MOST_ROUND_WORK)
        self._rng = np.random.default_rng(seed % 2**128)
        self._fitting = max(1, _MOST_CELLS // (problem.sensor_count + problem.target_count))
        self._longest = min(
            longest,
            self._fitting,
            max(_LONGEST_PERIOD, _LOOKS_TO_SHARE * int(problem.windows.max())),
            max(1, _MOST_ACTIVATIONS * len(start) // len(start.columns)),
        )

    def lower_drain(self, deadline: float, workers: int, on_better: Callable[[], None]) -> None:
        """Search until the bound or the deadline is reached, or nothing more comes of it."""
        lanes: dict[_Lane, bool | None] = dict.fromkeys(self._lane() for _ in range(workers))
        with search_pool(workers) as pool:
            while lanes and self._drain > self._aim.least * (1 + _ROUNDING) and now() < deadline:
                jobs = {}
                for lane, found in lanes.items():
                    with suppress(StopIteration):
                        search = next(lane) if found is None else lane.send(found)
                        jobs[lane] = pool.submit(search.advance, self._round_work)
                lanes = {lane: job.result() is not None for lane, job in jobs.items()}
                for on in filter(None, (job.result() for job in jobs.values())):
                    if (drain := self._aim.drain(on)) < self._drain:
                        self.on, self._drain = on, drain
                        on_better()

    def lower_rest(self, deadline: float, least_k: int) -> None:
        """At the same drain, lower k and the total draw, which puts the load on the mains."""
        period, draw_first = len(self.on), self._aim.draw_first
        settled = self.on is self._start and not self._aim.favours_mains
        if settled or period > self._fitting or now() >= deadline:
            return
        caps, _ = self._aim.caps(period, self._drain)
        if draw_first:
            self._lower_draw((now() + deadline) / 2, self._most_on, caps)
        search, drawn = self._open(period), self._drawn if draw_first else None
        until = deadline if draw_first else (now() + deadline) / 2
        while (k := int(self.on.sizes.max())) > least_k:
            search.limit(k - 1, caps, drawn)
            if not self._take_next(search, until):
                break
        if not draw_first:
            self._lower_draw(deadline, int(self.on.sizes.max()), caps)

    def _lower_draw(self, deadline: float, k: int, caps: Integers) -> None:
        search = self._open(len(self.on))
        search.limit(k, caps, self._drawn - 1, lower=True)
        while self._take_next(search, deadline):
            pass

    def _take_next(self, search: "CappedSearch", deadline: float) -> bool:
        """Take a search's next schedule, unless patience or time runs out first."""
        for _ in range(self._patience(search.period)):
            if now() >= deadline:
                break
            on = search.advance(self._round_work)
            if on and self._aim.drain(on) <= self._drain * (1 + _ROUNDING):
                self.on = on
                return True
        return False

    @property
    def _drawn(self) -> int:
        return int(self._aim.draw[self.on.columns].sum())

    def _patience(self, period: int) -> int:
        """Return how many rounds a search gets in the first pass."""
        entries = min(len(self._problem.targets_of.columns), _MOST_ENTRIES)
        activations = min(len(self.on.columns) * period // len(self.on), entries * 10)
        work = _PATIENCE_PER_ACTIVATION * activations + _PATIENCE_PER_ENTRY * entries
        return 1 + work // self._round_work

    def _wanted(self, step: float) -> float:
        """Return the drain that is a step below the best, or else the bound."""
        return max(self._drain * (1 - step), self._aim.least * (1 + _ROUNDING / 2))

    def _lane(self) -> _Lane:
        idle_passes = 0
        for passes in count():
            at_start, idle_lengths = self._drain, 0
            for bits in range((self._longest - 1).bit_length() + 1):
                low, before = 2**bits // 2, self._drain
                tried = yield from self._climb(low, min(2**bits, self._longest), 2**passes)
                idle = tried and self._drain == before and low >= len(self.on)
                idle_lengths = idle_lengths + idle if self._drain == before else 0
                if idle_lengths == _MOST_IDLE_LENGTHS + idle_passes:
                    break
            idle_passes += self._drain == at_start
            if idle_passes == _MOST_IDLE_PASSES:
                return

    def _climb(self, low: int, high: int, effort: int) -> Generator["CappedSearch", bool, bool]:
        """Take steps at periods above `low` and up to `high`. Tell whether any was worth a try.

        Steps grow until one fails, and then shrink with each failure.
        """
        step, growth, search = _FIRST_STEP, 2, None
        while step >= _LEAST_STEP:
            drain = self._wanted(step)
            if not (search and self._aim.leeway(np.array([search.period]), drain).any()):
                if not (period := self._period_between(low, high, drain)):
                    step /= 2
                    continue
                search = self._open(period)
            search.limit(self._most_on, *self._aim.caps(search.period, drain))
            for _ in range(effort * self._patience(search.period)):
                if (yield search):
                    step = min(step * growth, _MOST_STEP)
                    break
            else:
                step, growth, search = min(step, 1 - drain / self._drain) / 3, 1, None
        return search is not None or growth == 1

    def _period_between(self, low: int, high: int, drain: float) -> int | None:
        """Return the period above `low` and up to `high` that is most likely to allow a drain."""
        exact = self._aim.exact_period
        periods = self._rng.integers(low, high, _PERIODS_COMPARED) + 1
        for unit in (1, 12, 60, len(self.on), exact if exact <= high else 1):
            multiples = np.arange(low // unit + 1, high // unit + 1) * unit
            periods = np.union1d(periods, multiples[:_PERIODS_COMPARED])
        promise = self._aim.leeway(periods, drain)
        promise *= np.where(periods % len(self.on) == 0, _BONUS_OF_A_MULTIPLE, 1)
        if exact <= high:
            promise *= np.where(periods % exact == 0, _BONUS_OF_EXACTNESS, 1)
        return int(periods[promise.argmax()]) if promise.any() else None

    def _open(self, period: int) -> "CappedSearch":
        """Return a search that begins with the best schedule, repeated or cut to the period."""
        from ._capped import CappedSearch

        start = self.on.taken(np.arange(period) % len(self.on))
        return CappedSearch(self._problem, start, self._aim.draw, int(self._rng.integers(2**62)))

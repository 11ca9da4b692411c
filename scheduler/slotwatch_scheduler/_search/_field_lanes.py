"""The lanes for a large field: the ordinary search opens, and annealing follows in longer heats.

Where many sensors are on at once, it is the activations that count: there are always some that can
shift to even out the slots. A heat cools at the favourite period, goes on at twice that, which
loses less to rounding, and then freezes until every window is seen and the slots are even.
"""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial
from itertools import count

import numpy as np

from .._bound import Relaxation
from .._problem import Problem
from .._reduce import reduce
from .._rows import Floats, Integers, Rows
from ._field import Annealer
from ._field_kernel import WORK_PER_MOVE, Climate
from ._lanes import MOST_CELLS, Job, favourite_period, open_lanes, renumbered, size
from ._proof_pairs import tightened
from ._stopwatch import now

_LEAST_LOAD, _LEAST_SENSORS = 30, 200
#: Where one window brings more of the load, the task is a set cover, and annealing is no better.
_MOST_OF_ONE_WINDOW = 0.75
_LONGEST_PERIOD = 255  # distances are kept in bytes
_OPENING_WORK = 3 * 10**8
_TIGHTENING_SHARE = 0.25
#: Ctrl-C has to wait for HiGHS.
_MOST_TIGHTENING_SECONDS = 30

_FIRST_HEAT_SWEEPS = 150
_HEAT_GROWTH = 4
#: A heat is the last, and paced by the clock, if the time left is less than this many of the last.
_LAST_HEAT_RATIO = 48
_LEAST_ROUNDS = 40
_ROUND_WORK = 5 * 10**7

_HOT, _COLD = 0.12, 0.03
_FIRST_WEIGHT = 0.5
_DOUBLE_AT = 0.5
_COOLING_SHARE = 0.97
_FREEZING_ROUNDS, _FREEZING_SWEEPS = 20, 150
_EVENNESS, _FROZEN_EVENNESS = 0.04, 0.4
_GROWTH, _FROZEN_GROWTH = 0.01, 0.5


class FieldLanes:
    """Anneals regions of one schedule in all lanes. The ordinary search stays while it leads.

    Attributes:
        lower_bound: What the programme that chose the sensors to anneal has proven of k.
    """

    def __init__(
        self, problem: Problem, relaxation: Relaxation, seed: int, lanes: int, deadline: float
    ) -> None:
        self.lower_bound = 1
        self._problem, self._relaxation = problem, relaxation
        self._lanes, self._deadline = lanes, deadline
        self._ordinary = open_lanes(problem, relaxation.prices, seed, lanes)
        self._rng = np.random.default_rng(seed)
        self._opened = 0
        self._annealed_k: int | None = None
        self._rounds = self._heats()

    @staticmethod
    def suit(problem: Problem, prices: Floats) -> bool:
        """Tell whether the problem is a large field."""
        kinds = np.unique(problem.windows, return_inverse=True)[1]
        loads = np.bincount(kinds, prices / problem.windows)
        return bool(
            problem.sensor_count >= _LEAST_SENSORS
            and loads.sum() >= _LEAST_LOAD
            and loads.max() <= _MOST_OF_ONE_WINDOW * loads.sum()
            and favourite_period(problem, prices) <= _LONGEST_PERIOD
        )

    def jobs(self, work: int, k: int) -> list[Job]:
        """Return the next round's jobs, given the least k so far."""
        if self._opened < _OPENING_WORK:
            self._opened += work
            return self._ordinary.jobs(work, k)
        leads = self._annealed_k is not None and k < self._annealed_k
        return next(self._rounds) + (self._ordinary.jobs(_ROUND_WORK, k) if leads else [])

    def _choose_core(self, floor: int) -> None:
        """Keep to the sensors that the linear programmes use: that is quicker, and ends lower."""
        seconds = min(_TIGHTENING_SHARE * (self._deadline - now()), _MOST_TIGHTENING_SECONDS)
        tight = tightened(self._problem, self._relaxation, seconds)
        self.lower_bound = tight.bound
        self._core, self._sensors = _core(self._problem, tight.used)

    def _heats(self) -> Iterator[list[Job]]:
        """Yield rounds without end; each is over before the next is asked for."""
        yield [self._choose_core]
        period = favourite_period(self._problem, self._relaxation.prices)
        sweep_work = int(WORK_PER_MOVE * period * self._relaxation.value)
        on = Rows.from_lists([[]], width=self._core.sensor_count)
        weights, took = np.full(self._core.target_count, _FIRST_WEIGHT), 0.0
        for heat in count():
            began = now()
            last = self._deadline < began + _LAST_HEAT_RATIO * took
            annealer = yield from self._cool(
                Annealer(self._core, _repeated(on, period), weights),
                math.inf if last else sweep_work * _FIRST_HEAT_SWEEPS * _HEAT_GROWTH**heat,
                seconds_to_spare=_FREEZING_SWEEPS * sweep_work / 1e9,
            )
            on, weights = annealer.on, annealer.weights.copy()
            work = sweep_work * _FREEZING_SWEEPS // _FREEZING_ROUNDS
            yield from self._freeze(annealer, work, until=self._deadline if last else -math.inf)
            took = now() - began

    def _cool(
        self, annealer: Annealer, work: float, *, seconds_to_spare: float
    ) -> Generator[list[Job], None, Annealer]:
        """Yield ever colder rounds, until `work` is spent or the deadline is near."""
        began, spent, doubled = now(), 0, 2 * len(annealer.loads)
        may_double = doubled <= min(_LONGEST_PERIOD, MOST_CELLS // size(self._core))
        left = max(self._deadline - began, 1e-3)
        seconds = max(left / 2, left * _COOLING_SHARE - seconds_to_spare)
        each = int(min(_ROUND_WORK, work / _LEAST_ROUNDS / self._lanes))
        while (cooled := max(spent / work, (now() - began) / seconds)) < 1:
            if may_double and cooled >= _DOUBLE_AT:
                annealer = Annealer(self._core, _repeated(annealer.on, doubled), annealer.weights)
                may_double = False
            climate = Climate(_HOT + (_COLD - _HOT) * cooled, _EVENNESS, _GROWTH)
            sweeps = annealer.sweeps(each, climate, self._lanes, self._rng)
            spent += each * len(sweeps)
            yield [partial(_run, sweep) for sweep in sweeps]
        return annealer

    def _freeze(self, annealer: Annealer, work: int, *, until: float) -> Iterator[list[Job]]:
        """Yield rounds in which unseen windows and uneven slots cost ever more."""
        began = now()
        for number in count(1):
            if number > _FREEZING_ROUNDS and now() >= until:
                break
            hurry = 2 * (now() - began) / max(self._deadline - began, 1e-3)
            frozen = min(1, max(number / _FREEZING_ROUNDS, hurry)) ** 2
            climate = Climate(_COLD, _FROZEN_EVENNESS * frozen, _FROZEN_GROWTH * frozen)
            (sweep,) = annealer.sweeps(work, climate, 1, self._rng)
            yield [partial(self._sweep_and_offer, annealer, sweep)]
        self._annealed_k = self._annealed_k or self._problem.sensor_count + 1

    def _sweep_and_offer(
        self, annealer: Annealer, sweep: Callable[[], None], floor: int
    ) -> Rows | None:
        sweep()
        k = int(annealer.loads.max())
        if not annealer.valid or k > (self._annealed_k or k):
            return None
        self._annealed_k, on = k, annealer.on
        shape = len(on), self._problem.sensor_count
        return Rows.from_pairs(on.owners, self._sensors[on.columns], shape=shape)


def _run(sweep: Callable[[], None], floor: int) -> None:
    sweep()


def _repeated(on: Rows, period: int) -> Rows:
    """Return a schedule's slots, repeated or cut short to fill the period."""
    return on.taken(np.arange(period) % len(on))


def _core(problem: Problem, sensors: Integers) -> tuple[Problem, Integers]:
    """Return the problem with about the given sensors only, and the number of each of its own."""
    kept = np.isin(np.arange(problem.sensor_count), sensors)
    # A target with a very long window may have been left to a share too small to count.
    left_out = problem.sensors_of.sums(kept.astype(np.int64)) == 0
    kept[problem.sensors_of.gather(np.flatnonzero(left_out))] = True
    core = reduce(problem.with_sensors(kept))
    local = renumbered(core.problem)
    return local.problem, np.flatnonzero(kept)[core.sensors][local.sensors]

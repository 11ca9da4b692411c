"""Annealing of a whole large field, in regions that can be swept side by side."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._problem import Problem
from .._rows import Floats, Integers, Rows
from ._field_kernel import Climate, Field, Region, sweep

#: How much of the penalty for a gap counts whole missing looks; the rest counts unseen windows.
_WHOLE_LOOKS = 0.7
#: With more of the sensors than this on borders, the field is not one that falls into regions.
_MOST_ON_BORDERS = 0.25
#: The rises in energy that a temperature of 1 allows, each as likely as the others.
_ALLOWANCES = -np.log((np.arange(1024) + 0.5) / 1024)


class Annealer:
    """A schedule that is being annealed. Neighbouring targets should have near numbers."""

    def __init__(self, problem: Problem, on: Rows, weights: Floats) -> None:
        self._problem, self._field = problem, _field_of(problem, on, weights)

    @property
    def on(self) -> Rows:
        """The schedule as it stands."""
        sensors, slots = np.nonzero(self._activations)
        return Rows.from_pairs(slots, sensors, shape=self._activations.shape[::-1])

    @property
    def valid(self) -> bool:
        """Whether every window is seen."""
        return not self._field.unseen.any()

    @property
    def loads(self) -> Integers:
        """The number of sensors on in each slot."""
        loads: Integers = self._activations.sum(axis=0, dtype=np.int64)
        return loads

    @property
    def weights(self) -> Floats:
        """How hard each target has been to see."""
        return self._field.weight

    @property
    def _activations(self) -> np.ndarray:
        return self._field.on.reshape(-1, self._field.period)

    def sweeps(
        self, work: int, climate: Climate, lanes: int, rng: np.random.Generator
    ) -> list[Callable[[], None]]:
        """Return up to `lanes` calls, which may run at once, that each put `work` into a region."""
        return [
            partial(sweep, self._field, region, climate, _ALLOWANCES, work, int(random))
            for region, random in zip(
                self._regions(lanes, rng), rng.integers(1, 2**31 - 1, lanes), strict=False
            )
        ]

    def _regions(self, count: int, rng: np.random.Generator) -> list[Region]:
        """Cut the targets into runs, at new places each time. Sensors on a border rest."""
        targets, rows = self._problem.target_count, self._problem.targets_of
        owner = np.roll(np.arange(targets) * count // targets, rng.integers(targets))
        least, most = rows.reduced(np.minimum, owner), rows.reduced(np.maximum, owner)
        if np.mean(least != most) > _MOST_ON_BORDERS:
            return self._regions(count // 2, rng)
        surplus = (self.loads - self.loads.mean()) / count
        return [
            Region(
                targets=np.flatnonzero(owner == number).astype(np.uint32),
                inside=((least == number) & (most == number)).astype(np.uint8),
                surplus=surplus.copy(),
                losers=np.zeros(rows.sizes.max(), np.uint32),
            )
            for number in range(count)
        ]


def _field_of(problem: Problem, on: Rows, weights: Floats) -> Field:
    period, targets = len(on), problem.target_count
    activations = np.zeros((problem.sensor_count, period), np.uint8)
    activations[on.columns, on.owners] = 1
    looks = np.array(
        [
            np.bincount(problem.targets_of.gather(on[slot]), minlength=targets)
            for slot in range(period)
        ]
    )
    span = np.minimum(problem.windows, period)
    behind, ahead = _slots_since(looks), _slots_since(looks[::-1])[::-1]
    return Field(
        period=period,
        target_starts=problem.targets_of.starts.astype(np.uint32),
        targets=problem.targets_of.columns.astype(np.uint32),
        sensor_starts=problem.sensors_of.starts.astype(np.uint32),
        sensors=problem.sensors_of.columns.astype(np.uint32),
        penalty=_penalties(period).ravel(),
        on=activations.ravel(),
        span=span.astype(np.int32),
        unseen=np.where(looks.any(axis=0), (ahead > span).sum(axis=0), period).astype(np.int32),
        weight=weights.copy(),
        lost=np.zeros(targets, np.int32),
        looks=looks.T.astype(np.int32).ravel(),
        behind=behind.T.astype(np.uint8).ravel(),
        ahead=ahead.T.astype(np.uint8).ravel(),
    )


def _slots_since(looks: Integers) -> Integers:
    """Return, by slot and target, how long ago the last earlier look was; at most the period."""
    period = len(looks)
    since = np.full(looks.shape, period)
    for slot in [*range(period)] * 2:
        since[slot] = np.where(looks[slot - 1], 1, np.minimum(since[slot - 1] + 1, period))
    return since


def _penalties(period: int) -> Floats:
    """Return the looks that a gap lacks, by the target's span and the gap's length."""
    spans = np.arange(period + 1).clip(1)[:, None]
    lacking = (np.arange(2 * period + 1) - spans).clip(0) / spans
    penalties: Floats = _WHOLE_LOOKS * np.ceil(lacking) + (1 - _WHOLE_LOOKS) * lacking
    # A target with no look seems to have a gap of the period on both sides of each slot.
    penalties[:, -1] = 2 * penalties[:, period] + 1
    return penalties

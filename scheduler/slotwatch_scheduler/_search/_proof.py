"""Lower bounds on k, over all periods, beyond that of the linear programme.

Components of the problem share no sensor, so k is at least the sum of their mean loads. Each mean
load starts at what the component's prices prove, and is raised to A / W wherever any W consecutive
slots are shown to need A activations. Last, stretches of the whole problem are shown to need a busy
slot, which catches loads that fit on average but cannot be interleaved.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._bound import Relaxation
from .._problem import Problem
from .._rows import Integers, distinct

# Doubling a stretch never weakens its bound. Multiples of three fit other windows.
_STRETCHES = (1, 2, 4, 8, 16, 3, 6, 12, 24, 32)
_MOST_ENTRIES = 20_000
_MOST_VARIABLES = 2_000
# A stretch is not tried if, by the prices, its whole windows fall this many sensors short.
_HOPELESS_SHORTFALL = 2
# An idea that ran out of time is tried again once it can have this many times as long.
_RETRY_FACTOR = 1.5
# Loads are whole multiples of 1 / _UNIT, always rounded down.
_UNIT = 2**40


@dataclass
class _Idea:
    """A programme to solve: one component's activations, or with None the whole problem's peak."""

    slots: int
    component: int | None
    seconds_had: float = 0.0


class Prover:
    """A resumable search for a proof that the best k found cannot be lowered.

    Attributes:
        exhausted: No idea is left that calls as long as the last could try.
    """

    def __init__(self, problem: Problem, relaxation: Relaxation) -> None:
        self._problem, self._prices = problem, relaxation.prices
        self.exhausted = len(problem.sensors_of.columns) > _MOST_ENTRIES
        self._components = [np.arange(problem.target_count)]
        if not self.exhausted:
            self._components = _components(problem)
        self._loads = _priced_loads(problem, relaxation, self._components)
        self._peak = 1
        self._ideas = [] if self.exhausted else list(self._all_ideas())

    def advance(self, k: int, seconds: float) -> int:
        """Try for about `seconds` to prove that k - 1 sensors cannot do; return the best bound."""
        deadline = time.monotonic() + seconds
        ideas = [idea for idea in self._ideas if self._worth_trying(idea, k, seconds)]
        for idea in ideas:
            left = deadline - time.monotonic()
            if self._bound >= k or left <= 0:
                break
            self._try(idea, left)
        self.exhausted = not any(self._worth_trying(idea, k, seconds) for idea in self._ideas)
        return self._bound

    @property
    def _bound(self) -> int:
        return max(self._peak, -(-sum(self._loads) // _UNIT))

    def _all_ideas(self) -> Iterator[_Idea]:
        for slots in _STRETCHES:
            for component, targets in enumerate(self._components):
                if self._fits(targets, slots):
                    yield _Idea(slots, component)
        for slots in sorted(_STRETCHES):
            if slots > 1 and self._fits(np.arange(self._problem.target_count), slots):
                yield _Idea(slots, None)

    def _fits(self, targets: Integers, slots: int) -> bool:
        """Tell whether a programme is small enough, and could tell more than is known."""
        windows = self._problem.windows[targets]
        if len(targets) == 1 or slots < windows.min() or (slots > 1 and windows.max() == 1):
            return False
        return slots * len(distinct(self._problem.sensors_of.gather(targets))) <= _MOST_VARIABLES

    def _worth_trying(self, idea: _Idea, k: int, seconds: float) -> bool:
        priced = float(self._prices @ (idea.slots // self._problem.windows)) / idea.slots
        return seconds > _RETRY_FACTOR * idea.seconds_had and priced > k - 1 - _HOPELESS_SHORTFALL

    def _try(self, idea: _Idea, seconds: float) -> None:
        from ._proof_programmes import least_activations, least_peak

        problem, slots, component = self._problem, idea.slots, idea.component
        if component is None:
            targets = np.arange(problem.target_count)
            least = least_peak(problem, targets, slots, seconds, known=self._bound)
            self._peak = max(self._peak, least.value)
        else:
            least = least_activations(problem, self._components[component], slots, seconds)
            self._loads[component] = max(self._loads[component], least.value * _UNIT // slots)
        if least.out_of_time:
            idea.seconds_had = max(idea.seconds_had, seconds)
        else:
            self._ideas.remove(idea)


def _components(problem: Problem) -> list[Integers]:
    """Return the targets of each connected component, the smallest first."""
    labels = np.arange(problem.target_count)
    while True:  # Each target takes the least label of those with which it shares a sensor.
        of_sensors = problem.targets_of.reduced(np.minimum, labels)
        least = problem.sensors_of.reduced(np.minimum, of_sensors)
        if np.array_equal(least, labels):
            break
        labels = least[least]
    order = np.argsort(labels, kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(labels[order])) + 1), key=len)


def _priced_loads(
    problem: Problem, relaxation: Relaxation, components: list[Integers]
) -> list[int]:
    """Return the mean load of each component that the prices prove, however inexact they are."""
    scale = 2 ** (61 - len(problem.sensors_of.columns).bit_length())
    prices = (np.clip(relaxation.prices, 0, 1) * scale).astype(np.int64)
    earnings = problem.targets_of.sums(prices)
    return [
        int((prices[targets] // problem.windows[targets]).sum())
        * _UNIT
        // max(1, int(earnings[problem.sensors_of.gather(targets)].max()))
        for targets in components
    ]

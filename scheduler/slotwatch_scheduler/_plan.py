"""Choosing an algorithm, and verifying what it gives."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ._bound import lower_bound
from ._errors import SchedulerError
from ._instance import Instance
from ._paper import bicriteria, combinatorial, geometric
from ._problem import Problem
from ._rows import Rows
from ._schedule import Schedule
from ._verify import verify

Algorithm = Literal["best", "combinatorial", "geometric", "bicriteria"]
"""The names that `plan` accepts."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A verified schedule, and how far from optimal it can be.

    Attributes:
        algorithm: The name that was asked for.
        schedule: Who is on in each slot.
        lower_bound: No valid schedule, of any period, has a smaller k.
        stretch: The factor by which windows were lengthened; 1.0 when all are met as given.
    """

    algorithm: Algorithm
    schedule: Schedule
    lower_bound: int
    stretch: float = 1.0

    @property
    def k(self) -> int:
        """The most sensors on in one slot."""
        return self.schedule.k

    @property
    def optimal(self) -> bool:
        """Whether k is proven least over all periods. If not, it may still be least."""
        return self.k == self.lower_bound


def plan(instance: Instance, *, algorithm: Algorithm = "best", seed: int = 0) -> Plan:
    """Return a verified schedule with few sensors on at once.

    Args:
        instance: The targets and sensors.
        algorithm: One of the paper's three, or "best" for the least k among them.
        seed: Fixes the random choices: the same arguments give the same plan.

    Raises:
        SchedulerError: The algorithm is unknown.
    """
    if algorithm not in get_args(Algorithm):
        names = ", ".join(get_args(Algorithm))
        raise SchedulerError(f"unknown algorithm {algorithm!r}: choose one of {names}")
    on = _solve(Problem.of(instance), algorithm, seed)
    sensors = list(instance.covers)
    schedule = Schedule([sensors[i] for i in on[slot].tolist()] for slot in range(len(on)))
    if gaps := verify(instance, schedule):
        raise SchedulerError(
            f"the {algorithm} algorithm made an invalid schedule ({gaps[0]}): "
            "please report this as a fault in slotwatch"
        )
    return Plan(algorithm=algorithm, schedule=schedule, lower_bound=lower_bound(instance))


def _solve(problem: Problem, algorithm: Algorithm, seed: int) -> Rows:
    match algorithm:
        case "combinatorial":
            return combinatorial(problem)
        case "geometric":
            return geometric(problem)
        case "bicriteria":
            # numpy refuses negative seeds.
            return bicriteria(problem, np.random.default_rng(seed % 2**128))
        case "best":
            others = (_solve(problem, name, seed) for name in get_args(Algorithm) if name != "best")
            return min(others, key=lambda on: (int(on.sizes.max()), len(on)))

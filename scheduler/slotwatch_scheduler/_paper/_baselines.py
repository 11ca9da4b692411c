"""The paper's two baselines (section VII.A), which serve each target on its own."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._instance import Instance
from .._problem import Problem
from .._rows import Integers, Rows
from ._arguments import generator, require_count

HORIZON_SLOTS = 10_000


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """A sensor for each target, which it turns on once a window. For comparison only.

    The common period of the windows is too long to write out, so there is no `Schedule`.

    Attributes:
        sensors: For each target, the sensor that it turns on.
        first_slots: For each target, the first slot in which it does so, from 0.
        horizon_slots: How many slots k was measured over.
        k: The most sensors on in one of those slots. A later slot may have more.
    """

    sensors: Mapping[str, str]
    first_slots: Mapping[str, int]
    horizon_slots: int
    k: int


def base_random(
    instance: Instance, *, horizon_slots: int = HORIZON_SLOTS, seed: int = 0
) -> Baseline:
    """Give each target a random one of its sensors, and a random first slot."""
    problem, rng = Problem.of(instance), generator(seed)
    rows = problem.sensors_of
    chosen = rows.columns[rows.starts[:-1] + rng.integers(rows.sizes)]
    return _measured(instance, problem, chosen, rng, horizon_slots)


def base_heuristic(
    instance: Instance, *, horizon_slots: int = HORIZON_SLOTS, seed: int = 0
) -> Baseline:
    """Give each target in turn its sensor with most targets yet to serve, and a random slot."""
    problem = Problem.of(instance)
    unserved = problem.targets_of.sizes.copy()
    chosen = np.empty(problem.target_count, dtype=np.int64)
    for target in range(problem.target_count):
        sensors = problem.sensors_of[target]
        chosen[target] = sensors[unserved[sensors].argmax()]
        unserved[sensors] -= 1
    return _measured(instance, problem, chosen, generator(seed), horizon_slots)


def _measured(
    instance: Instance,
    problem: Problem,
    chosen: Integers,
    rng: np.random.Generator,
    horizon_slots: int,
) -> Baseline:
    """Draw the first slots, and count the sensors on in each slot of the horizon."""
    require_count("horizon_slots", horizon_slots)
    first_slots = rng.integers(problem.windows).tolist()
    served_by = Rows.from_pairs(
        chosen, np.arange(len(chosen)), shape=(problem.sensor_count, len(chosen))
    )
    load = np.zeros(horizon_slots, dtype=np.int64)
    for sensor in np.unique(chosen):
        on = np.zeros(horizon_slots, dtype=np.bool_)
        for target in served_by[sensor]:
            on[first_slots[target] :: problem.windows[target]] = True
        load += on
    names = list(instance.covers)
    return Baseline(
        sensors={target: names[i] for target, i in zip(instance.windows, chosen, strict=True)},
        first_slots=dict(zip(instance.windows, first_slots, strict=True)),
        horizon_slots=horizon_slots,
        k=int(load.max()),
    )

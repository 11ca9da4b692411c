"""The random instances of the paper's simulations (section VII.A)."""

import math
from typing import Literal, get_args

import numpy as np

from .._errors import InstanceError
from .._instance import Instance
from .._rows import Integers, Rows
from ._arguments import generator, require_count

Distribution = Literal["uniform", "exponential"]
"""How `random_instance` draws windows."""

# Windows stay within the 10**9 slots that a testbed file allows.
_LARGEST_DELTA = 29
_LONGEST_SIDE = 1e9


def random_instance(
    *,
    targets: int = 1000,
    sensors: int = 64,
    side: float = 8.0,
    distribution: Distribution = "uniform",
    delta: int = 4,
    seed: int = 0,
) -> Instance:
    """Scatter sensors of range 1 over a square, and put each target in range of a random one.

    Args:
        targets: How many targets; they are named t0, t1 and so on.
        sensors: How many sensors; they are named s0, s1 and so on.
        side: The square's side, in ranges. The paper does not give its own.
        distribution: "uniform" draws windows evenly from 1 to 2**delta. "exponential" draws g
            from 1 to delta with weight 4**g, then the window evenly from 2**(g - 1) to 2**g.
        delta: No window is longer than 2**delta.
        seed: The same arguments give the same instance.

    Raises:
        InstanceError: An argument is out of range.
    """
    from scipy.spatial import KDTree

    require_count("targets", targets, error=InstanceError)
    require_count("sensors", sensors, error=InstanceError)
    require_count("delta", delta, error=InstanceError)
    if delta > _LARGEST_DELTA:
        raise InstanceError(f"delta must be at most {_LARGEST_DELTA}, not {delta}")
    if not 0 < side <= _LONGEST_SIDE:
        raise InstanceError(f"side must be above 0 and at most {_LONGEST_SIDE:g}, not {side!r}")
    if distribution not in get_args(Distribution):
        known = ", ".join(get_args(Distribution))
        raise InstanceError(f"unknown distribution {distribution!r}: choose one of {known}")

    rng = generator(seed)
    sensors_at = rng.uniform(0, side, (sensors, 2))
    homes = rng.integers(sensors, size=targets)
    radii, angles = np.sqrt(rng.random(targets)), rng.uniform(0, math.tau, targets)
    targets_at = sensors_at[homes] + (radii * np.array([np.cos(angles), np.sin(angles)])).T
    near = KDTree(sensors_at).sparse_distance_matrix(KDTree(targets_at), 1, output_type="ndarray")
    # Rounding could put a target on the rim just outside its own sensor's range.
    targets_of = Rows.from_pairs(
        np.concatenate((near["i"], homes)),
        np.concatenate((near["j"], np.arange(targets))),
        shape=(sensors, targets),
    )
    names = [f"t{target}" for target in range(targets)]
    return Instance(
        dict(zip(names, _windows(rng, targets, distribution, delta).tolist(), strict=True)),
        {f"s{i}": [names[j] for j in targets_of[i].tolist()] for i in range(sensors)},
    )


def _windows(
    rng: np.random.Generator, count: int, distribution: Distribution, delta: int
) -> Integers:
    if distribution == "uniform":
        return rng.integers(1, 2**delta, size=count, endpoint=True)
    tops = 2 ** np.arange(1, delta + 1)
    drawn = rng.choice(tops, size=count, p=tops**2 / (tops**2).sum())
    return rng.integers(drawn // 2, drawn, endpoint=True)

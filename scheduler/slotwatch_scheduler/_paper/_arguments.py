"""Reading the counts and seeds that callers pass."""

from numbers import Integral

import numpy as np

from .._errors import SchedulerError


def require_count(
    name: str, value: object, *, error: type[SchedulerError] = SchedulerError
) -> None:
    """Raise `error` unless the value is a whole number from 1 up."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise error(f"{name} must be a whole number, 1 or more, not {value!r}")


def generator(seed: int) -> np.random.Generator:
    """Return the generator for any seed, though numpy refuses negative ones."""
    return np.random.default_rng(int(seed) % 2**128)

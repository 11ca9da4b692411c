"""A stronger linear programme, which knows that two targets can seldom share a look for free.

Take targets with windows f and g, and the slots in which a sensor that sees both is on. From one
such slot to the next, d later, the first needs ⌈d / f⌉ looks and the second ⌈d / g⌉. Let their
looks count a and b, both at least 1, and a shared look a + b - 1. The count for each slot is then
at least the least, over d, of (a ⌈d / f⌉ + b ⌈d / g⌉ - 1) / d. That is a *cut*: it holds for every
valid schedule, of any period. Beyond d = fg the rounding repeats, so no longer d can be the least.
"""

import time
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from .._bound import Relaxation
from .._problem import Problem
from .._rows import Floats, Integers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LONGEST_WINDOW = 32  # longer ones lose too little to rounding
_COUNTS = np.array(list(product(range(1, 7), repeat=2)))  # the choices of a and b
_ROUNDS = 2  # a third adds less than 0.01%
_LEAST_SHARE = 1e-6
_LEAST_VIOLATION = 1e-4
_MOST_PAIRS = 200_000
_SCALE = 2**32


@dataclass(frozen=True, eq=False)
class Tightened:
    """A bound on k over all periods, and the sensors that had a share in any solution."""

    bound: int
    used: Integers


@dataclass(frozen=True, eq=False)
class _Constraints:
    """Each row of `counts`, times the shares, is at least its `looks` over its `slots`."""

    counts: "csr_array"
    looks: Integers
    slots: Integers


def tightened(problem: Problem, relaxation: Relaxation, seconds: float) -> Tightened:
    """Add the cuts that the shares break and solve again, for at most about `seconds`."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, vstack

    deadline, rows = time.monotonic() + seconds, problem.sensors_of
    ones = np.ones(len(rows.columns), np.int64)
    coverage = csr_array((ones, rows.columns, rows.starts), shape=(len(rows), rows.width))
    known = _Constraints(coverage, np.ones(len(rows), np.int64), problem.windows)
    bound, shares = 1, relaxation.shares
    used = shares > _LEAST_SHARE
    for _ in range(_ROUNDS):
        cuts = _broken_cuts(coverage, problem.windows, shares)
        if cuts is None or (left := deadline - time.monotonic()) <= 0:
            break
        known = _Constraints(
            vstack([known.counts, cuts.counts], format="csr"),
            np.concatenate([known.looks, cuts.looks]),
            np.concatenate([known.slots, cuts.slots]),
        )
        result = linprog(
            np.ones(rows.width),
            A_ub=-known.counts,
            b_ub=-known.looks / known.slots,
            method="highs-ipm",
            options={"time_limit": left},
        )
        if not result.success:
            break
        bound, shares = max(bound, _certified(known, -result.ineqlin.marginals)), result.x
        used |= shares > _LEAST_SHARE
    return Tightened(bound, np.flatnonzero(used))


def _broken_cuts(coverage: "csr_array", windows: Integers, shares: Floats) -> _Constraints | None:
    """Return, for each pair of targets, the cut that the shares break most, if they break any."""
    from scipy.sparse import triu

    seen = coverage @ shares
    # A window of 1 divides any other, and a target with looks to spare has none to lose.
    tight = np.flatnonzero((windows > 1) & (windows <= _LONGEST_WINDOW) & (seen * windows < 1.5))
    busy = np.flatnonzero(shares > _LEAST_SHARE)
    part = coverage[tight][:, busy]
    if (part.sum(axis=0) ** 2).sum() > 10 * _MOST_PAIRS:
        return None
    shared = triu(part.multiply(shares[busy]) @ part.T, 1, format="coo")
    most = np.argsort(-shared.data, kind="stable")[:_MOST_PAIRS]
    one, two = tight[shared.row[most]], tight[shared.col[most]]
    looks, slots = (table[windows[one], windows[two]] for table in _least_counts())
    counted = np.column_stack([seen[one], seen[two]]) @ _COUNTS.T - shared.data[most, None]
    violations = (looks / slots - counted) / _COUNTS.sum(axis=1)
    broken = np.flatnonzero(violations.max(axis=1) > _LEAST_VIOLATION)
    if not len(broken):
        return None
    choice = violations[broken].argmax(axis=1)
    first, second = coverage[one[broken]], coverage[two[broken]]
    a, b = _COUNTS[choice].T[:, :, None]
    counts = first.multiply(a) + second.multiply(b) - first.multiply(second)
    return _Constraints(counts.tocsr(), looks[broken, choice], slots[broken, choice])


@cache
def _least_counts() -> tuple[Integers, Integers]:
    """Return the numerator and the denominator of each cut, by f, g and the choice of a and b."""
    windows = np.arange(_LONGEST_WINDOW + 1).clip(1)
    f, g = windows[:, None, None], windows[None, :, None]
    a, b = _COUNTS.T
    looks, slots = a * g + b * f - 1, np.broadcast_to(f * g, (len(windows),) * 2 + a.shape)
    # Between multiples of f or g the numerator stands still, so the least is at one of them.
    for times, window in product(windows[1:], (f, g)):
        d = times * window
        count = a * -(-d // f) + b * -(-d // g) - 1
        less = count * slots < looks * d
        looks, slots = np.where(less, count, looks), np.where(less, d, slots)
    return looks, slots


def _certified(constraints: _Constraints, prices: Floats) -> int:
    """Return the bound that the prices prove, in whole numbers, however inexact they are."""
    whole = (prices.clip(0, 1) * _SCALE).astype(np.int64)
    earned = int((whole * constraints.looks // constraints.slots).sum())
    dearest = int((constraints.counts.T @ whole).max())
    return -(-earned // dearest) if earned else 1

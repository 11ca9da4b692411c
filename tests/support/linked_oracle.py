"""Brute-force answers about tiny instances with links and power, from the definitions."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog


def connected(instance, on):
    """Return those of `on` that reach the sink through the others."""
    if instance.links is None:
        return set(on)
    pairs = {frozenset((a, b)) for a, others in instance.links.items() for b in others}
    reached = {"sink"}
    while near := {a for a in set(on) - reached for b in reached if frozenset((a, b)) in pairs}:
        reached |= near
    return reached - {"sink"}


def subsets(items, most=None):
    sizes = range(min(len(items), len(items) if most is None else most) + 1)
    return [set(chosen) for size in sizes for chosen in combinations(items, size)]


def is_met(instance, slots, target, window):
    seen = [any(target in instance.covers[sensor] for sensor in on) for on in slots]
    twice = "".join("+" if look else "-" for look in seen) * 2
    return any(seen) and "-" * min(window, len(slots)) not in twice


def lost(instance, slots, survive):
    """Return the targets that some deaths leave unseen for a window, though they have a route."""
    found = set()
    for dead in subsets(instance.covers, survive):
        possible = [connected(instance, set(instance.covers) - dead)]
        living = [connected(instance, set(on) - dead) for on in slots]
        for target, window in instance.windows.items():
            if is_met(instance, possible, target, 1):
                found |= set() if is_met(instance, living, target, window) else {target}
    return found


def _steps(instance, k):
    """Return (state, who is on, next state); a state is the slots since each target was seen."""
    states = list(product(*map(range, instance.windows.values())))
    steps = []
    for on in subsets(instance.covers, k):
        if connected(instance, on) == on:
            seen = [any(t in instance.covers[sensor] for sensor in on) for t in instance.windows]
            for state in states:
                after = tuple(0 if look else age + 1 for age, look in zip(state, seen, strict=True))
                steps += [(state, on, after)] if after in states else []
    return states, steps


def _least(instance, rows, offsets, k=None):
    """Return the least, over all schedules, of the greatest of `rows @ duty + offsets`.

    A schedule is a circulation among the states. None: there is no schedule.
    """
    states, steps = _steps(instance, k)
    flow = [[(a == state) - (b == state) for a, _, b in steps] + [0] for state in states]
    duty = np.array([[sensor in on for _, on, _ in steps] for sensor in instance.covers])
    result = linprog(
        [0] * len(steps) + [1],
        A_ub=np.column_stack((np.array(rows) @ duty, -np.ones(len(rows)))),
        b_ub=-np.array(offsets),
        A_eq=[*flow, [1] * len(steps) + [0]],
        b_eq=[0] * len(states) + [1],
    )
    return result.fun if result.success else None


def least_k(instance):
    ones = [[1] * len(instance.covers)]
    return next(k for k in range(1, len(ones[0]) + 1) if _least(instance, ones, [0], k))


def least_mean_on(instance):
    return _least(instance, [[1] * len(instance.covers)], [0])


def _draws(instance):
    idle = np.array([instance.idle_watts.get(sensor, 0) for sensor in instance.covers])
    return np.array([instance.watts[sensor] for sensor in instance.covers]) - idle, idle


def least_wh_per_day(instance):
    more, idle = _draws(instance)
    return 24 * _least(instance, [more], [idle.sum()])


def longest_hours(instance):
    more, idle = _draws(instance)
    wh = np.array([instance.battery_wh.get(sensor, np.inf) for sensor in instance.covers])
    drain = _least(instance, np.diag(more / wh), idle / wh)
    return 1 / drain if drain > 1e-12 else np.inf

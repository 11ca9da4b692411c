"""Brute-force answers about schedules, from the definitions and none of the product's code."""

from itertools import accumulate, combinations, count, product


def _seen(instance, slots, target):
    sensors = {sensor for sensor, covers in instance.covers.items() if target in covers}
    return [not sensors.isdisjoint(on) for on in slots]


def unseen_windows(instance, slots):
    """Return (target, first slot) for every window of the repeating schedule with no look."""
    period = len(slots)
    unseen = set()
    for target, window in instance.windows.items():
        looks = [0, *accumulate(_seen(instance, slots, target) * 2)]
        for first in range(period):
            if looks[first + min(window, period)] == looks[first]:
                unseen.add((target, first))
    return unseen


def gaps(instance, slots):
    """Return (target, window, first slot, length) for each maximal run that holds a window."""
    period = len(slots)
    found = []
    for target, window in instance.windows.items():
        seen = _seen(instance, slots, target)
        if not any(seen):
            found.append((target, window, 0, None))
        for first in range(period):
            if seen[first - 1]:
                length = next(step for step in count() if seen[(first + step) % period])
                if length >= window:
                    found.append((target, window, first, length))
    return found


def optimum(instance):
    """Return the least k over all periods. The product of the windows must be small."""
    return next(k for k in count(1) if _can_go_on_for_ever(instance, k))


def _can_go_on_for_ever(instance, k):
    """Strike out states (slots since each target was seen) with no way on, and see if any stay."""
    moves = {
        tuple(any(target in covered for covered in on) for target in instance.windows)
        for on in combinations(instance.covers.values(), k)
    }

    def after(state, move):
        return tuple(0 if seen else age + 1 for age, seen in zip(state, move, strict=True))

    states = set(product(*map(range, instance.windows.values())))
    while stuck := {s for s in states if not any(after(s, move) in states for move in moves)}:
        states -= stuck
    return bool(states)

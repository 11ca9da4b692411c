"""Building a schedule afresh, in which each sensor looks about once in a window of its own.

Sensors with short windows negotiate for slots: each in turn takes its cheapest looks, and slots
that stay over k grow dearer. Those with long windows then take what is left free.
"""

from collections.abc import Iterator

import numpy as np

from ._periods import SHORT_WINDOW, TOLERANCE, longest_period, ranked_periods
from ._problem import Problem
from ._rows import Floats, Integers, Rows
from ._thinning import Layout

# A handful of sensors get few steps, so that a small plan stays instant.
_STEPS_PER_SENSOR = 25_000
_STEPS_A_SECOND = 700_000
_MOST_ROUNDS = 40
_MOST_PHASES = 16
_LONGEST_NEGOTIATED = 2600
# Each attempt takes a new period: the longest window that negotiates, the least ratio of its
# period to the best ranked, the excess that is allowed, and its share of the steps.
_ATTEMPTS = (
    *[(SHORT_WINDOW, 0, TOLERANCE, 0.05)] * 5,
    *[(24, 0, TOLERANCE, 0.03)] * 8,
    (SHORT_WINDOW, 2, TOLERANCE, 0.15),
    (SHORT_WINDOW, 4, TOLERANCE, 0.15),
    (SHORT_WINDOW, 2, 1.12, 0.1),
    (SHORT_WINDOW, 2, 1.34, 0.1),
)


def pinwheels(windows: Integers, k: int, seconds: float) -> Iterator[Rows]:
    """Yield schedules that turn sensor i on in any `windows[i]` slots, the likeliest first."""
    count = len(windows)
    each = Rows(np.arange(count + 1), np.arange(count), count)
    problem = Problem(windows, each, each)
    mean_on = float((1 / windows).sum())
    longest = min(_LONGEST_NEGOTIATED, longest_period(mean_on, mean_on, seconds))
    steps = min(_STEPS_A_SECOND * seconds, _STEPS_PER_SENSOR * count)
    tried: set[tuple[int, float]] = set()
    for limit, ratio, tolerance, share in _ATTEMPTS:
        short = windows <= limit
        on = Rows(np.zeros(2, np.int64), np.zeros(0, np.int64), count)
        if short.any():
            periods = ranked_periods(windows[short], step=1, longest=longest).tolist()
            fresh = (t for t in periods if t >= ratio * periods[0] and (t, tolerance) not in tried)
            if not (period := next(fresh, 0)):
                continue
            tried.add((period, tolerance))
            slots = _negotiate(windows[short].tolist(), k, period, tolerance, steps * share)
            if slots is None:
                continue
            sensors = np.flatnonzero(short).repeat([len(looks) for looks in slots])
            on = Rows.from_pairs(np.concatenate(slots), sensors, shape=(period, count))
        elif ratio or tried:
            continue
        else:
            tried.add((0, tolerance))
        layout = Layout(problem, on, k, seconds)
        long = {sensor: int(windows[sensor]) for sensor in np.flatnonzero(~short).tolist()}
        if not long or layout.lengthen(long):
            yield layout.on


def _negotiate(
    windows: list[int], k: int, period: int, tolerance: float, steps: float
) -> list[Integers] | None:
    """Return each sensor's slots, or None if some slot still has more than k when work ends."""
    counts = [-(-period // window) for window in windows]
    if sum(counts) > k * period:
        return None
    random = np.random.default_rng(period)
    load, history = np.zeros(period, np.int64), np.zeros(period)
    slots = [load[:0]] * len(windows)
    for number in range(_MOST_ROUNDS):
        for sensor in sorted(range(len(windows)), key=windows.__getitem__):
            if number and load[slots[sensor]].max() <= k and random.random() < 0.7:
                continue
            if number and steps < 0:
                return None
            load[slots[sensor]] -= 1
            # The small terms spread the load, which leaves free slots everywhere.
            costs = (load >= k) * (1 + history) + history / 4
            costs += (load + random.random(period)) / (20 * k)
            window, count = windows[sensor], counts[sensor]
            options = [_cheapest(costs, window, count, random)]
            if (load[options[0]] >= k).any() and (most := int(tolerance * period / window)) > count:
                options.append(
                    _cheapest(costs, window, int(random.integers(count, most)) + 1, random)
                )
            slots[sensor] = min(options, key=lambda looks: costs[looks].sum())
            load[slots[sensor]] += 1
            steps -= len(options) * (60 + 4 * count * (window > 1) + period // 8)
        if load.max() <= k:
            return slots
        history += (load > k) / 2
    return None


def _cheapest(costs: Floats, window: int, count: int, random: np.random.Generator) -> Integers:
    """Return the cheapest slots, at most `count`, that leave no window unseen.

    Look n is at phase + n × window - lead, where the lead never falls, and ends within the slack.
    """
    period = len(costs)
    slack = count * window - period
    # Any slot may come first, so that the looks without a lead are not always the same ones.
    phases = random.integers(period) + random.permutation(min(window, period))[:_MOST_PHASES]
    leads = np.arange(slack + 1 if count > 1 else 1)
    slots = (window * np.arange(count)[:, None, None] + phases[:, None] - leads) % period
    totals = costs[slots]
    if not slack:
        return np.sort(slots[:, totals.sum(axis=0).argmin(), 0])
    totals[0, :, 1:] = np.inf
    for look in range(1, count):
        totals[look] += np.minimum.accumulate(totals[look - 1], axis=1)
    phase, lead = int(totals[-1].min(axis=1).argmin()), slack
    chosen = []
    for look in reversed(range(count)):
        lead = int(totals[look, phase, : lead + 1].argmin())
        chosen.append(slots[look, phase, lead])
    return np.unique(chosen)

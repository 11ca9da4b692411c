"""Making a valid schedule lean and fair, at the same k or less.

The work is bounded by steps, so the same schedule gives the same result unless time runs out.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ._owners import own_windows
from ._periods import LONGEST_PERIOD, TOLERANCE, length_penalty, longest_period
from ._pinwheel import pinwheels
from ._power import Power
from ._problem import Problem
from ._result import Goal
from ._rota import Strain, evened, pruned
from ._rows import Rows
from ._search import lightened, overdue
from ._thinning import thinned

# Up to so many entries of coverage, a problem is worth building afresh, and a period repeating.
_SMALL_ENTRIES = 2000
# Sensors take turns in a period up to the first length, and equal sensors up to the second.
_SHORT_PERIOD = 12
_LONG_PERIOD = 120
_SEARCHED_PERIOD = 1024
_MOST_EVENED_ACTIVATIONS = 1000
# Polishing has a share of the time limit, within bounds, and a share of that is for searching.
_TIME_SHARE = 0.15
_LEAST_SECONDS, _MOST_SECONDS = 0.2, 3.0
_LIGHTENING_SHARE = 0.1
_SECONDS_PER_SLOT = 1e-4


def polish_seconds(time_limit: float) -> float:
    """Return how long polishing may take, at the pace that its steps are counted in."""
    return min(max(_TIME_SHARE * time_limit, _LEAST_SECONDS), _MOST_SECONDS)


def seconds_to_keep(problem: Problem, time_limit: float) -> float:
    """Return how much of the time limit the search should leave for polishing."""
    longest = int(problem.windows.max())
    expected = _LEAST_SECONDS + longest * _SECONDS_PER_SLOT if longest > 1 else 0.0
    return min(expected, _TIME_SHARE * time_limit, _MOST_SECONDS)


def polish(
    problem: Problem,
    on: Rows,
    power: Power,
    goal: Goal,
    *,
    seed: int,
    seconds: float,
    longest: int = LONGEST_PERIOD,
) -> Rows:
    """Return a schedule with little camera time, evenly shared, that is no worse for the goal.

    Thinning does not lengthen the period beyond `longest`.
    """
    strain, on = Strain(power, goal), _shortened(on)
    if goal == "k":
        work = int(_LIGHTENING_SHARE * seconds * 1e9)
        lean = _fairest(problem, lightened(problem, on, seed=seed % 2**62, work=work), strain)
    else:
        lean = pruned(problem, on, strain)
    best = _shortened(thinned(problem, lean, strain, seconds, longest))
    if problem.links is None and not overdue():
        for rebuilt in _rebuilt(problem, best, strain, seconds):
            if strain.figure(rebuilt) <= strain.figure(best):
                best = min(best, rebuilt, key=lambda on: _burden(problem, on))
    if goal != "k":
        return best
    if len(best) > len(on) and len(best.columns) <= _MOST_EVENED_ACTIVATIONS:
        best = _fairest(problem, best, strain)
    return _shortened(_dealt(best, _twins(problem, strain)))


def _fairest(problem: Problem, on: Rows, strain: Strain) -> Rows:
    """Prune and even out the schedule, in a few repeats of a short period if that does better."""

    def merit(on: Rows) -> tuple[float, tuple[float, ...]]:
        duty = np.bincount(on.columns, minlength=on.width) / len(on)
        used = np.flatnonzero(duty)
        return len(on.columns) / len(on), max(strain.of(used, duty[used]))

    options = [first := _shortened(evened(problem, on, strain))]
    if len(problem.targets_of.columns) <= _SMALL_ENTRIES:
        options += [
            _shortened(evened(problem, _repeated(first, times), strain))
            for times in (2, 3, 4, 6)
            if len(first) * times <= _SHORT_PERIOD
        ]
    return min(options, key=merit)


def _rebuilt(problem: Problem, rival: Rows, strain: Strain, seconds: float) -> Iterator[Rows]:
    """Yield schedules in which each target is left to one sensor, if those may beat the rival."""
    if problem.sensors_of.sizes.max() > 1 and len(problem.sensors_of.columns) > _SMALL_ENTRIES:
        return
    sensors, windows = np.array(sorted(own_windows(problem, strain).items())).T
    shares = 1 / windows
    if shares.sum() > len(rival.columns) / len(rival) * (1 + 1e-9):
        return
    longest = longest_period(shares.sum(), shares @ problem.targets_of.sizes[sensors], seconds)
    windows = np.minimum(windows, longest)
    k = int(rival.sizes.max())
    # The search keeps to short periods, in which a long window may have cost a place in each slot.
    lower = windows.max() > _SEARCHED_PERIOD and shares.sum() <= k - 1 + 1e-9
    for on in chain(
        islice(pinwheels(windows, k - 1, seconds), int(lower)), pinwheels(windows, k, seconds)
    ):
        lifted = _shortened(Rows(on.starts, sensors[on.columns], problem.sensor_count))
        if len(lifted.columns) <= _MOST_EVENED_ACTIVATIONS:
            lifted = _fairest(problem, lifted, strain)
        yield lifted
        if (np.bincount(on.columns) * windows <= TOLERANCE * len(on)).all():
            return


def _burden(problem: Problem, on: Rows) -> tuple[int, int, float]:
    """Return k, how many sensors that share no target are on too much, and the camera time."""
    alone = problem.targets_of.reduced(np.maximum, problem.sensors_of.sizes) == 1
    windows = problem.targets_of.reduced(np.minimum, problem.windows).clip(max=LONGEST_PERIOD)
    over = np.bincount(on.columns, minlength=on.width) * windows > TOLERANCE * len(on)
    mean_on = len(on.columns) / len(on)
    time = math.log(mean_on) + float(length_penalty(len(on)))
    return int(on.sizes.max()), int((alone & over).sum()), time


def _twins(problem: Problem, strain: Strain) -> list[list[int]]:
    """Return each group of several sensors that are equal in targets, power and links."""
    everyone, links = np.arange(problem.sensor_count), problem.links
    strains = zip(*(strain.of(everyone, np.full(len(everyone), d)) for d in (0, 1)), strict=True)
    groups: dict[object, list[int]] = {}
    for sensor, power in enumerate(strains):
        near = frozenset(() if links is None else links[sensor].tolist())
        # Twins may or may not have a link to each other.
        for neighbours in (near,) if links is None else (near, near | {sensor}):
            key = problem.targets_of[sensor].tobytes(), power, neighbours
            groups.setdefault(key, []).append(sensor)
    return [group for group in groups.values() if len(group) > 1]


def _dealt(on: Rows, twins: list[list[int]]) -> Rows:
    """Deal each group's activations out in turn, in as many repeats as make that come out even."""
    duty = np.bincount(on.columns, minlength=on.width)
    if not (twins := [group for group in twins if np.ptp(duty[group])]):
        return on
    times = 1
    for group in twins:
        more = math.lcm(times, len(group) // math.gcd(len(group), int(duty[group].sum())))
        if more * len(on) <= _LONG_PERIOD and len(on.columns) <= _SMALL_ENTRIES:
            times = more
    on = _repeated(on, times)
    sensors = on.columns.copy()
    places_of = Rows.from_pairs(sensors, np.arange(len(sensors)), shape=(on.width, len(sensors)))
    for group in twins:
        places = np.sort(places_of.gather(np.array(group)))
        sensors[places] = np.resize(group, len(places))
    return Rows.from_pairs(on.owners, sensors, shape=(len(on), on.width))


def _repeated(on: Rows, times: int) -> Rows:
    return on.taken(np.tile(np.arange(len(on)), times))


def _shortened(on: Rows) -> Rows:
    """Return the shortest period that the schedule repeats."""
    lengths = np.arange(1, len(on) + 1)
    for length in lengths[len(on) % lengths == 0].tolist():
        end = on.starts[length]
        if end * (len(on) // length) == len(on.columns) and all(
            np.array_equal(values[shift:], values[: len(values) - shift])
            for values, shift in ((on.sizes, length), (on.columns, end))
        ):
            break
    return replace(on, starts=on.starts[: length + 1], columns=on.columns[:end])

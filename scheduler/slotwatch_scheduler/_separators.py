"""What links add to every bound.

Each route from a target's sensors to the sink crosses a separator, so one of its sensors is on
whenever the target is seen. It counts as one more target, with the same window.
"""

from collections import deque
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ._links import NO_ROUTE, hops_to_sink
from ._problem import Problem
from ._rows import Integers, Rows

#: Rings are sought for about this many nanoseconds, counted by links and by hops.
_MOST_WORK = 10**8
_WORK_PER_LINK, _WORK_PER_HOP = 30, 50_000

Separator = tuple[int, Integers]  # its target, and its sensors


def with_separators(
    problem: Problem, origins: Integers, source: Problem
) -> tuple[Problem, Integers]:
    """Return `problem` with the separators of `source` in place of links, and longer `origins`."""
    if source.sensors_of not in _found:
        assert source.links is not None
        _found[source.sensors_of] = _layers(source, source.links) + _rings(source, source.links)
    separators = _found[source.sensors_of]
    targets = np.array([target for target, _ in separators], np.int64)
    return with_more(problem, separators, source), np.concatenate((origins, targets))


def with_more(problem: Problem, separators: list[Separator], source: Problem) -> Problem:
    """Return `problem`, without links, with some separators of `source` as further targets."""
    targets = np.array([target for target, _ in separators], np.int64)
    added = Rows.from_lists([sensors for _, sensors in separators], width=problem.sensor_count)
    old = problem.sensors_of
    sensors_of = Rows(
        np.concatenate((old.starts, old.starts[-1] + added.starts[1:])),
        np.concatenate((old.columns, added.columns)),
        old.width,
    )
    windows = np.concatenate((problem.windows, source.windows[targets]))
    return Problem(windows, sensors_of.transposed(), sensors_of)


def route_lengths(problem: Problem) -> Integers:
    """Return the fewest sensors that must be on at once for a look at each target."""
    if problem.links is None:
        return np.ones(problem.target_count, np.int64)
    return problem.sensors_of.reduced(np.minimum, hops_to_sink(problem.links))


def _layers(problem: Problem, links: Rows) -> list[Separator]:
    """Return the sensors at each distance from the sink, for the most urgent target beyond."""
    hops = hops_to_sink(links)[:-1]
    nearest = problem.sensors_of.reduced(np.minimum, hops)
    layers = []
    for distance in range(1, int(nearest.max())):
        beyond = np.flatnonzero(nearest > distance)
        onward = links.gather(np.flatnonzero(hops == distance + 1))
        target = int(beyond[problem.windows[beyond].argmin()])
        layers.append((target, np.unique(onward[hops[onward] == distance])))
    return layers


def _rings(problem: Problem, links: Rows) -> list[Separator]:
    """Return the neighbours of targets' sensors, then theirs, and so on towards the sink."""
    work = _WORK_PER_LINK * len(links.columns) + _WORK_PER_HOP * int(hops_to_sink(links).max())
    urgent = np.lexsort((problem.sensors_of.sizes, problem.windows)).tolist()
    waiting = deque((target, problem.sensors_of[target]) for target in urgent)
    rings = []
    for _ in range(_MOST_WORK // work):
        if not waiting:
            break
        target, inner = waiting.popleft()
        outside = _outside(links, inner)
        near = np.unique(links.gather(inner))
        ring = near[outside[near]]
        if ring[-1] != len(links) - 1:
            # One that leads only to others in the ring is crossed by no route of its own.
            onward = _outside(links, np.concatenate((inner, ring))).astype(np.int64)
            ring = ring[links.sums(onward)[ring] > 0]
            rings.append((target, ring))
            waiting.append((target, ring))
    return rings


def _outside(links: Rows, sensors: Integers) -> NDArray[np.bool_]:
    """Return who reaches the sink without `sensors`."""
    outside: NDArray[np.bool_] = hops_to_sink(links, without=sensors) != NO_ROUTE
    return outside


# By coverage, which a problem shares with its stretched forms.
_found: WeakKeyDictionary[Rows, list[Separator]] = WeakKeyDictionary()

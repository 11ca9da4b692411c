"""Routes to the sink.

`links` has a row of neighbours for each sensor, and a last one for the sink.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ._rows import Integers, Rows

#: Stands for the hops of a sensor that has no route.
NO_ROUTE = -1


def hops_to_sink(links: Rows, *, without: Integers | None = None) -> Integers:
    """Return how many sensors each one's shortest route has, itself included; 0 for the sink."""
    hops = np.full(len(links), NO_ROUTE)
    unmet = np.ones(len(links), np.bool_)
    if without is not None:
        unmet[without] = False
    front, count = np.array([len(links) - 1]), 0
    while len(front):
        hops[front], unmet[front], count = count, False, count + 1
        near = links.gather(front)
        front = np.unique(near[unmet[near]])
    return hops


def reaches_sink(links: Rows, on: Rows) -> NDArray[np.bool_]:
    """Return, for each entry of `on.columns`, whether it has a route through its slot's sensors."""
    slots, sensors = on.owners, on.columns
    keys = slots * len(links) + sensors
    reached = np.isin(sensors, links[len(links) - 1])
    front = np.flatnonzero(reached)
    while len(front):
        near = slots[front].repeat(links.sizes[sensors[front]]) * len(links)
        near += links.gather(sensors[front])
        places = np.searchsorted(keys, near).clip(max=len(keys) - 1)
        front = np.unique(places[(keys[places] == near) & ~reached[places]])
        reached[front] = True
    return reached


def with_routes(links: Rows, on: Rows) -> Rows:
    """Return `on` with relays added along shortest routes, for the sensors that are cut off."""
    reached = reaches_sink(links, on)
    if reached.all():
        return on
    hops = hops_to_sink(links)
    routed: dict[bytes, set[int]] = {}
    for slot in range(len(on)):
        if (key := on[slot].tobytes()) not in routed:
            routed[key] = _routed(
                links, hops, on[slot], reached[on.starts[slot] : on.starts[slot + 1]]
            )
    return Rows.from_lists([routed[on[slot].tobytes()] for slot in range(len(on))], width=on.width)


def _routed(links: Rows, hops: Integers, sensors: Integers, reached: NDArray[np.bool_]) -> set[int]:
    sink, cut_off = len(links) - 1, sensors[~reached]
    joined, waiting = {sink, *sensors[reached].tolist()}, set(cut_off.tolist())
    for sensor in cut_off[hops[cut_off].argsort(kind="stable")].tolist():
        if sensor in joined:
            continue
        route = [sensor]
        while joined.isdisjoint((near := links[route[-1]]).tolist()):
            route.append(int(near[hops[near].argmin()]))
        for member in route:  # It grows by those that it joins on the way.
            joined.add(member)
            met = waiting.intersection(links[member].tolist())
            waiting -= met
            route.extend(met)
    return joined - {sink}


@lru_cache(maxsize=2)
def connected_sets(links: Rows, size: int, most: int) -> list[tuple[int, ...]] | None:
    """Return each connected set of `size` sensors, or None if more than `most` lead up to them.

    Where fewer than `size` sensors have a route, the one set holds them all.
    """
    sink = len(links) - 1
    neighbours = cache(lambda sensor: frozenset(links[sensor].tolist()) - {sink})
    fringes = {frozenset[int](): neighbours(sink)}
    for _ in range(size):
        larger = {}
        for on, fringe in fringes.items():
            for sensor in fringe:
                if (grown := on | {sensor}) not in larger:
                    larger[grown] = (fringe | neighbours(sensor)) - grown
            if len(larger) > most:
                return None
        fringes, most = larger or fringes, most - len(larger)
    return sorted(tuple(sorted(on)) for on in fringes)

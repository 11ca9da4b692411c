"""Routes to the sink.

`links` has a row of neighbours for each sensor, and a last one for the sink.
"""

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
    """Return `on` with relays added along shortest routes, preferring sensors that are on."""
    hops = hops_to_sink(links).tolist()
    nearer = [[n for n in links[s].tolist() if hops[n] < hops[s]] for s in range(on.width)]
    routed: dict[bytes, list[int]] = {}
    for slot in range(len(on)):
        if (key := on[slot].tobytes()) not in routed:
            routed[key] = _routed(links, nearer, sorted(on[slot].tolist(), key=hops.__getitem__))
    slots = [routed[on[slot].tobytes()] for slot in range(len(on))]
    return Rows.from_lists(slots, width=on.width)


def _routed(links: Rows, nearer: list[list[int]], wanted: list[int]) -> list[int]:
    sink = len(links) - 1
    joined = {sink}
    for sensor in wanted:
        route = [sensor]
        while joined.isdisjoint(links[route[-1]].tolist()):
            route.append(nearer[route[-1]][0])
        joined.update(route)
    return list(joined - {sink})

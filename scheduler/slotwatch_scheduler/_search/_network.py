"""The steps that keep each slot of a `State` connected to the sink.

They only look. A search stays connected if it turns on nothing but whole routes, or sensors that
are `within_reach`, and turns off nothing but sensors that `may_go`.
"""

from typing import NamedTuple

import numpy as np

from .._rows import Integers, Rows
from ._compiled import inlined
from ._state import ENDLESS, WORK, Small, State


class Network(NamedTuple):
    """The links, in compressed rows, and room to walk them. The sink comes after the sensors."""

    sink: int
    link_starts: Small
    linked: Small
    # Shared with the state.
    seat: Small
    counts: Integers
    #: What a route pays for each sensor, from 1 up. With ENDLESS, none goes through it.
    toll: Integers
    #: The route last found, from its end that is within reach.
    route: Small
    #: By sensor, whether others hang on it in the slot last given to `mark_cuts`.
    cut: Small
    # Scratch.
    walks: Integers  # how many there have been
    met_in: Integers  # by sensor, the last walk that met it
    queue: Small
    origin: Small
    leader: Small
    waiting: Small
    paid: Integers


def network_of(s: State, links: Rows) -> Network:
    """Return the network for a state, with every toll 1."""

    def scratch() -> Small:
        return np.zeros(len(links) + 1, np.int32)

    return Network(
        sink=s.sensors,
        link_starts=links.starts.astype(np.int32),
        linked=links.columns.astype(np.int32),
        seat=s.seat,
        counts=s.counts,
        toll=np.ones(s.sensors, np.int64),
        route=scratch(),
        cut=scratch(),
        walks=np.zeros(1, np.int64),
        met_in=np.zeros(len(links), np.int64),
        queue=scratch(),
        origin=scratch(),
        leader=scratch(),
        waiting=scratch(),
        paid=np.zeros(len(links), np.int64),
    )


@inlined
def within_reach(n: Network, slot: int, sensor: int) -> int:
    """Return how many of a sensor's neighbours are on, or are the sink."""
    count, first = 0, slot * n.sink
    for entry in range(n.link_starts[sensor], n.link_starts[sensor + 1]):
        near = n.linked[entry]
        count += near == n.sink or n.seat[first + near] >= 0
    n.counts[WORK] += 10 + n.link_starts[sensor + 1] - n.link_starts[sensor]
    return count


@inlined
def _group(n: Network, sensor: int) -> int:
    """Return which of the walks that have merged now stands for the one that met `sensor`."""
    group = n.origin[sensor]
    while n.leader[group] != group:
        group = n.leader[group]
    return int(group)


@inlined
def _start_walks(n: Network, slot: int, sensor: int, stand_in: int) -> int:
    """Queue those of a sensor's neighbours that are on, and any stand-in; return how many."""
    n.walks[0] += 1
    walk, first = n.walks[0], slot * n.sink
    end = 0
    for entry in range(n.link_starts[sensor], n.link_starts[sensor + 1]):
        near = n.linked[entry]
        if near == n.sink or (near != stand_in and n.seat[first + near] >= 0):
            n.queue[end] = near
            end += 1
    if stand_in >= 0:
        n.queue[end] = stand_in
        end += 1
    for place in range(end):
        n.met_in[n.queue[place]], n.origin[n.queue[place]] = walk, place
        n.leader[place], n.waiting[place] = place, 1
    return end


@inlined
def may_go(n: Network, slot: int, sensor: int, stand_in: int, patience: int) -> bool:
    """Tell whether a slot stays connected without `sensor`, and with `stand_in` unless that is -1.

    A walk spreads from each neighbour, until all have met or one has nowhere left to go. The answer
    is also no if that takes more than `patience` sensors.
    """
    end = _start_walks(n, slot, sensor, stand_in)
    walk, first = n.walks[0], slot * n.sink
    groups, done = end, 0
    work = 30 + n.link_starts[sensor + 1] - n.link_starts[sensor]
    while groups > 1 and done < patience:
        here = n.queue[done]
        done += 1
        group = _group(n, here)
        work += 20 + 2 * (n.link_starts[here + 1] - n.link_starts[here])
        for entry in range(n.link_starts[here], n.link_starts[here + 1]):
            near = n.linked[entry]
            if (near != n.sink and n.seat[first + near] < 0 and near != stand_in) or near == sensor:
                continue
            if n.met_in[near] != walk:
                n.met_in[near], n.origin[near], n.queue[end] = walk, group, near
                n.waiting[group] += 1
                end += 1
                continue
            other = _group(n, near)
            if other != group:
                n.leader[other] = group
                n.waiting[group] += n.waiting[other]
                groups -= 1
        n.waiting[group] -= 1
        if n.waiting[group] == 0:
            break
    n.counts[WORK] += work
    return groups <= 1


@inlined
def mark_cuts(n: Network, slot: int) -> None:
    """Fill in `cut` for all of a slot's sensors at once, by Hopcroft and Tarjan's method."""
    n.walks[0] += 1
    walk, first = n.walks[0], slot * n.sink
    path, rank, lowest, next_entry = n.queue, n.origin, n.leader, n.waiting
    depth, count, work = 0, 0, 0
    path[0], n.met_in[n.sink], rank[n.sink], lowest[n.sink] = n.sink, walk, 0, 0
    next_entry[n.sink] = n.link_starts[n.sink]
    while depth >= 0:
        here = path[depth]
        for entry in range(next_entry[here], n.link_starts[here + 1]):
            near = n.linked[entry]
            if near != n.sink and n.seat[first + near] < 0:
                continue
            if n.met_in[near] == walk:
                lowest[here] = min(lowest[here], rank[near])
                continue
            depth, count = depth + 1, count + 1
            next_entry[here], next_entry[near] = entry + 1, n.link_starts[near]
            path[depth], n.met_in[near], rank[near], lowest[near] = near, walk, count, count
            n.cut[near] = False
            break
        else:
            work += 25 + 2 * (n.link_starts[here + 1] - n.link_starts[here])
            depth -= 1
            parent = path[max(depth, 0)]
            lowest[parent] = min(lowest[parent], lowest[here])
            n.cut[parent] |= lowest[here] >= rank[parent]
    n.counts[WORK] += work


@inlined
def find_route(n: Network, slot: int, sensor: int) -> tuple[int, int]:
    """Put in `route` the cheapest sensors that join `sensor`, which is off, to a slot.

    Return how many they are and their tolls, with its own; or 0 and ENDLESS if there are none.
    """
    n.walks[0] += 1
    walk, first, size = n.walks[0], slot * n.sink, len(n.queue)
    least, last = ENDLESS, -1
    n.met_in[sensor], n.origin[sensor], n.paid[sensor] = walk, -1, n.toll[sensor]
    n.queue[0], done, end = sensor, 0, 1
    while done < end:
        here = n.queue[done % size]
        done += 1
        n.waiting[here] = 0
        if n.paid[here] >= least:
            continue
        start, count = n.link_starts[here], n.link_starts[here + 1] - n.link_starts[here]
        n.counts[WORK] += 20 + 3 * count
        entry = walk % max(count, 1)  # so that equal routes take turns
        for _ in range(count):
            entry = entry + 1 if entry + 1 < count else 0
            near = n.linked[start + entry]
            if near == n.sink or n.seat[first + near] >= 0:
                least, last = n.paid[here], here
                break
            paid, new = n.paid[here] + n.toll[near], n.met_in[near] != walk
            if paid < least and (new or paid < n.paid[near]):
                n.met_in[near], n.origin[near], n.paid[near] = walk, here, paid
                if new or not n.waiting[near]:
                    n.queue[end % size], n.waiting[near] = near, 1
                    end += 1
    length = 0
    while last >= 0:
        n.route[length], last = last, n.origin[last]
        length += 1
    return length, least

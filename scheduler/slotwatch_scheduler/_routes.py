"""The routes to the sink within one slot, as sensors come and go."""

from collections.abc import Set

from ._rows import Rows


class Routes:
    """Questions about a set of sensors that are on, all of which reach the sink.

    Attributes:
        steps: How many sensors have been visited so far.
    """

    def __init__(self, links: Rows) -> None:
        self._near = [frozenset(links[row].tolist()) for row in range(len(links))]
        self._sink = len(links) - 1
        self.steps = 0

    def joins(self, sensor: int, on: Set[int]) -> bool:
        """Return whether the sensor has a link to the sink or to one that is on."""
        return self._sink in self._near[sensor] or not self._near[sensor].isdisjoint(on)

    def relays(self, on: Set[int]) -> set[int]:
        """Return the sensors without which some other would be cut off (Tarjan's method)."""
        self.steps += len(on)
        sink, nodes = self._sink, {*on, self._sink}
        depth, lowest, needed = {sink: 0}, {sink: 0}, set()
        path = [(sink, iter(self._near[sink] & nodes))]
        while path:
            node, neighbours = path[-1]
            for other in neighbours:
                if other not in depth:
                    depth[other] = lowest[other] = len(path)
                    path.append((other, iter(self._near[other] & nodes)))
                    break
                lowest[node] = min(lowest[node], depth[other])
            else:
                path.pop()
                if len(path) > 1:
                    parent = path[-1][0]
                    lowest[parent] = min(lowest[parent], lowest[node])
                    if lowest[node] >= depth[parent]:
                        needed.add(parent)
        return needed

    def trimmed(self, on: frozenset[int], wanted: Set[int]) -> frozenset[int]:
        """Return `on` without the sensors that are neither wanted nor relay for one that is."""
        while on - wanted and (spare := on - wanted - self.relays(on)):
            on -= {min(spare)}
        return on

    def route(self, sensor: int, on: Set[int], through: Set[int]) -> frozenset[int] | None:
        """Return the fewest to turn on so that the sensor is on and joined, or None if none do."""
        if sensor in on:
            return frozenset()
        routes, queue = {sensor: frozenset([sensor])}, [sensor]
        for node in queue:
            self.steps += 1
            if self.joins(node, on):
                return routes[node]
            for other in sorted((self._near[node] & through) - routes.keys()):
                routes[other] = routes[node] | {other}
                queue.append(other)
        return None

"""Routes to the sink, through only some of a run's sensors."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping

SINK = "sink"


class Routes:
    """The links of a run. With None for `links`, every sensor reaches the sink by itself."""

    def __init__(self, links: Mapping[str, Iterable[str]] | None) -> None:
        self._linked = links is not None
        self._near: dict[str, set[str]] = defaultdict(set)
        for end, others in (links or {}).items():
            self._near[end].update(others)
            for other in others:
                self._near[other].add(end)

    def connected(self, sensors: Collection[str], *, leaves: Collection[str] = ()) -> set[str]:
        """Return those of `sensors` that reach the sink through each other, bar the `leaves`."""
        return set(self._next_hops(sensors, leaves))

    def within(self, sensors: Collection[str], most: int) -> set[str]:
        """Return those of `sensors` that reach the sink with at `most` so many of them on."""
        lengths: dict[str, int] = {}
        for sensor, following in self._next_hops(sensors).items():
            lengths[sensor] = 1 + (lengths.get(following, 0) if self._linked else 0)
        return {sensor for sensor, length in lengths.items() if length <= most}

    def needs_relays(self, sensor: str) -> bool:
        """Say whether `sensor` reaches the sink only through others."""
        return self._linked and sensor not in self._near.get(SINK, ())

    def carrying(self, wanted: Iterable[str], among: Collection[str]) -> set[str]:
        """Return those of `wanted` that have a route through `among`, with their relays."""
        next_hops, found = self._next_hops(among), set[str]()
        for sensor in wanted:
            while sensor in next_hops and sensor not in found:
                found.add(sensor)
                sensor = next_hops[sensor]
        return found

    def between(self, sensors: Collection[str]) -> dict[str, tuple[str, ...]] | None:
        """Return the links that are left with only `sensors` and the sink; None with no links."""
        ends = {*sensors, SINK}
        links = {name: tuple(sorted(self._near.get(name, set()) & ends)) for name in sensors}
        return links if self._linked else None

    def _next_hops(self, sensors: Collection[str], leaves: Collection[str] = ()) -> dict[str, str]:
        """Return, for each sensor with a route, the next end on its shortest; nearest first."""
        if not self._linked:
            return dict.fromkeys(sensors, SINK)
        left, front, next_hops = set(sensors), deque([SINK]), {}
        while front:
            end = front.popleft()
            for sensor in sorted(self._near.get(end, set()) & left):
                left.remove(sensor)
                next_hops[sensor] = end
                if sensor not in leaves:
                    front.append(sensor)
        return next_hops

"""Draws links, relays and the sink: where they stand, or else by their hops from the sink."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from statistics import fmean
from typing import TYPE_CHECKING

from ..._testbed import SINK, Testbed, neighbours, on_plane
from ._figure import BLUE, GREEN, GREY, INK, MOST_NAMED, MOST_VECTOR_MARKS, ORANGE, mark

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from slotwatch_scheduler import Schedule

Places = Mapping[str, tuple[float, float]]

_MOST_LINES = 30_000  # more would only hide each other


def positions(testbed: Testbed) -> Places:
    """Return the positions of those sensors that have one, and the sink's."""
    places = {name: sensor.at for name, sensor in testbed.sensors.items() if sensor.at}
    return places | ({SINK: testbed.sink} if testbed.sink else {})


def all_placed(testbed: Testbed) -> bool:
    """Say whether both ends of every link have a position."""
    return len(positions(testbed)) > len(testbed.sensors)


def as_map(axes: "Axes", testbed: Testbed, title: str) -> None:
    """Name the axes on which a testbed's positions are drawn, and give both one scale."""
    x, y = ("metres east", "metres north") if testbed.in_degrees else ("x", "y")
    axes.set(title=title, xlabel=x, ylabel=y)
    axes.set_aspect("equal", adjustable="datalim")


def draw_network(axes: "Axes", testbed: Testbed, schedule: "Schedule | None" = None) -> None:
    """Fill `axes` with the sensors and links of a testbed that has links."""
    axes.margins(0.12)
    if all_placed(testbed):
        draw_sensors(axes, testbed, positions(on_plane(testbed)), schedule)
        as_map(axes, testbed, "Links")
        return
    draw_sensors(axes, testbed, _by_hops(testbed), schedule)
    axes.set(title="Links", xlabel="hops from the sink", yticks=[])
    axes.locator_params("x", integer=True)
    axes.invert_yaxis()


def draw_sensors(
    axes: "Axes", testbed: Testbed, places: Places, schedule: "Schedule | None" = None
) -> None:
    """Draw the sensors that have places, with any links; and what a schedule leaves unused."""
    links, relays, cut_off = testbed.links, set(testbed.relays), set(testbed.cut_off)
    slots_of = _distinct_slots(schedule.slots if schedule else [tuple(testbed.sensors)])
    sensors = {name: at for name, at in places.items() if name in testbed.sensors}
    kinds: dict[tuple[str, str, str], Callable[[str], object]] = {
        ("cut off", "s", ORANGE): lambda name: name in cut_off,
        ("never on", "s", GREY): lambda name: not slots_of[name],
        ("relay", "^", GREEN): lambda name: name in relays,
        ("sensor", "s", BLUE): lambda name: True,
    }
    crowd = len(sensors)
    for style, is_one in kinds.items():
        chosen = {name: sensors.pop(name) for name in list(sensors) if is_one(name)}
        mark(axes, chosen, *style, crowd=crowd)
    if links is None:
        return
    if SINK in places:
        axes.plot(*places[SINK], "*", color=INK, markersize=18, mec="white", label=SINK)
    near = neighbours(links)
    pairs = [(a, b) for a in places for b in near.get(a, ()) if a < b and b in places]
    used = [(places[a], places[b]) for a, b in pairs if not slots_of[a].isdisjoint(slots_of[b])]
    unused = [(places[a], places[b]) for a, b in pairs if slots_of[a].isdisjoint(slots_of[b])]
    _draw_lines(
        axes, unused, "link, ends never on together", GREY, "--" if crowd <= MOST_NAMED else "-"
    )
    _draw_lines(axes, used, "link", GREEN, "-")


def _draw_lines(
    axes: "Axes",
    lines: list[tuple[tuple[float, float], tuple[float, float]]],
    kind: str,
    colour: str,
    dashes: str,
) -> None:
    from matplotlib.collections import LineCollection

    if not lines:
        return
    few = len(lines) <= _MOST_LINES
    drawn = LineCollection(
        lines if few else [],
        colors=colour,
        linewidths=min(1.3, 8 / len(lines) ** 0.4),
        linestyles=dashes,
        label=f"{kind} ({len(lines):,}{'' if few else ', not drawn'})",
        rasterized=len(lines) > MOST_VECTOR_MARKS,
        zorder=1,
    )
    axes.add_collection(drawn, autolim=False)


def _distinct_slots(slots: Iterable[tuple[str, ...]]) -> dict[str, set[int]]:
    """Number the slots that differ, and return those in which each end, or the sink, is on."""
    slots_of = defaultdict[str, set[int]](set)
    for index, on in enumerate(set(slots)):
        for end in (*on, SINK):
            slots_of[end].add(index)
    return slots_of


def _by_hops(testbed: Testbed) -> Places:
    """Lay the sensors out in columns, each near those before it. Any cut off stand to the left."""
    near = neighbours(testbed.links or {})
    places: dict[str, tuple[float, float]] = {}
    column, hops = [SINK], 0
    while column:
        places |= _spread(column, hops)
        heights = defaultdict[str, list[float]](list)
        for end in column:
            for other in near.get(end, ()):
                if other not in places:
                    heights[other].append(places[end][1])
        column, hops = sorted(heights, key=lambda name: fmean(heights[name])), hops + 1
    return places | _spread([name for name in testbed.sensors if name not in places], -1)


def _spread(column: list[str], x: float) -> dict[str, tuple[float, float]]:
    return {name: (x, (row + 0.5) / len(column)) for row, name in enumerate(column)}

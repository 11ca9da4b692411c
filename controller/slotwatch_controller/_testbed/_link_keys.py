"""Reads `links` and `link_range`, and checks that they lead from every target to the sink."""

from collections.abc import Mapping
from typing import Any

from . import _geometry as geometry
from ._lines import Place
from ._links import SINK, connected
from ._model import Point, Testbed
from ._positions import Positions, is_placed
from ._problems import Problems
from ._values import described

KEYS = ("links", "link_range")
LINK_TO_SINK = f"add \"{SINK}\" to the sensor's 'links'"
_MOST_NAMED = 3


def read_sink(document: dict[str, Any], positions: Positions, problems: Problems) -> Point | None:
    """Return the sink's position, if it is given and valid."""
    if isinstance(document.get(SINK), str):
        cause = f"must be a position such as [0, 0]; to join a sensor to the sink, {LINK_TO_SINK}"
        problems.add((SINK,), cause)
        return None
    return None if document.get(SINK) is None else positions.point((SINK,), document[SINK])


def read_links(
    place: Place, table: dict[str, Any], ends: Mapping[str, str], problems: Problems
) -> dict[str, Any]:
    """Return those of a sensor's `KEYS` that are given and valid, and note the others.

    `ends` maps the name of each sensor, and of the sink, to itself.
    """
    found = problems.read_keys(place, table, {"link_range": geometry.sensor_range})
    if found and not is_placed(table):
        cause = (
            "needs the sensor's position, such as at = [4, 1] or 'lat' and 'lon'; or give 'links'"
        )
        problems.add((*place, "link_range"), cause)
    if isinstance(links := table.get("links"), list):
        found["links"] = problems.read_names((*place, "links"), "sensor", links, ends)
    elif links is not None:
        cause = f'must be a list of sensors such as ["cam2", "{SINK}"], not {described(links)}'
        problems.add((*place, "links"), cause)
    return found


def relay_advice(table: dict[str, Any]) -> str:
    """Return what to add to a message that a table lacks coverage, if it may be a relay's."""
    return "" if table.keys().isdisjoint(KEYS) else "; a relay has covers = []"


def check_links(testbed: Testbed, problems: Problems) -> None:
    """Refuse a testbed with links if its sink has no position or its name is taken."""
    if SINK in testbed.sensors:
        cause = "in a testbed with links, this name stands for the sink; rename the sensor"
        problems.add(("sensors", SINK), cause)
    ranged = next((name for name, sensor in testbed.sensors.items() if sensor.link_range), None)
    if ranged is not None and not testbed.sink:
        at = "{ lat = 48.1, lon = 11.5 }" if testbed.in_degrees else "[0, 0]"
        cause = f"needs the sink's position; add one such as sink = {at} at the top of the file"
        problems.add(("sensors", ranged, "link_range"), cause)
    problems.read(("sensors",), lambda _: testbed.links, None)  # there may be too many
    problems.raise_any()


def check_routes(testbed: Testbed, problems: Problems) -> None:
    """Note each target that is covered only by sensors with no route to the sink."""
    if testbed.links is None:
        return
    if not (reached := connected(testbed.links)):
        unseen = f"no connected sensor sees {_named(list(testbed.targets))}"
        remedy = f"add \"{SINK}\" to a sensor's 'links'"
        if testbed.sink:
            remedy = f"give a sensor a 'link_range' that reaches it, or {remedy}"
        place = (SINK,) if testbed.sink else ("sensors",)
        problems.add(place, f"{unseen}: none is linked to the sink; {remedy}")
        return
    seen = set[str]().union(*(testbed.sensors[name].covers for name in reached))
    cut_off: dict[str, list[str]] = {}
    for name, sensor in testbed.sensors.items():
        for target in () if name in reached else sensor.covers:
            if target not in seen:
                cut_off.setdefault(target, []).append(name)
    for target, sensors in cut_off.items():
        problems.add(
            ("targets", target),
            f"no connected sensor sees {described(target)}: {_named(sensors)} cannot reach the "
            "sink, even with every sensor on; add a link or a relay",
        )


def _named(names: list[str]) -> str:
    rest = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(described, names[:_MOST_NAMED])) + rest

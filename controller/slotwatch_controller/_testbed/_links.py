"""Works out which sensors are within link range of each other, and which can reach the sink."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ._limits import MAX_LINKS
from ._values import BadValueError

SINK = "sink"

Links = Mapping[str, tuple[str, ...]]
"""For some ends, the others that they are linked to. Either end may be the one that says so."""

#: Each end's position and range.
_Ends = Mapping[str, tuple[Sequence[float], float]]

_ROUNDING = 1e-9
_MOST_SCANNED = 2000  # so few ends are all compared before scipy has loaded


def links_in_range(ends: _Ends, *, in_degrees: bool) -> Links:
    """Return the links between ends, given each one's position and range. The lesser range counts.

    Raises `BadValueError` if there are too many.
    """
    import numpy as np

    if in_degrees:
        ends = _through_the_earth(ends)
    # By rising range, so that each end has the lesser range of its pairs with those after it.
    names = sorted(ends, key=lambda name: ends[name][1])
    points = [ends[name][0] for name in names]
    places = np.array(points, dtype=float)
    tree = None
    if len(names) > _MOST_SCANNED:
        from scipy.spatial import KDTree

        tree = KDTree(places)
    links, count = {}, 0
    for first, name in enumerate(names[:-1]):
        at, reach = ends[name]
        most = reach * (1 + _ROUNDING)
        if tree is None:
            near = np.flatnonzero(np.linalg.norm(places - at, axis=1) <= most)
        else:
            near = np.array(tree.query_ball_point(at, most, return_sorted=True))
        near = near[near > first]
        if (count := count + len(near)) > MAX_LINKS:
            raise BadValueError(
                f"the link ranges make more than the limit of {MAX_LINKS:,} links; "
                "shorten them or split the testbed"
            )
        # That only proposes. At the very edge, the correctly rounded distance decides.
        sure = np.linalg.norm(places[near] - at, axis=1) <= reach * (1 - _ROUNDING)
        links[name] = tuple(
            names[other]
            for other, inside in zip(near.tolist(), sure.tolist(), strict=True)
            if inside or math.dist(at, points[other]) <= reach
        )
    return links


def _through_the_earth(ends: _Ends) -> _Ends:
    """Return ends on the globe as points in space, and each range as its chord."""
    from slotwatch_scheduler.geometry import EARTH_RADIUS_METRES, directions

    vectors = directions([(lon, lat) for (lon, lat), _ in ends.values()]).tolist()
    arcs = (reach / EARTH_RADIUS_METRES for _, reach in ends.values())
    chords = (2 * math.sin(arc / 2) if arc < math.pi else arc for arc in arcs)
    return dict(zip(ends, zip(vectors, chords, strict=True), strict=True))


def neighbours(links: Links) -> dict[str, list[str]]:
    """Return each end's neighbours, whichever end named the link."""
    near = defaultdict[str, list[str]](list)
    for end, others in links.items():
        near[end] += others
        for other in others:
            near[other].append(end)
    return {end: [n for n in dict.fromkeys(others) if n != end] for end, others in near.items()}


def connected(links: Links) -> set[str]:
    """Return the sensors that reach the sink when all are on."""
    near, reached, front = neighbours(links), {SINK}, [SINK]
    while front:
        found = set(near.get(front.pop(), ())) - reached
        reached |= found
        front += found
    return reached - {SINK}

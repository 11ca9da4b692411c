"""Constraints that are found only once it is known what sensors can give, or what they cost.

With links these are the narrowest separators: see `_separators.py`. Where windows are 1, every
slot holds a whole cover, which may ask more of the batteries than any one target does.
"""

import math
import time
from collections.abc import Iterator

import numpy as np

from ._problem import Problem
from ._rows import Floats, Rows
from ._separators import Separator

#: Capacities are rounded to this many parts of what a target needs.
_PARTS = 2**16
#: Flows are sought for about this many links in all, counting each flow as some more.
_MOST_LINKS, _LINKS_PER_FLOW = 200_000, 3000
#: Covers are sought up to this many entries of coverage, and this many times.
_MOST_ENTRIES, _MOST_COVERS = 2000, 200
#: Weights are whole numbers up to this, which keeps simple ratios exact. HiGHS's bound on the
#: lightest cover is trusted, less the margin.
_HEAVIEST, _MARGIN = 55_440, 0.01


def narrow_separators(problem: Problem, duty: Floats) -> Iterator[Separator]:
    """Yield each urgent target's narrowest separator, if these duties fall short of its window."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    assert problem.links is not None
    links, count = problem.links, len(problem.links)
    # A link enters sensor i at node i, and leaves it at count + i. The flow is from the sink.
    sensors, source, end = np.arange(count - 1), 2 * count - 1, 2 * count
    tails = np.concatenate(([end + 1], sensors, links.owners + count))
    heads = np.concatenate(([source], sensors + count, links.columns))
    urgent = np.lexsort((problem.sensors_of.reduced(np.add, duty), problem.windows))
    for target in urgent[: _MOST_LINKS // (len(links.columns) + _LINKS_PER_FLOW)].tolist():
        seers = problem.sensors_of[target]
        room = np.full(len(tails) + len(seers), _PARTS, np.int32)
        room[1:count] = (duty * problem.windows[target]).clip(0, 1) * _PARTS + 1
        arcs = np.append(tails, seers + count), np.append(heads, np.full(len(seers), end))
        graph = csr_array((room, tuple(np.array(arcs, np.int32))), shape=(end + 2, end + 2))
        result = maximum_flow(graph, end + 1, end)
        if result.flow_value < _PARTS:
            reached = np.zeros(end + 2, np.bool_)
            reached[breadth_first_order(graph - result.flow > 0, source)[0]] = True
            yield target, np.flatnonzero(reached[sensors] & ~reached[sensors + count])


def hours_of_covers(sensors_of: Rows, hours_on: Floats, idling: Floats, seconds: float) -> float:
    """Return a bound on how long these targets can all be seen in every slot.

    To last L hours, a sensor has a duty of at most `hours_on / L - idling`; or any, if its
    `hours_on` is 0. Give the others any weights: the weighted duties add up to no less than the
    lightest cover. Column generation finds the weights that prove most.
    """
    if len(sensors_of) < 2 or len(sensors_of.columns) > _MOST_ENTRIES:
        return math.inf
    from scipy.optimize import LinearConstraint, linprog, milp

    seen = LinearConstraint(sensors_of.matrix(), lb=1)
    drained, deadline = hours_on > 0, time.monotonic() + seconds
    hours, weights = math.inf, 1.0 * drained
    covers: list[Floats] = []
    for _ in range(_MOST_COVERS):
        weights = (weights.clip(0) * drained * _HEAVIEST / weights.max()).round()
        options = {"time_limit": max(deadline - time.monotonic(), 0), "mip_rel_gap": 0}
        lightest = milp(weights, integrality=1, bounds=(0, 1), constraints=seen, options=options)
        if not lightest.success:
            break
        if spent := math.ceil(lightest.mip_dual_bound - _MARGIN) + weights @ idling:
            hours = min(hours, float(weights @ hours_on / spent))
        cover = lightest.x.round() * drained + idling
        if any(np.array_equal(cover, known) for known in covers):
            break
        covers.append(cover)
        master = linprog(hours_on, A_ub=-np.array(covers), b_ub=-np.ones(len(covers)))
        if not master.success or master.fun >= hours * (1 - 1 / _HEAVIEST):
            break
        weights = master.x
    return hours

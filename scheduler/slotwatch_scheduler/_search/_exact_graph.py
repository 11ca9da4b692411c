"""What can be done in one slot with k sensors, in the form that the exact search walks."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, cycle, pairwise
from math import gcd, lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._links import connected_sets
from .._problem import Problem
from .._rows import Integers, Rows

#: With links, the most connected sets of up to k sensors that are listed.
MOST_SETS = 2**14


class Graph(NamedTuple):
    """The targets whose slack is tracked, numbered afresh, and the moves. Sets are bit masks.

    Attributes:
        windows: Each target's window.
        urgency: What each slot that a target has waited adds to the rank of a move that sees it.
        follows_twin: Whether a target is the twin of the one before.
        sees: The targets that each move sees.
        starts: With `targets`, the same as sparse rows.
        marks: The untracked targets that each move sees.
        all_marks: All untracked targets.
        rivals: Targets that compete for sensors.
        rivals_per_slot: The most of those that one move sees.
    """

    windows: Integers
    urgency: Integers
    follows_twin: NDArray[np.bool_]
    sees: Integers
    starts: Integers
    targets: Integers
    marks: Integers
    all_marks: int
    rivals: Integers
    rivals_per_slot: int


@dataclass(frozen=True, eq=False)
class Moves:
    """The choices of k sensors that are worth making.

    Twins are targets with the same window that each have one sensor, all to themselves. It is never
    worse to see the twin that has waited longest, so a move only says how many of them are seen.

    Attributes:
        graph: The moves' effect on the targets.
        choices: Each move's sensors. Among twins, it names the first so many.
        twins: The sensors of each family of twins.
        sensor_count: The number of sensors in the problem.
    """

    graph: Graph
    choices: list[tuple[int, ...]]
    twins: list[list[int]]
    sensor_count: int

    def schedule(self, moves: list[int]) -> Rows:
        """Return a cycle of moves as a schedule, repeated until the twins' turns come round."""
        slots = [self.choices[move] for move in moves]
        laps = lcm(
            *(
                len(family) // gcd(len(family), sum(s in family for on in slots for s in on))
                for family in self.twins
            )
        )
        turns = {
            sensor: turn for family in self.twins for turn in [cycle(family)] for sensor in family
        }
        sensors = [next(turns[s]) if s in turns else s for on in slots * laps for s in on]
        period = len(slots) * laps
        owners = np.arange(period).repeat(len(slots[0]))
        return Rows.from_pairs(owners, np.array(sensors), shape=(period, self.sensor_count))


def list_moves(problem: Problem, k: int, windows: Integers, tracked: NDArray[np.bool_]) -> Moves:
    """List the moves under these windows. An untracked target need only be seen now and then."""
    families = _families(problem, windows, tracked)
    order = [target for family in families for target in family]
    twins = [[int(problem.sensors_of[t][0]) for t in family] for family in families if family[1:]]
    bits = np.zeros(problem.target_count, np.int64)
    bits[order + np.flatnonzero(~tracked).tolist()] = 1 << np.arange(problem.target_count)
    choices, seen = _best_choices(problem.targets_of.sums(bits), _choices(problem, k, twins))
    sees = seen[:, None] >> np.arange(len(order)) & 1
    moves, targets = sees.nonzero()
    rows = Rows.from_pairs(moves, targets, shape=(len(seen), max(1, len(order))))
    competing = np.flatnonzero(np.isin(order, rivals(problem)))
    graph = Graph(
        windows=windows[order],
        urgency=2**20 // windows[order],
        follows_twin=np.array([t != family[0] for family in families for t in family], np.bool_),
        sees=seen & (1 << len(order)) - 1,
        starts=rows.starts,
        targets=rows.columns,
        marks=seen >> len(order),
        all_marks=(1 << problem.target_count - len(order)) - 1,
        rivals=competing,
        rivals_per_slot=int(sees[:, competing].sum(axis=1).max()),
    )
    return Moves(graph, choices, twins, problem.sensor_count)


def rivals(problem: Problem) -> list[int]:
    """Return targets of which no two share a sensor, preferring short windows and few sensors."""
    taken = np.zeros(problem.sensor_count, np.bool_)
    chosen = []
    for target in np.lexsort((problem.sensors_of.sizes, problem.windows)).tolist():
        if not taken[problem.sensors_of[target]].any():
            taken[problem.sensors_of[target]] = True
            chosen.append(target)
    return chosen


def _families(problem: Problem, windows: Integers, tracked: NDArray[np.bool_]) -> list[list[int]]:
    """Group the tracked targets into twins and singletons, by ascending window."""
    alone = problem.sensors_of.sums(problem.targets_of.sizes) == 1
    alone &= problem.links is None  # Routes make such targets differ.
    families = defaultdict(list)
    for target in np.flatnonzero(tracked).tolist():
        families[int(windows[target]), -1 if alone[target] else target].append(target)
    return [families[key] for key in sorted(families)]


def _choices(problem: Problem, k: int, twins: list[list[int]]) -> list[tuple[int, ...]]:
    """Return the sets of k sensors that may be on together. A smaller one would see no more."""
    if problem.links is not None:
        choices = connected_sets(problem.links, k, MOST_SETS)
        assert choices is not None
        return choices
    in_turn = [pair for family in twins for pair in pairwise(family)]
    return [
        on
        for on in combinations(range(problem.sensor_count), min(k, problem.sensor_count))
        if all(first in on for first, second in in_turn if second in on)
    ]


def _best_choices(
    covers: Integers, choices: list[tuple[int, ...]]
) -> tuple[list[tuple[int, ...]], Integers]:
    """Return the choices of sensors that no other outdoes, and the targets that each sees."""
    seen, first = np.unique(
        np.bitwise_or.reduce(covers[np.array(choices)], axis=1), return_index=True
    )
    best = [i for i, targets in enumerate(seen) if (targets & ~seen[i + 1 :]).all()]
    return [choices[i] for i in first[best]], seen[best]

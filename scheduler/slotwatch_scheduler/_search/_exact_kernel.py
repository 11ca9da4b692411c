"""The compiled depth-first walk through the graph of states, in search of a cycle.

A state gives each target's slack: the number of slots within which it must next be seen. Moves may
carry marks, and only a cycle that collects them all counts. Strongly connected components are
merged as the walk goes (Couvreur's emptiness check), so a state is dead only if no such cycle can
be reached from it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._rows import Integers
from ._compiled import compiled, inlined
from ._exact_graph import Graph

PAUSED, CYCLE, NO_CYCLE, FULL = range(4)
# The columns of `Memory.path` and `Memory.roots`, and the entries of `Memory.counts`.
STATE, MOVE, RANK = range(3)
ROOT, INNER_MARKS, ENTRY_MARKS = range(3)
STATES, DEPTH, ROOTS, OPEN, CYCLE_START = range(5)

UNTRIED = 2**62
_LOOK_BACK_SLOTS = 96
LOOK_AHEAD_SLOTS = 48


class Memory(NamedTuple):
    """All that the walk needs in order to resume. States are numbered as they are met."""

    slacks: NDArray[np.int16]
    hashes: NDArray[np.int32]
    dead: NDArray[np.bool_]
    open_states: NDArray[np.int32]
    path: Integers
    roots: Integers
    counts: Integers
    due: Integers


@inlined
def _next_move(graph: Graph, slack: NDArray[np.int16], below: int) -> tuple[int, int]:
    """Return the best move ranked under `below` that sees all that is due, and its rank, or -1.

    A move is the better the more of their windows its targets have waited.
    """
    due = 0
    for target in range(len(slack)):
        due |= (slack[target] == 1) << target
    best, best_rank = -1, -1
    for move in range(len(graph.sees)):
        if due & ~graph.sees[move]:
            continue
        score = 2**19 if graph.marks[move] else 0
        for entry in range(graph.starts[move], graph.starts[move + 1]):
            target = graph.targets[entry]
            score += (graph.windows[target] - slack[target] + 1) * graph.urgency[target]
        rank = score * len(graph.sees) + move
        if best_rank < rank < below:
            best, best_rank = move, rank
    return best, best_rank


@inlined
def _play(graph: Graph, before: NDArray[np.int16], move: int, after: NDArray[np.int16]) -> None:
    """Write the state that the move leads to, with twins in ascending order of slack."""
    for target in range(len(before)):
        slack = graph.windows[target] if graph.sees[move] >> target & 1 else before[target] - 1
        place = target
        while graph.follows_twin[place] and after[place - 1] > slack:
            after[place] = after[place - 1]
            place -= 1
        after[place] = slack


@inlined
def _overloaded(graph: Graph, slack: NDArray[np.int16], due: Integers) -> bool:
    """Tell whether more looks fall due in some stretch of the next slots than fit into it."""
    for slot in range(LOOK_AHEAD_SLOTS):
        due[slot] = 0
    for target in graph.rivals:
        slot = slack[target] - 1
        while slot < LOOK_AHEAD_SLOTS:
            due[slot] += 1
            slot += graph.windows[target]
    spare = 0
    for slot in range(LOOK_AHEAD_SLOTS):
        spare += graph.rivals_per_slot - due[slot]
        if spare < 0:
            break
    return spare < 0


@inlined
def _at_least(slacks: NDArray[np.int16], state: int, other: int) -> bool:
    """Tell whether no target has less slack in `state` than in `other`."""
    target = slacks.shape[1] - 1
    while target >= 0 and slacks[state, target] >= slacks[other, target]:
        target -= 1
    return bool(target < 0)


@inlined
def _repeats(memory: Memory, state: int, most_slots: int) -> bool:
    """Tell whether the latest moves end in a state no worse than they began in, and mark them."""
    start = memory.counts[DEPTH] - 1
    earliest = max(0, start - most_slots)
    while start >= earliest and not _at_least(memory.slacks, state, memory.path[start, STATE]):
        start -= 1
    memory.counts[CYCLE_START] = start
    return bool(start >= earliest)


@inlined
def _find(memory: Memory, table: NDArray[np.int32], state: int) -> int:
    """Return the place in the table that holds this state's equal, or else a free one."""
    slacks, code = memory.slacks, 0
    for target in range(slacks.shape[1]):
        code = (code + slacks[state, target]) * 0x61C88647 & 0x7FFFFFFF
        code ^= code >> 15
    memory.hashes[state] = code
    place = code & (len(table) - 1)
    while table[place] >= 0:
        other = table[place]
        if _at_least(slacks, state, other) and _at_least(slacks, other, state):
            break
        place = (place + 1) & (len(table) - 1)
    return place


@inlined
def _retreat(memory: Memory) -> None:
    """Leave the last state of the path; if it is the root of its component, that is dead."""
    counts = memory.counts
    counts[DEPTH] -= 1
    state = memory.path[counts[DEPTH], STATE]
    if memory.roots[counts[ROOTS] - 1, ROOT] == state:
        counts[ROOTS] -= 1
        while counts[OPEN] and memory.open_states[counts[OPEN] - 1] >= state:
            counts[OPEN] -= 1
            memory.dead[memory.open_states[counts[OPEN]]] = True


@inlined
def _merge(memory: Memory, state: int, marks: int) -> int:
    """Join the components on a loop back to `state`, and return all the marks inside."""
    roots, top = memory.roots, memory.counts[ROOTS] - 1
    while roots[top, ROOT] > state:
        marks |= roots[top, INNER_MARKS] | roots[top, ENTRY_MARKS]
        top -= 1
    memory.counts[ROOTS] = top + 1
    roots[top, INNER_MARKS] |= marks
    return int(roots[top, INNER_MARKS])


@inlined
def _enter(memory: Memory, state: int, marks: int) -> None:
    """Add a new state to the path, as a component of its own."""
    counts = memory.counts
    memory.path[counts[DEPTH], STATE] = state
    memory.path[counts[DEPTH], RANK] = UNTRIED
    memory.roots[counts[ROOTS], ROOT] = state
    memory.roots[counts[ROOTS], INNER_MARKS] = 0
    memory.roots[counts[ROOTS], ENTRY_MARKS] = marks
    memory.open_states[counts[OPEN]] = state
    for count in range(OPEN + 1):
        counts[count] += 1


@compiled
def walk(graph: Graph, memory: Memory, table: NDArray[np.int32], steps: int) -> tuple[int, int]:
    """Try up to `steps` moves, and return the outcome and the number of steps left.

    In a graph without marks, a cycle found is the path's moves from `CYCLE_START` on.
    """
    slacks, path, counts = memory.slacks, memory.path, memory.counts
    for left in range(steps, 0, -1):
        last, new = counts[DEPTH] - 1, counts[STATES]
        if last < 0:
            return NO_CYCLE, left
        if new == len(slacks) or 2 * new >= len(table) or counts[OPEN] == len(path):
            return FULL, left
        before = slacks[path[last, STATE]]
        move, rank = _next_move(graph, before, path[last, RANK])
        if move < 0:
            _retreat(memory)
            continue
        path[last, MOVE], path[last, RANK] = move, rank
        _play(graph, before, move, slacks[new])
        if _overloaded(graph, slacks[new], memory.due):
            continue
        place = _find(memory, table, new)
        known = table[place]
        if known >= 0 and memory.dead[known]:
            continue
        if not graph.all_marks and _repeats(memory, new, _LOOK_BACK_SLOTS if known < 0 else last):
            return CYCLE, left
        if known < 0:
            table[place] = new
            _enter(memory, new, graph.marks[move])
        elif _merge(memory, known, graph.marks[move]) == graph.all_marks:
            return CYCLE, left
    return PAUSED, 0


@compiled
def refill(table: NDArray[np.int32], hashes: NDArray[np.int32]) -> None:
    """Enter the states with these hashes, all but the first, in an empty table."""
    for state in range(1, len(hashes)):
        place = hashes[state] & (len(table) - 1)
        while table[place] >= 0:
            place = (place + 1) & (len(table) - 1)
        table[place] = state

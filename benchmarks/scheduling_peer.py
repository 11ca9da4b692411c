"""OR-Tools CP-SAT as the scheduling benchmark's peer.

It is given our reduced instance and the period of our plan, so it has neither to find. Its clock
runs while the instance is reduced and while it solves, but not while Python builds its model.
"""

import math
import time
from dataclasses import dataclass

from ortools.sat.python import cp_model
from scheduling_cases import Case

from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._reduce import needed_targets, reduce
from slotwatch_scheduler._rows import Rows

WORKERS = 2

# A long period would drown the peer in variables, so it gets a short, highly divisible one instead.
_LONGEST_PERIOD = 120
_SHORT_PERIOD = 24
_COST_STEPS = 10_000


@dataclass(frozen=True)
class PeerResult:
    """The schedule found, if any, its k, and the time taken if that was small enough."""

    slots: list[list[str]] | None = None
    k: int | None = None
    seconds_to_enough: float | None = None


class _StopAtEnough(cp_model.CpSolverSolutionCallback):
    def __init__(self, enough: int) -> None:
        super().__init__()
        self._enough = enough
        self.reached_at: float | None = None

    def on_solution_callback(self) -> None:
        if self.reached_at is None and self.objective_value <= self._enough:
            self.reached_at = time.perf_counter()
            self.stop_search()


def solve(
    case: Case, *, period: int, seconds: float, goal: str = "k", enough: int = 0
) -> PeerResult:
    """Pursue the goal at this period, until the time is up or k is down to `enough`."""
    instance = case.instance()
    started = time.perf_counter()
    problem, names = Problem.of(instance), list(case.covers)
    if goal == "k":
        reduction = reduce(problem)
        problem, names = reduction.problem, [names[sensor] for sensor in reduction.sensors]
    else:
        problem = problem.with_targets(needed_targets(problem))
    reducing_seconds = time.perf_counter() - started
    model, on = _model(problem, period if period <= _LONGEST_PERIOD else _SHORT_PERIOD)
    model.minimize(_objective(model, on, goal, case))
    solver, watcher = cp_model.CpSolver(), _StopAtEnough(enough)
    solver.parameters.num_workers = WORKERS
    solver.parameters.max_time_in_seconds = seconds
    started = time.perf_counter() - reducing_seconds
    if solver.solve(model, watcher) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return PeerResult()
    slots = [[name for name, x in zip(names, slot, strict=True) if solver.value(x)] for slot in on]
    reached = None if watcher.reached_at is None else watcher.reached_at - started
    return PeerResult(slots, case.checked_k(slots), reached)


def _model(problem: Problem, period: int) -> tuple[cp_model.CpModel, list[list[cp_model.IntVar]]]:
    """Return a model with a clause for each window, and its variables by slot and sensor."""
    model = cp_model.CpModel()
    on = [[model.new_bool_var("") for _ in range(problem.sensor_count)] for _ in range(period)]
    if problem.links is not None:
        for slot in on:
            _connect(model, slot, problem.links)
    for target, window in enumerate(problem.windows.tolist()):
        sensors = problem.sensors_of[target].tolist()
        for first in range(period if window < period else 1):
            slots = [on[(first + step) % period] for step in range(min(window, period))]
            model.add_bool_or([slot[sensor] for slot in slots for sensor in sensors])
    return model, on


def _connect(model: cp_model.CpModel, on: list[cp_model.IntVar], links: Rows) -> None:
    """Have the sink send one unit to each sensor that is on, and nothing through the others."""
    most, total = len(on), cp_model.LinearExpr.sum
    arcs = zip(links.owners.tolist(), links.columns.tolist(), strict=True)
    flows = {(start, end): model.new_int_var(0, most, "") for start, end in arcs if end < most}
    for sensor, is_on in enumerate(on):
        near = links[sensor].tolist()
        taken = total([flows[other, sensor] for other in near])
        model.add(taken <= most * is_on)
        model.add(taken - total([flows[sensor, other] for other in near if other < most]) == is_on)


def _objective(
    model: cp_model.CpModel, on: list[list[cp_model.IntVar]], goal: str, case: Case
) -> cp_model.LinearExpr:
    """Return k, the energy drawn, or the greatest share of a battery that is."""
    total = cp_model.LinearExpr.sum
    if goal == "k":
        parts = [total(slot) for slot in on]
    else:
        costs = [case.watts[name] for name in case.covers]
        if goal == "lifetime":
            costs = [case.watts[name] / case.battery_wh.get(name, math.inf) for name in case.covers]
        whole = [round(cost / max(costs) * _COST_STEPS) for cost in costs]
        parts = [cost * total([slot[sensor] for slot in on]) for sensor, cost in enumerate(whole)]
    if goal == "energy":
        return total(parts)
    greatest = model.new_int_var(0, len(on[0]) if goal == "k" else len(on) * _COST_STEPS, "")
    for part in parts:
        model.add(part <= greatest)
    return greatest

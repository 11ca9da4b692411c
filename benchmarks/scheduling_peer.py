"""OR-Tools CP-SAT as the scheduling benchmark's peer.

It is given our reduced instance and the period of our plan, so it has neither to find. Its clock
runs while the instance is reduced and while it solves, but not while Python builds its model.
"""

import time
from dataclasses import dataclass

from ortools.sat.python import cp_model
from scheduling_cases import Case

from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._reduce import reduce

WORKERS = 2

# A long period would drown the peer in variables, so it gets a short, highly divisible one instead.
_LONGEST_PERIOD = 120
_SHORT_PERIOD = 24


@dataclass(frozen=True)
class PeerResult:
    """The least k found, if any, and the time taken to reach the goal, if it was reached."""

    k: int | None
    seconds_to_goal: float | None


class _StopAtGoal(cp_model.CpSolverSolutionCallback):
    def __init__(self, goal: int) -> None:
        super().__init__()
        self._goal = goal
        self.reached_at: float | None = None

    def on_solution_callback(self) -> None:
        if self.reached_at is None and self.objective_value <= self._goal:
            self.reached_at = time.perf_counter()
            self.stop_search()


def solve(case: Case, *, period: int, goal: int, seconds: float) -> PeerResult:
    """Minimise k at this period, until it is down to `goal` or the time is up."""
    instance = case.instance()
    started = time.perf_counter()
    reduction = reduce(Problem.of(instance))
    reducing_seconds = time.perf_counter() - started
    model, on = _model(reduction.problem, period if period <= _LONGEST_PERIOD else _SHORT_PERIOD)
    solver, watcher = cp_model.CpSolver(), _StopAtGoal(goal)
    solver.parameters.num_workers = WORKERS
    solver.parameters.max_time_in_seconds = seconds
    started = time.perf_counter() - reducing_seconds
    if solver.solve(model, watcher) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return PeerResult(None, None)
    every_name = list(case.covers)
    names = [every_name[sensor] for sensor in reduction.sensors]
    slots = [[name for name, x in zip(names, slot, strict=True) if solver.value(x)] for slot in on]
    reached = None if watcher.reached_at is None else watcher.reached_at - started
    return PeerResult(case.checked_k(slots), reached)


def _model(problem: Problem, period: int) -> tuple[cp_model.CpModel, list[list[cp_model.IntVar]]]:
    """Return a model with a clause for each window, and its variables by slot and sensor."""
    model = cp_model.CpModel()
    on = [[model.new_bool_var("") for _ in range(problem.sensor_count)] for _ in range(period)]
    k = model.new_int_var(1, problem.sensor_count, "k")
    for slot in on:
        model.add(cp_model.LinearExpr.sum(slot) <= k)
    for target, window in enumerate(problem.windows.tolist()):
        sensors = problem.sensors_of[target].tolist()
        for first in range(period if window < period else 1):
            slots = [on[(first + step) % period] for step in range(min(window, period))]
            model.add_bool_or([slot[sensor] for slot in slots for sensor in sensors])
    model.minimize(k)
    return model, on

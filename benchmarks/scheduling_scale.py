"""Planning one very large file in a process of its own, so that peak memory is the planner's."""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from scheduling_cases import Case

from slotwatch_controller._testbed import read_testbed
from slotwatch_scheduler import Schedule, plan, verify
from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._reduce import reduce

_REPEATS = 3


@dataclass(frozen=True)
class Measured:
    """A plan and its costs. `stages` is the least CPU time, in seconds, of each linear stage."""

    slots: tuple[tuple[str, ...], ...]
    lower_bound: int
    seconds: float
    peak_bytes: int
    stages: dict[str, float]


def measure(case: Case, *, seconds: float) -> Measured:
    """Save the case, then read and plan it as a user's process would."""
    # A spawned child would start with this process's peak memory as its own.
    context = multiprocessing.get_context("forkserver")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, context) as pool:
        path = Path(folder, "field.json")
        case.write(path)
        return pool.submit(_measure_file, path, seconds).result()


def _measure_file(path: Path, seconds: float) -> Measured:
    instance = read_testbed(path).instance()
    started = time.perf_counter()
    found = plan(instance, time_limit=seconds, seed=0)
    elapsed = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_bytes = peak if sys.platform == "darwin" else peak * 1024
    schedule, bound = found.schedule, found.lower_bound
    del instance, found
    repeats = [_time_stages(path, schedule) for _ in range(_REPEATS)]
    stages = {stage: min(each[stage] for each in repeats) for stage in repeats[0]}
    return Measured(schedule.slots, bound, elapsed, peak_bytes, stages)


def _time_stages(path: Path, schedule: Schedule) -> dict[str, float]:
    started = time.process_time()
    instance = read_testbed(path).instance()
    read = time.process_time()
    reduce(Problem.of(instance))
    reduced = time.process_time()
    verify(instance, schedule)
    verified = time.process_time()
    return {"read": read - started, "reduce": reduced - read, "verify": verified - reduced}

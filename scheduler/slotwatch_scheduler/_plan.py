"""Choosing an algorithm, and verifying and measuring what it gives."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral, Real
from typing import get_args

import numpy as np

from ._budget import minimise_stretch, paper_dual
from ._draft import Draft
from ._errors import OptionError, SchedulerError
from ._instance import Instance
from ._names import quoted
from ._paper import bicriteria, combinatorial, geometric, geometric_dual
from ._polish import polish
from ._power import Power
from ._problem import Problem
from ._result import Algorithm, Goal, Plan, Progress
from ._schedule import Schedule
from ._search import now
from ._stretch import NEVER, measure_gaps, measure_stretch, stretched
from ._survive import survivable
from ._verify import verify

# The time kept back to polish and verify, by the size of the coverage, and its greatest share.
_FINISH_SECONDS_PER_ENTRY = 4e-6
_MOST_FINISH_SHARE = 0.4
# A lower price is the solver's rounding.
_LEAST_PRICE = 1e-6


def plan(
    instance: Instance,
    *,
    algorithm: Algorithm = "best",
    goal: Goal = "k",
    budget: int | None = None,
    stretch: float | None = None,
    survive: int = 0,
    time_limit: float = 10.0,
    seed: int = 0,
    workers: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Return a verified schedule with few sensors on at once.

    Ctrl-C ends the algorithm "best" early, with its best plan so far marked `interrupted`.

    Args:
        instance: The targets and sensors.
        algorithm: "best", or one of the paper's three.
        goal: Make k least; or the "energy" a day; or the "lifetime" of the first battery longest.
        budget: Never have more sensors on than this. If the windows cannot then be met, the
            stretch is made least.
        stretch: Lengthen each window f to floor(stretch × f).
        survive: Meet every window even if any this many sensors die.
        time_limit: In seconds. The paper's algorithms always run to their end.
        seed: Fixes the random choices: a search that ends before its limit gives the same plan.
        workers: How many cores to search on; all by default.
        on_progress: Called with the best so far, as the search goes.

    Raises:
        OptionError: An option is out of range, or makes no sense beside another.
    """
    started = now()
    _check(algorithm, budget, stretch, survive, time_limit, workers)
    _check_goal(instance, goal, algorithm)
    allowed = instance if stretch is None else stretched(instance, stretch)
    problem = Problem.of(allowed)
    finish_seconds = len(problem.sensors_of.columns) * _FINISH_SECONDS_PER_ENTRY * (1 + survive)
    draft = Draft(
        problem=problem,
        power=Power.of(instance),
        goal=goal,
        survive=int(survive),
        seed=seed,
        workers=workers,
        on_progress=on_progress,
        started=started,
        deadline=started + time_limit - min(finish_seconds, time_limit * _MOST_FINISH_SHARE),
    )
    if algorithm != "best":
        _follow_paper(draft, algorithm, budget)
        return _finish(instance, allowed, draft, algorithm, budget)

    # Ctrl-C ends the stage that it strikes, and the next goes on from the best so far.
    interrupted = False
    for stage in (_minimise, _polish):
        try:
            stage(draft, budget)
        except KeyboardInterrupt:
            interrupted = True
            if draft.on is None:
                _solve_somehow(draft, budget)
    try:
        result = _finish(instance, allowed, draft, algorithm, budget)
    except KeyboardInterrupt:
        result, interrupted = _finish(instance, allowed, draft, algorithm, budget), True
    return replace(result, interrupted=interrupted)


def _check(
    algorithm: str,
    budget: int | None,
    stretch: float | None,
    survive: int,
    time_limit: float,
    workers: int | None,
) -> None:
    if algorithm not in get_args(Algorithm):
        names = ", ".join(get_args(Algorithm))
        raise OptionError(f"unknown algorithm {algorithm!r}: choose one of {names}")
    _check_count("survive", survive, least=0)
    if workers is not None:
        _check_count("workers", workers, least=1)
    if not isinstance(time_limit, Real) or not 0 < float(time_limit) < math.inf:
        raise OptionError(f"the time limit must be a number of seconds above 0, not {time_limit!r}")
    if budget is None:
        return
    _check_count("the budget", budget, least=1)
    if stretch is not None:
        raise OptionError(
            "give a budget or a stretch, not both: a budget fixes k and minimises the stretch, "
            "and a stretch does the converse"
        )
    if algorithm not in ("best", "geometric"):
        raise OptionError(
            f"the {algorithm} algorithm cannot keep to a budget: choose best or geometric, "
            "or give a stretch instead"
        )


def _check_goal(instance: Instance, goal: Goal, algorithm: Algorithm) -> None:
    if goal not in get_args(Goal):
        raise OptionError(f"unknown goal {goal!r}: choose one of {', '.join(get_args(Goal))}")
    if algorithm != "best" and (goal != "k" or instance.links is not None):
        unknown = "links" if goal == "k" else f"{goal}, only k"
        raise OptionError(f"the {algorithm} algorithm knows no {unknown}: choose best")
    if goal == "lifetime" and not instance.battery_wh:
        raise OptionError("the goal lifetime needs a battery: add battery_wh to a sensor")
    needed = {"k": {}, "energy": instance.covers, "lifetime": instance.battery_wh}[goal]
    if lacking := [sensor for sensor in needed if sensor not in instance.watts]:
        raise OptionError(
            f"the goal {goal} needs to know what is drawn: add watts to sensor {quoted(lacking)}"
        )


def _check_count(name: str, count: object, *, least: int) -> None:
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < least:
        raise OptionError(f"{name} must be a whole number, {least} or more, not {count!r}")


def _minimise(draft: Draft, budget: int | None) -> None:
    if budget is None:
        draft.minimise_k()
    else:
        minimise_stretch(draft, budget)


def _follow_paper(draft: Draft, algorithm: Algorithm, budget: int | None) -> None:
    if budget is not None:
        paper_dual(draft, budget)
    else:
        survival = survivable(draft.problem, draft.survive)
        if algorithm == "bicriteria":
            # numpy refuses negative seeds.
            draft.on = bicriteria(survival.strict, np.random.default_rng(draft.seed % 2**128))
        else:
            draft.on = (geometric if algorithm == "geometric" else combinatorial)(survival.strict)
        draft.bound(survival, seconds=draft.deadline - draft.started)


def _solve_somehow(draft: Draft, budget: int | None) -> None:
    """Find any schedule quickly, when Ctrl-C came before the search had one."""
    strict = survivable(draft.problem, draft.survive).strict
    draft.on = geometric(strict) if budget is None else geometric_dual(strict, budget)


def _polish(draft: Draft, budget: int | None) -> None:
    assert draft.on is not None
    problem, survive = draft.problem, draft.survive
    if problem.links is not None:
        return
    if budget is None:
        draft.on = polish(survivable(problem, survive).strict, draft.on)
        return
    # No target may be stretched further than it is.
    held = np.maximum(problem.windows, measure_gaps(problem, draft.on, survive))
    on = polish(survivable(replace(problem, windows=held), survive).strict, draft.on)
    # Where `strict` asks for more than survival, it may not have been met to begin with.
    gaps = measure_gaps(problem, on, survive)
    if ((gaps != NEVER) & (gaps <= held)).all():
        draft.on = on


def _finish(
    instance: Instance, allowed: Instance, draft: Draft, algorithm: Algorithm, budget: int | None
) -> Plan:
    """Name, measure and verify the draft's schedule."""
    on, survive = draft.on, draft.survive
    assert on is not None
    sensors, targets = list(instance.covers), list(instance.windows)
    schedule = Schedule([sensors[i] for i in on[slot].tolist()] for slot in range(len(on)))
    windows = gaps = Problem.of(instance).windows
    if budget is not None or allowed is not instance:
        gaps = measure_gaps(draft.problem, on, survive)
    stretch = measure_stretch(windows, gaps)
    if budget is not None:
        allowed = stretched(instance, float(stretch))
    faults = [str(gap) for gap in verify(allowed, schedule, survive=survive)[:1]]
    if faults or schedule.k > (budget or schedule.k):
        raise SchedulerError(
            f"the {algorithm} algorithm made an invalid schedule "
            f"({faults[0] if faults else 'it is over budget'}): "
            "please report this as a fault in slotwatch"
        )

    late = np.argsort(-gaps / windows, kind="stable")[: np.count_nonzero(gaps > windows)]
    prices = draft.prices.round(9)
    dearest = np.argsort(-prices, kind="stable")[: np.count_nonzero(prices >= _LEAST_PRICE)]
    duty = np.bincount(on.columns, minlength=len(sensors)) / len(on)
    hours = draft.power.battery_hours(duty)
    drained = np.argsort(hours, kind="stable")[
        : np.isfinite(hours).sum() * draft.power.knows_lifetime
    ]
    short = np.flatnonzero(draft.problem.sensors_of.sizes <= min(survive, len(sensors)))
    return Plan(
        algorithm=algorithm,
        schedule=schedule,
        lower_bound=int(draft.lower_bound),
        stretch=float(stretch),
        stretched={targets[target]: int(gaps[target]) for target in late.tolist()},
        budget=budget,
        stretch_bound=None if budget is None else float(draft.stretch_bound),
        survive=survive,
        forcing={targets[target]: float(prices[target]) for target in dearest.tolist()},
        duty=dict(zip(sensors, duty.tolist(), strict=True)),
        goal=draft.goal,
        wh_per_day=draft.power.wh_per_day(duty) if draft.power.knows_energy else None,
        battery_hours={sensors[sensor]: float(hours[sensor]) for sensor in drained.tolist()},
        warnings=_warnings([targets[target] for target in short.tolist()], survive),
    )


def _warnings(short: list[str], survive: int) -> tuple[str, ...]:
    if not short:
        return ()
    return (
        f"target {quoted(short)} cannot survive {survive} dead: that takes {survive + 1} sensors. "
        "Each window holds all the sensors that there are; add more to be safe",
    )

"""Choosing an algorithm, and taking a draft through its stages."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ._budget import minimise_stretch, paper_dual, within_budget
from ._detours import detour_seconds, with_detours
from ._draft import Draft
from ._finish import finish
from ._goals import pursue_goal
from ._instance import Instance
from ._losses import losses
from ._options import check_goal, check_options, check_routes
from ._paper import bicriteria, combinatorial, geometric
from ._periods import LONGEST_PERIOD
from ._polish import polish, polish_seconds, seconds_to_keep
from ._power import Power
from ._problem import Problem
from ._result import Algorithm, Goal, Plan, Progress
from ._rota import Strain
from ._rows import Rows
from ._search import Kernel, now, waiting_until
from ._stretch import NEVER, measure_gaps, stretched
from ._survive import survivable

# The time kept back to polish and verify, by the size of the coverage, and its greatest share.
_FINISH_SECONDS_PER_ENTRY = 4e-6
_MOST_FINISH_SHARE = 0.4
# Polishing is cut short at this multiple of the limit, but in no plan that has been this brief.
_OVERRUN, _LEAST_CUT_SECONDS = 1.04, 1.0
# Under a budget, the share of the time that meeting the windows leaves for another goal.
_GOAL_SHARE = 0.4
# As a share of the dearest's: of equally cheap routes, the shortest is taken.
_COST_OF_ANY_SENSOR = 1e-3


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
        seed: Fixes the random choices. Once the search is compiled, one that ends before its limit
            gives the same plan.
        workers: How many cores to search on; all by default.
        on_progress: Called with the best so far, as the search goes.

    Raises:
        OptionError: An option is out of range, or makes no sense beside another.
    """
    started = now()
    check_options(algorithm, budget, stretch, survive, time_limit, workers)
    check_goal(instance, goal, algorithm)
    allowed = instance if stretch is None else stretched(instance, stretch)
    problem = Problem.of(allowed)
    if budget is not None and problem.links is not None:
        check_routes(instance, problem, survive, budget)
    finish_seconds = len(problem.sensors_of.columns) * _FINISH_SECONDS_PER_ENTRY * (1 + survive)
    finish_seconds += seconds_to_keep(problem, time_limit)
    # Under another goal, the schedule from which its search set out is given detours too.
    for_detours = detour_seconds(problem, survive) * (1 if goal == "k" else 2)
    for_detours = min(for_detours, time_limit * _MOST_FINISH_SHARE)
    finish_seconds += for_detours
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
        polish_seconds=polish_seconds(time_limit),
    )
    if algorithm != "best":
        _follow_paper(draft, algorithm, budget)
        return finish(instance, allowed, draft, algorithm, budget)

    # Ctrl-C ends the stage that it strikes, and the next goes on from the best so far.
    interrupted = False
    cut = started + max(time_limit * _OVERRUN - for_detours, _LEAST_CUT_SECONDS)
    for stage in (
        (_minimise, _polish) if goal == "k" else (_minimise, _polish, pursue_goal, _polish)
    ):
        try:
            with waiting_until(cut):
                stage(draft, budget)
        except KeyboardInterrupt:
            interrupted, draft.deadline = True, now()
            if draft.on is None:
                _solve_somehow(draft, budget)
    _add_detours(draft, budget)
    try:
        result = finish(instance, allowed, draft, algorithm, budget)
    except KeyboardInterrupt:
        result, interrupted = finish(instance, allowed, draft, algorithm, budget), True
    if not result.goal_reached and (hindrance := Kernel.hindrance(since=started)):
        result = replace(result, warnings=(*result.warnings, hindrance))
    return replace(result, interrupted=interrupted)


def _minimise(draft: Draft, budget: int | None) -> None:
    if budget is None:
        if draft.goal == "k" and draft.problem.links is not None:
            # With links this takes a programme of its own, for which no time will be left.
            draft.bound_goals(draft.problem.windows)
        draft.minimise_k()
        return
    kept_back = 0 if draft.goal == "k" else draft.seconds_left * _GOAL_SHARE
    draft.deadline -= kept_back
    minimise_stretch(draft, budget)
    draft.deadline += kept_back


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
    if budget is not None or strict.links is not None:
        draft.on = within_budget(strict, budget or strict.sensor_count)
    else:
        draft.on = geometric(strict)


def _polish(draft: Draft, budget: int | None) -> None:
    assert draft.on is not None
    problem, survive = draft.problem, draft.survive
    seconds, longest = draft.polish_seconds, LONGEST_PERIOD
    if for_detours := detour_seconds(problem, survive, draft.on):
        longest = int(len(draft.on) * seconds / for_detours)
    polished = partial(
        polish,
        power=draft.power,
        goal=draft.goal,
        seed=draft.seed,
        seconds=seconds,
        longest=longest,
    )
    if budget is None:
        draft.on = polished(survivable(problem, survive).strict, draft.on)
        return
    # No target may be stretched further than it is.
    held = draft.windows_met()
    on = polished(survivable(replace(problem, windows=held), survive).strict, draft.on)
    # Where `strict` asks for more than survival, it may not have been met to begin with.
    gaps = measure_gaps(problem, on, survive)
    if ((gaps != NEVER) & (gaps <= held)).all():
        draft.on = on


def _add_detours(draft: Draft, budget: int | None) -> None:
    assert draft.on is not None
    problem, power = draft.problem, draft.power
    if problem.links is None or not draft.survive:
        return
    held = draft.windows_met()
    draws = np.nan_to_num(power.watts - power.idle_watts)
    costs = {"k": 0 * draws, "energy": draws, "lifetime": draws / power.battery_wh}[draft.goal]
    costs = costs / (costs.max() or 1) + _COST_OF_ANY_SENSOR
    most_on = budget or problem.sensor_count
    problem = replace(problem, windows=held)

    def rank(on: Rows) -> tuple[bool, float]:
        gaps = budget and any(len(loss.gaps) for loss in losses(problem, on, draft.survive))
        return bool(gaps), Strain(power, draft.goal).figure(on)

    draft.on = with_detours(problem, draft.on, draft.survive, costs, most_on)
    # The search for the goal knew nothing of detours, so its start may be the better with them.
    start = draft.before_goal
    if start and (measure_gaps(problem, start, draft.survive) <= held).all():
        draft.on = min(
            draft.on, with_detours(problem, start, draft.survive, costs, most_on), key=rank
        )

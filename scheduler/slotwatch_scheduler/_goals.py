"""The stage that makes energy least or lifetime longest, once the windows are met."""

import math
from dataclasses import replace

from ._draft import Draft
from ._periods import LONGEST_PERIOD
from ._search import Energy, Lifetime, Pursuit, cores, now, waiting_until
from ._survive import survivable

# Shares of the time that is left: for the bounds, and for what matters after the goal.
_BOUND_SHARE = 0.2
_REST_SHARE = 0.1
_LEAST_BOUND_SECONDS = 0.3
# Detours are added afterwards, at a cost that grows with the number of different slots.
_LONGEST_WITH_DETOURS = 64


def pursue_goal(draft: Draft, budget: int | None) -> None:
    """Improve the draft's schedule for its goal. No target is stretched further than it is."""
    if draft.goal == "k":
        return
    assert draft.on is not None
    draft.before_goal = draft.on
    power, windows = draft.power, draft.windows_met()
    seconds = max(draft.seconds_left * _BOUND_SHARE, _LEAST_BOUND_SECONDS)
    bounds = draft.bound_goals(windows, seconds=seconds)
    problem = survivable(replace(draft.problem, windows=windows), draft.survive).strict
    aim = (
        Energy(problem, power, bounds.wh_per_day or 0)
        if draft.goal == "energy"
        else Lifetime(problem, power, bounds.lifetime_hours or math.inf)
    )
    detours = problem.links is not None and draft.survive
    pursuit = Pursuit(
        problem,
        aim,
        draft.on,
        most_on=min(budget or problem.sensor_count, problem.sensor_count),
        longest=_LONGEST_WITH_DETOURS if detours else LONGEST_PERIOD,
        seed=draft.seed,
    )

    def report() -> None:
        draft.report(int(pursuit.on.sizes.max()), draft.lower_bound)

    try:
        rest = draft.seconds_left * _REST_SHARE
        with waiting_until(draft.deadline):
            pursuit.lower_drain(draft.deadline - rest, draft.workers or cores(), report)
            pursuit.lower_rest(min(draft.deadline, now() + 3 * rest), draft.lower_bound)
    finally:
        draft.on = pursuit.on

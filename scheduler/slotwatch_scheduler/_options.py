"""Checking what `plan` is asked for."""

import math
from numbers import Integral, Real
from typing import get_args

from ._errors import OptionError
from ._instance import Instance
from ._names import quoted
from ._problem import Problem
from ._result import Algorithm, Goal
from ._separators import route_lengths
from ._survive import survivable


def check_options(
    algorithm: str,
    budget: int | None,
    stretch: float | None,
    survive: int,
    time_limit: float,
    workers: int | None,
) -> None:
    """Raise `OptionError` if an option is out of range, or makes no sense beside another."""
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


def check_goal(instance: Instance, goal: Goal, algorithm: Algorithm) -> None:
    """Raise `OptionError` if the instance says too little for the goal, or the algorithm cannot."""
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


def check_routes(instance: Instance, problem: Problem, survive: int, budget: int) -> None:
    """Raise `OptionError` if no route from some target fits in the budget."""
    survival = survivable(problem, survive)
    lengths = route_lengths(survival.strict)
    if (longest := int(lengths.max())) > budget:
        target = list(instance.windows)[survival.strict_origins[lengths.argmax()]]
        raise OptionError(
            f"a look at target {target!r} takes {longest} sensors at once, with the relays: "
            f"raise the budget from {budget} to at least that"
        )


def _check_count(name: str, count: object, *, least: int) -> None:
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < least:
        raise OptionError(f"{name} must be a whole number, {least} or more, not {count!r}")

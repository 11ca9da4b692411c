"""What a user may choose about a plan or a run.

The flags of `plan`, `run` and `demo`, the API's body and the fixture's keywords all come from the
fields here. Only the standard library is imported, because `--help` reads them.
"""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, get_args

from .._errors import InputError

EventMode = Literal["random", "worst", "none"]
# The scheduler names these too, but importing it loads numpy.
Algorithm = Literal["best", "combinatorial", "geometric", "bicriteria"]
PlanGoal = Literal["k", "energy", "lifetime"]

DEFAULT_WAIT_SECONDS = 20.0


class Rule(NamedTuple):
    """The values that an option takes, in words and as a test, and their plain type."""

    wanted: str
    accepts: Callable[[Any], bool]
    plain: Callable[[Any], Any]

    def read(self, value: object) -> Any:
        """Return `value` in its plain type, or raise ValueError that says what is wanted."""
        if not self.accepts(value):
            raise ValueError(f"must be {self.wanted}, not {value!r}")
        return self.plain(value)


class Option(NamedTuple):
    """How one field is spelt, explained and checked."""

    flag: str
    metavar: str | None
    rule: Rule
    help: str
    #: It names a file on the user's machine, so no server takes it.
    local: bool = False


def _number(wanted: str, within: Callable[[Any], bool], *, whole: bool = False) -> Rule:
    def accepts(value: object) -> bool:
        kind = Integral if whole else Real
        return isinstance(value, kind) and not isinstance(value, bool) and within(value)

    return Rule(wanted, accepts, int if whole else float)


def _whole(least: int, most: float = math.inf) -> Rule:
    end = "up" if most == math.inf else f"to {most:,}"
    return _number(f"a whole number from {least} {end}", lambda n: least <= n <= most, whole=True)


def _one_of(literal: object) -> Rule:
    names = get_args(literal)
    return Rule(f"one of {', '.join(names)}", names.__contains__, str)


SECONDS = _number("a number of seconds above 0", lambda seconds: 0 < seconds < math.inf)
_RATIO = _number("a number from 1 up", lambda ratio: 1 <= ratio < math.inf)
_SWITCH = Rule("true or false", lambda value: isinstance(value, bool), bool)
_FILE = Rule("a file's path", lambda value: isinstance(value, str | os.PathLike), Path)


def _option(
    default: object, flag: str, metavar: str | None, rule: Rule, help: str, *, local: bool = False
) -> Any:
    return field(default=default, metadata={"option": Option(flag, metavar, rule, help, local)})


@dataclass(frozen=True, kw_only=True)
class PlanOptions:
    """The options of planning. Making one checks it, and raises InputError."""

    slot_seconds: float | None = _option(
        None, "--slot", "SECONDS", SECONDS, "The length of a slot, in place of the testbed's own."
    )
    algorithm: Algorithm = _option(
        "best",
        "--algorithm",
        "NAME",
        _one_of(Algorithm),
        f"How to plan: {', '.join(get_args(Algorithm))}.",
    )
    goal: PlanGoal = _option(
        "k",
        "--goal",
        "k|energy|lifetime",
        _one_of(PlanGoal),
        "The fewest sensors on at once, the least energy, or the longest life of the batteries.",
    )
    budget: int | None = _option(
        None,
        "--budget",
        "K",
        _whole(1),
        "Never have more than K sensors on; if need be, stretch the windows as little as possible.",
    )
    stretch: float | None = _option(
        None, "--stretch", "B", _RATIO, "Let every window be up to B times as long."
    )
    survive: int = _option(
        0, "--survive", "N", _whole(0), "Meet every window even if any N sensors die."
    )
    time_limit: float = _option(
        10.0,
        "--time-limit",
        "SECONDS",
        SECONDS,
        "How long to search; it ends sooner once the plan is proven optimal.",
    )
    seed: int | None = _option(
        None, "--seed", "N", _whole(0, 2**63 - 1), "The same seed makes the same choices."
    )

    def __post_init__(self) -> None:
        described = self.described()
        for name, value in self.given().items():
            try:
                object.__setattr__(self, name, described[name].rule.read(value))
            except ValueError as error:
                raise InputError(f"{name} {error}") from None

    @classmethod
    def described(cls) -> dict[str, Option]:
        """Return each field's description, by its name."""
        return {each.name: each.metadata["option"] for each in fields(cls)}

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        """Return the options with these values by name. None leaves an option at its default."""
        return cls(**{name: value for name, value in values.items() if value is not None})

    def given(self) -> dict[str, Any]:
        """Return, by name, the values that are not the defaults."""
        return {
            each.name: value
            for each in fields(self)
            # The types tell 0 from False, which is to be refused.
            if (value := getattr(self, each.name)) != each.default
            or type(value) is not type(each.default)
        }

    def flags(self) -> list[str]:
        """Return the words of a command line that gives these options."""
        words, described = [], self.described()
        for name, value in self.given().items():
            flag = described[name].flag
            if isinstance(value, bool):
                words.append(flag if value else f"--no-{flag[2:]}")
            else:
                words.append(f"{flag}={value}")
        return words


@dataclass(frozen=True, kw_only=True)
class RunOptions(PlanOptions):
    """The options of a run. With the events "none" and no slots, it has no end."""

    slots: int | None = _option(None, "--slots", "N", _whole(1, 10**9), "How many slots to run.")
    events: EventMode = _option(
        "random",
        "--events",
        "random|worst|none",
        _one_of(EventMode),
        "At random, in the schedule's widest gaps, or with no LEDs.",
    )
    schedule: Path | None = _option(
        None, "--schedule", "FILE", _FILE, "Run this schedule, valid or not.", local=True
    )
    horizon_seconds: float = _option(
        120.0, "--horizon", "SECONDS", SECONDS, "How far ahead commands travel."
    )
    wait_seconds: float | None = _option(
        None,
        "--wait",
        "SECONDS",
        SECONDS,
        f"How long to wait for the rig; else {DEFAULT_WAIT_SECONDS:g}, or a server's own --wait.",
    )
    replan: bool = _option(
        True, "--replan", None, _SWITCH, "Have other cameras cover for one that is lost."
    )

    @property
    def endless(self) -> bool:
        """Whether the run is to play until it is stopped."""
        return self.events == "none" and self.slots is None

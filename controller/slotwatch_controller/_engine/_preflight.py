"""The preflight: LEDs flash coded patterns, and each camera learns its targets from them."""

import math
from collections.abc import Collection, Iterable
from itertools import groupby

from slotwatch_protocol import Edge, Grid, Learnt, Lesson, Result

from .._model import RunSpec
from ._fitness import listed

Spans = tuple[tuple[int, int], ...]

#: A picture is asked for in mid-slot, so one much older may show the slot before.
_MAX_LAG_SLOTS = 0.4


class Preflight:
    """The patterns of one testbed, and what to make of the results."""

    def __init__(self, spec: RunSpec) -> None:
        self._spec = spec
        # No LED gets all zeros or all ones: any light that simply blinks could spell those.
        self._codes = {target: code for code, target in enumerate(spec.ledpis, start=1)}
        self._bits = (len(self._codes) + 1).bit_length()
        self._lesson = Lesson(bits=self._bits, codes={})
        self.patterns = self._lesson.patterns

    def lesson(self, sensor: str) -> Lesson:
        """Return what `sensor` is told. In a survey, any LED may turn out to be its own."""
        if self._spec.purpose == "preflight":
            return Lesson(bits=self._bits, codes=self._codes)
        return Lesson(bits=self._bits, codes={t: self._codes[t] for t in self._spec.covers[sensor]})

    def spans(self, target: str) -> Spans:
        """Return the first and last pattern of each time that the LED of `target` is lit."""
        code = self._codes[target]
        groups = groupby(range(self.patterns), lambda pattern: self._lesson.lights(pattern, code))
        return tuple((lit[0], lit[-1]) for lit in (list(group) for on, group in groups if on))

    def interruptions(
        self, grid: Grid, results: Iterable[tuple[str, Result]], *, excused: Collection[str] = ()
    ) -> list[str]:
        """Return why this attempt proves nothing and must be repeated; nothing, if it is sound."""
        problems = self.problems(grid, results)
        return [f"{device}: {problems[device]}" for device in problems if device not in excused]

    def problems(self, grid: Grid, results: Iterable[tuple[str, Result]]) -> dict[str, str]:
        """Return, for each device that did not do its part of an attempt, what went wrong."""
        problems = dict.fromkeys(self._spec.cameras, "it did not finish")
        punctual = set()
        for device, result in results:
            if isinstance(result, Learnt) and device in problems:
                problems[device] = result.problem or ""
            elif isinstance(result, Edge) and _is_punctual(result, grid):
                punctual.add((device, result.target, result.slot, result.lit))
        for target, ledpi in self._spec.ledpis.items():
            for first, last in self.spans(target):
                if not {(ledpi, target, first, True), (ledpi, target, last + 1, False)} <= punctual:
                    problems[ledpi] = f"the LED of {target} was not switched on time"
        return {device: problem for device, problem in problems.items() if problem}

    def targets_seen(self, learnt: Learnt) -> tuple[str, ...]:
        """Return the targets whose codes a camera found, in the testbed's order."""
        codes = set(learnt.codes)
        return tuple(target for target, code in self._codes.items() if code in codes)

    def falls_short(self, sensor: str, learnt: Learnt) -> bool:
        """Say whether a camera missed one of its LEDs; or in a survey, found none at all."""
        seen = self.targets_seen(learnt)
        if self._spec.purpose == "preflight":
            return bool(self._codes) and not seen
        return not set(self._spec.covers.get(sensor, ())) <= set(seen)

    def objection(
        self, results: Iterable[tuple[str, Result]], *, excused: Collection[str] = ()
    ) -> str | None:
        """Return why, by the results of a sound attempt, the run must not go on."""
        learnt = {device: r for device, r in results if isinstance(r, Learnt)}
        differences: list[str] = []
        laggards = []
        for sensor, covered in self._spec.covers.items():
            if sensor in excused or sensor in self._spec.relays:
                continue
            seen = self.targets_seen(learnt[sensor])
            differences += (f"{sensor} {how}" for how in disagreements(covered, seen))
            if lag := excess_lag(learnt[sensor], self._spec.slot_seconds):
                laggards.append(f"{sensor} {lag}")
        if differences:
            return (
                f"the rig is not as the testbed says: {listed(differences, '; ')}. "
                "Mend the rig, or have `slotwatch calibrate` find who sees what"
            )
        return listed(laggards, "; ") or None


def disagreements(claimed: Collection[str], seen: Collection[str]) -> list[str]:
    """Return how what a camera sees differs from what the testbed claims for it."""
    found = []
    if unseen := [target for target in claimed if target not in seen]:
        found.append(f"does not see {listed(unseen)}")
    if unclaimed := [target for target in seen if target not in claimed]:
        found.append(f"sees {listed(unclaimed)}, which it is not said to cover")
    return found


def excess_lag(learnt: Learnt, slot_seconds: float) -> str | None:
    """Say what is wrong, if a camera's pictures are too old for slots of this length."""
    if learnt.lag_seconds <= _MAX_LAG_SLOTS * slot_seconds:
        return None
    needed_seconds = math.ceil(10 * learnt.lag_seconds / _MAX_LAG_SLOTS) / 10
    return (
        f"lags by {learnt.lag_seconds:.2f} s, which is too much for slots of {slot_seconds:g} s; "
        f"use slots of {needed_seconds:g} s or more, or a quicker camera"
    )


def _is_punctual(edge: Edge, grid: Grid) -> bool:
    if edge.slot is None:
        return False
    return abs(edge.at.time - grid.boundary(edge.slot)) + edge.at.error <= grid.slot_seconds / 4

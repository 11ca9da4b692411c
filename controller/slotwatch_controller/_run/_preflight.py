"""The preflight: LEDs flash coded patterns, and each camera learns its targets from them."""

from collections.abc import Iterable
from itertools import groupby

from slotwatch_protocol import Edge, Grid, Learnt, Lesson, Result

from .._spec import RunSpec
from ._fitness import listed

Spans = tuple[tuple[int, int], ...]


class Preflight:
    """The patterns of one testbed, and what to make of the results."""

    def __init__(self, spec: RunSpec) -> None:
        self._spec = spec
        # No LED gets all zeros or all ones: any light that simply blinks could spell those.
        self._codes = {target: code for code, target in enumerate(spec.ledpis, start=1)}
        self._bits = (len(self._codes) + 1).bit_length()
        self.patterns = Lesson(bits=self._bits, codes={}).patterns

    def lesson(self, sensor: str) -> Lesson:
        """Return what `sensor` is told."""
        return Lesson(bits=self._bits, codes={t: self._codes[t] for t in self._spec.covers[sensor]})

    def spans(self, target: str) -> Spans:
        """Return the first and last pattern of each time that the LED of `target` is lit."""
        code = self._codes[target]
        groups = groupby(range(self.patterns), lambda pattern: Lesson.lights(pattern, code))
        return tuple((lit[0], lit[-1]) for lit in (list(group) for on, group in groups if on))

    def interruptions(self, grid: Grid, results: Iterable[tuple[str, Result]]) -> list[str]:
        """Return why this attempt proves nothing and must be repeated; nothing, if it is sound."""
        problems = dict.fromkeys(self._spec.covers, "it did not finish")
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
        return [f"{device}: {problem}" for device, problem in problems.items() if problem]

    def disagreements(self, results: Iterable[tuple[str, Result]]) -> list[str]:
        """Return where the testbed file and the pictures of a sound attempt disagree."""
        seen = {device: set(r.codes) for device, r in results if isinstance(r, Learnt)}
        return [
            f"{sensor} does not see {listed(unseen)}"
            for sensor, covered in self._spec.covers.items()
            if (unseen := [target for target in covered if self._codes[target] not in seen[sensor]])
        ]


def _is_punctual(edge: Edge, grid: Grid) -> bool:
    if edge.slot is None:
        return False
    return abs(edge.at.time - grid.boundary(edge.slot)) + edge.at.error <= grid.slot_seconds / 4

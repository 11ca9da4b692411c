"""Figure 2's points: the mean k of each method over the draws."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from ._draws import Outcome


@dataclass(frozen=True, kw_only=True)
class Point:
    """The draws of one distribution and δ."""

    distribution: str
    delta: int
    draws: int
    mean_k: dict[str, float]
    bicriteria_valid: int

    def share(self, method: str) -> float:
        """Return a method's mean k over Base_random's, which is how the paper compares them."""
        return self.mean_k[method] / self.mean_k["base_random"]


def means(outcomes: Iterable[Outcome]) -> list[Point]:
    """Return the points, in the order of their first outcomes."""
    groups = defaultdict[tuple[str, int], list[Outcome]](list)
    for outcome in outcomes:
        groups[outcome.draw.distribution, outcome.draw.delta].append(outcome)
    return [
        Point(
            distribution=distribution,
            delta=delta,
            draws=len(group),
            mean_k={method: fmean(each.k[method] for each in group) for method in group[0].k},
            bicriteria_valid=sum(each.bicriteria_valid for each in group),
        )
        for (distribution, delta), group in groups.items()
    ]

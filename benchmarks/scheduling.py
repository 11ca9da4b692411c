"""Measure `plan` against its targets, with OR-Tools CP-SAT as the peer in the same run.

    python benchmarks/scheduling.py [FOLDER] [--only SECTION ...]

FOLDER may hold pinwheel.csv (columns `windows`, `optimal_k`) and the subfolders paper-scale, large,
set-cover, set-cover-large, connected and lifetime, each of JSON testbed files and perhaps a
reference.csv (`file`, `best_known`, `published`; for lifetime, `best_known_hours`, `bound_hours`).
Without it, instances of each kind are drawn. Both solvers are timed by the wall clock from an
`Instance` in memory, with libraries warm. The exit status is 1 if a target is missed.
"""

import argparse
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import scheduling_peer
import scheduling_scale
from scheduling_cases import Case, draw_cases, large_field, read_cases

from slotwatch_scheduler import Goal, Progress, plan
from slotwatch_scheduler._search._precompile import precompile

SECONDS = {"paper-scale": 1, "set-cover-large": 30, "scale": 60} | dict.fromkeys(
    ("large", "set-cover", "pinwheel", "connected", "lifetime", "energy"), 10
)
PEER_SECONDS = 10
_ROUNDING = 1e-6  # reference values have six figures

Targets = Iterator[tuple[bool, str]]
"""Whether each target is met, and the figures that say so."""


@dataclass(frozen=True)
class Result:
    """Our plan for one case, after an independent check."""

    case: Case
    k: int
    lower_bound: int
    optimal: bool
    period: int
    seconds_to_k: float
    seconds: float

    def __str__(self) -> str:
        return (
            f"  {self.case.name:28} k {self.k:3}  bound {self.lower_bound:3}  "
            f"known {self.case.best_known or '-':>3}  {'proven' if self.optimal else '':6}  "
            f"period {self.period:3}  at {self.seconds_to_k:6.3f} s of {self.seconds:6.3f}"
        )


def run(case: Case, seconds: float) -> Result:
    """Plan a case, noting on our own clock when each k is first reported."""
    instance = case.instance()
    reached_at: dict[int, float] = {}

    def note(progress: Progress) -> None:
        reached_at.setdefault(progress.k, time.perf_counter())

    started = time.perf_counter()
    found = plan(instance, time_limit=seconds, seed=0, on_progress=note)
    ended = time.perf_counter()
    k = case.checked_k(found.schedule.slots)
    if found.lower_bound > min(k, case.best_known or k):
        raise SystemExit(f"{case.name}: the lower bound {found.lower_bound} is false")
    to_k = reached_at.get(k, ended) - started
    return Result(
        case, k, found.lower_bound, found.optimal, found.schedule.period, to_k, ended - started
    )


def race(cases: list[Case], seconds: float) -> Iterator[tuple[Result, scheduling_peer.PeerResult]]:
    """Plan each case, then let the peer try for the same k."""
    for case in cases:
        ours = run(case, seconds)
        peer = scheduling_peer.solve(case, period=ours.period, enough=ours.k, seconds=PEER_SECONDS)
        when = (
            "after its limit"
            if peer.seconds_to_enough is None
            else f"at {peer.seconds_to_enough:.3f} s"
        )
        print(f"{ours}  | CP-SAT k {peer.k or '-':>3} {when}", flush=True)
        yield ours, peer


def paper_scale(cases: list[Case], seconds: float) -> Targets:
    """The paper's own size: the least k, mostly proven, and far sooner than the peer."""
    results = list(race(cases, seconds))
    total, bounds = sum(r.k for r, _ in results), sum(r.lower_bound for r, _ in results)
    if all(case.best_known for case in cases):
        known = sum(case.best_known or 0 for case in cases)
        yield total <= known, f"sum of k {total}, at most {known}; the bounds add up to {bounds}"
    else:
        print(f"  sum of k {total}; the bounds add up to {bounds}")
    proven, wanted = sum(r.optimal for r, _ in results), math.ceil(len(cases) * 17 / 20)
    yield proven >= wanted, f"{proven} of {len(cases)} proven optimal, at least {wanted}"
    ours = median(r.seconds_to_k for r, _ in results)
    # A peer that never gets there is charged only its limit.
    theirs = median(peer.seconds_to_enough or PEER_SECONDS for _, peer in results)
    figures = f"{ours * 1000:.1f} ms against CP-SAT's {theirs * 1000:.1f} ms"
    yield ours <= theirs / 10, f"median time to k {figures}: {ours / theirs:.3f}, at most 0.1"


def large(cases: list[Case], seconds: float) -> Targets:
    """Ten times the paper's size: the best k known, and below the peer's."""
    for ours, peer in list(race(cases, seconds)):
        name, known = ours.case.name, ours.case.best_known
        if known:
            yield ours.k <= known, f"{name}: k {ours.k}, at most {known}"
        yield ours.k < (peer.k or math.inf), f"{name}: k {ours.k}, below CP-SAT's {peer.k}"


def set_cover(cases: list[Case], seconds: float) -> Targets:
    """Every window is 1: the best published k."""
    results = _run_all(cases, seconds)
    if compared := [r.k <= r.case.best_known for r in results if r.case.best_known]:
        yield all(compared), f"{sum(compared)} of {len(compared)} at the best known k"


def set_cover_large(cases: list[Case], seconds: float) -> Targets:
    """Set covers whose records took long searches: within one sensor or 1% of each."""
    for ours in _run_all(cases, seconds):
        if record := ours.case.best_known:
            most = math.floor(max(record + 1, 1.01 * record))
            yield ours.k <= most, f"{ours.case.name}: k {ours.k}, at most {most}; record {record}"


def pinwheel(cases: list[Case], seconds: float) -> Targets:
    """A sensor to each target: the least k over all periods, and proven."""
    solved = [r.optimal and r.case.best_known in (r.k, None) for r in _run_all(cases, seconds)]
    yield all(solved), f"{sum(solved)} of {len(solved)} optimal and proven"


def connected(cases: list[Case], seconds: float) -> Targets:
    """With links: the best k known in sum, and nowhere above a published k or the peer's."""
    results = list(race(cases, seconds))
    total = sum(ours.k for ours, _ in results)
    if all(case.best_known for case in cases):
        known = sum(case.best_known or 0 for case in cases)
        yield total <= known, f"sum of k {total}, at most {known}"
    below = [r.k <= int(k) for r, _ in results if (k := r.case.reference.get("published"))]
    if below:
        yield all(below), f"{sum(below)} of {len(below)} at or below the published k"
    below = [ours.k <= (peer.k or math.inf) for ours, peer in results]
    yield all(below), f"{sum(below)} of {len(below)} at or below CP-SAT's k"


def lifetime(cases: list[Case], seconds: float) -> Targets:
    """Hours until the first battery is empty: near the bound, or else the best known."""
    for case in cases:
        ours, bound, theirs = _pursue(case, "lifetime", seconds)
        # Some bounds are out of reach, as the best known values show.
        near = 0.97 * float(case.reference.get("bound_hours", 0))
        wanted = max(min(near, case.best_known or near), theirs or 0)
        figures = (
            f"{ours:.6g} h, at least {wanted:.6g}; bound {bound:.6g}; CP-SAT {theirs or 0:.6g}"
        )
        yield ours >= wanted * (1 - _ROUNDING), f"{case.name}: {figures}"


def energy(cases: list[Case], seconds: float) -> Targets:
    """Watt-hours a day, with unequal draws: no more than the peer's."""
    for case in cases:
        ours, bound, theirs = _pursue(case, "energy", seconds)
        theirs = theirs or math.inf
        figures = f"{ours:.6g} Wh, {ours / bound:.3f} of its bound; CP-SAT {theirs:.6g}"
        yield ours <= theirs * (1 + _ROUNDING), f"{case.name}: {figures}"


def _pursue(case: Case, goal: Goal, seconds: float) -> tuple[float, float, float | None]:
    """Return our figure for the goal, our bound, and the peer's figure if it has one."""
    found = plan(case.instance(), goal=goal, time_limit=seconds, seed=0)
    peer = scheduling_peer.solve(
        case, goal=goal, period=found.schedule.period, seconds=PEER_SECONDS
    )
    ours = case.figure(goal, found.schedule.slots)
    theirs = case.figure(goal, peer.slots) if peer.slots else None
    if goal == "energy":
        bound = found.wh_per_day_bound or 0
        beyond = bound / min(ours, theirs or ours)
    else:
        bound = found.lifetime_bound_hours or math.inf
        beyond = max(ours, theirs or 0, case.best_known or 0) / bound
    if beyond > 1 + _ROUNDING:
        raise SystemExit(f"{case.name}: the bound {bound} is false")
    return ours, bound, theirs


def _run_all(cases: list[Case], seconds: float) -> list[Result]:
    results = []
    for case in cases:
        results.append(run(case, seconds))
        print(results[-1], flush=True)
    return results


def scale(targets: int, seconds: float, seed: int) -> Targets:
    """A hundred times the paper's size: near the bound, in little memory, and linear."""
    tenth = scheduling_scale.measure(
        large_field(targets // 10, "exponential", seed), seconds=seconds / 10
    )
    case = large_field(targets, "exponential", seed)
    whole = scheduling_scale.measure(case, seconds=seconds)
    k, bound = case.checked_k(whole.slots), whole.lower_bound
    print(f"  {case.name}: period {len(whole.slots)}, planned in {whole.seconds:.1f} s")
    for stage, cost in whole.stages.items():
        print(f"  {stage:6} {cost:.3f} s of CPU, and {tenth.stages[stage]:.3f} s for a tenth")
    yield k <= 1.04 * bound, f"k {k} is {k / bound:.3f} of the bound {bound}, at most 1.04"
    yield whole.peak_bytes <= 2e9, f"peak memory {whole.peak_bytes / 1e9:.2f} GB, at most 2"
    ratio = sum(whole.stages.values()) / sum(tenth.stages.values())
    yield ratio <= 15, f"read, reduce and verify take {ratio:.1f} times a tenth's, at most 15"


def _warm_up() -> None:
    """Load and compile both solvers on an instance that is not measured."""
    case = large_field(2000, "exponential", seed=2**31)
    precompile()
    run(case, 3)
    scheduling_peer.solve(case, period=2, enough=len(case.covers), seconds=1)


def main() -> int:
    """Run the chosen sections and return the exit status."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="+", choices=SECONDS, default=list(SECONDS))
    parser.add_argument("--seed", type=int, default=0, help="for drawn instances")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth case")
    parser.add_argument("--time-limit", type=float, metavar="S", help="replaces each section's")
    parser.add_argument("--scale-targets", type=int, default=100_000, metavar="N")
    options = parser.parse_args()
    judges = {
        "paper-scale": paper_scale,
        "large": large,
        "set-cover": set_cover,
        "set-cover-large": set_cover_large,
        "pinwheel": pinwheel,
        "connected": connected,
        "lifetime": lifetime,
        "energy": energy,
    }
    cases = {}
    for section in (section for section in options.only if section in judges):
        folder = options.folder
        found = read_cases(folder, section) if folder else draw_cases(section, options.seed)
        cases[section] = list(found)[:: max(options.every, 1)]
        if not cases[section]:
            parser.error(f"{folder} has no {section} instances: add them, or choose with --only")
    _warm_up()
    missed = 0
    for section in options.only:
        seconds = options.time_limit or SECONDS[section]
        print(f"{section}, {seconds:g} s each", flush=True)
        if section == "scale":
            targets = scale(options.scale_targets, seconds, options.seed)
        else:
            targets = judges[section](cases[section], seconds)
        for met, figures in targets:
            print(f"{'met' if met else 'MISSED':6} {figures}", flush=True)
            missed += not met
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())

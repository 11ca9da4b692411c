"""Time `slotwatch plan FILE` from the start of its process to its exit.

    python benchmarks/command.py [FOLDER] [--only wait first small limit]

wait    On instances of the paper's size that we prove, beside the release 0.1.0 (from git's
        history) and `cp_sat_plan.py`, in turns, with every cache warm.
first   The very first run, with no machine code and no bytecode of either version's own.
small   Testbeds of ten cameras, with no machine code.
limit   How far the command runs past --time-limit, once it has read the file.

FOLDER is as for scheduling.py; without it, instances are drawn. Every schedule is checked. The
exit status is 1 if a target is missed.
"""

import argparse
import json
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from command_versions import Version, timed
from scheduling_cases import Case, draw_cases, read_case, read_cases

from slotwatch_scheduler._search._precompile import precompile

RELEASE = "8c4fbc3"
LIMIT_SECONDS = 10
#: An instance counts as proven if that takes no longer than this.
PROOF_SECONDS = 5

Targets = Iterator[tuple[bool, str]]
"""Whether each target is met, and the figures that say so."""


class Bench:
    """The sections. Each yields its targets."""

    def __init__(self, folder: Path | None, work: Path, repeats: int) -> None:
        self._folder, self._work, self._repeats = folder, work, repeats
        self._ours, self._release = Version.of_checkout(), Version.of_commit(RELEASE, work)

    def wait(self) -> Targets:
        """Compare the waits, as the sum over instances of each one's least time."""
        rows, total_k = [], 0
        for number, (case, file) in enumerate(self._files("paper-scale")):
            plan = self._ours.plan(file, "--time-limit", PROOF_SECONDS)[1]
            total_k += case.checked_k(plan["slots"])
            if number == 0:
                self._release.plan(file)  # which fills its caches
            if plan["optimal"]:
                rows.append(row := self._race(case, file, plan))
                print(f"  {case.name:28}", *(f"{seconds:6.2f}" for seconds in row), flush=True)
        print(f"  k adds up to {total_k}; {len(rows)} proven. Seconds: ours, the release, CP-SAT")
        ours, *others = zip(*rows, strict=True)
        for name, theirs, most in zip((RELEASE, "CP-SAT"), others, (2 / 3, 1 / 2), strict=True):
            ratios = [mine / other for mine, other in zip(ours, theirs, strict=True)]
            yield (
                max(sum(ours) / sum(theirs), median(ratios)) <= most,
                f"median {median(ours):.2f} s against {name}'s {median(theirs):.2f}: ratio "
                f"{sum(ours) / sum(theirs):.2f} in sum, {median(ratios):.2f} in the median and "
                f"{max(ratios):.2f} at worst; target {most:.2f}",
            )

    def first(self) -> Targets:
        """Compare first runs, on the first instance that is proven."""
        files = (file for _, file in self._files("paper-scale"))
        file = next(f for f in files if self._ours.plan(f, "--time-limit", 1)[1]["optimal"])
        seconds = []
        for version in (self._ours, self._release):
            with version.fresh() as fresh:
                seconds.append(fresh.plan(file)[0])
        ours, theirs = seconds
        yield ours <= theirs / 2, f"{ours:.2f} s against {RELEASE}'s {theirs:.2f}; target half"

    def small(self) -> Targets:
        """Hold each kind of small testbed to half of the time that compiling one kernel takes."""
        with self._ours.fresh() as fresh:
            compiling = fresh.seconds_to_compile()
        for keys, goal in (((), "k"), (("links",), "k"), (("power",), "lifetime")):
            seconds = []
            for seed in range(3):
                with self._ours.fresh(bytecode=True) as fresh:
                    seconds.append(fresh.plan(self._room(keys, seed), "--goal", goal)[0])
            yield (
                median(seconds) <= compiling / 2,
                f"geometry{''.join(f' and {key}' for key in keys)}: {median(seconds):.2f} s in the "
                f"median, {max(seconds):.2f} at worst; one kernel compiles in {compiling:.1f}",
            )

    def limit(self) -> Targets:
        """Run the largest instance of each kind to its limit, with and without machine code."""
        runs = [(self._dense_site(), "k")]
        for section, goal in (("connected", "k"), ("lifetime", "lifetime")):
            sized = ((sum(map(len, c.covers.values())), f) for c, f in self._files(section))
            runs.append((max(sized)[1], goal))
        for file, goal in runs:
            options = "--goal", goal, "--time-limit", LIMIT_SECONDS
            reading = self._ours.seconds_to_read(file)
            with self._ours.fresh(bytecode=True) as fresh:
                cold, cold_plan = fresh.plan(file, *options)
            warm, plan = self._ours.plan(file, *options)
            case = read_case(file)
            yield (
                max(warm, cold) - reading <= 1.15 * LIMIT_SECONDS,
                f"{file.stem}: {warm - reading:.1f} s ({goal} {case.figure(goal, plan['slots']):g})"
                f", and {cold - reading:.1f} with no machine code "
                f"({case.figure(goal, cold_plan['slots']):g}), after {reading:.1f} to start and "
                f"read; target {1.15 * LIMIT_SECONDS:g}",
            )

    def _race(self, case: Case, file: Path, plan: dict) -> list[float]:
        script = Path(__file__).with_name("cp_sat_plan.py")
        laps = []
        for _ in range(self._repeats):
            runs = [version.plan(file) for version in (self._ours, self._release)]
            period = runs[1][1]["period"]  # ours may be a multiple, to save camera time
            runs.append(timed([sys.executable, script, file, period, plan["k"]]))
            our_k, *_ = [case.checked_k(result["slots"]) for _, result in runs]
            if our_k != plan["k"]:
                raise SystemExit(f"{case.name}: a proven k was not found again")
            laps.append([seconds for seconds, _ in runs])
        return [min(each) for each in zip(*laps, strict=True)]

    def _files(self, section: str) -> Iterator[tuple[Case, Path]]:
        if self._folder:
            for case in read_cases(self._folder, section):
                yield case, self._folder / section / f"{case.name}.json"
            return
        for case in draw_cases(section, 0):
            case.write(file := self._work / f"{section}-{case.name}.json")
            yield case, file

    def _room(self, keys: tuple[str, ...], seed: int) -> Path:
        """Write a testbed of ten cameras and thirty targets, from positions."""
        rng, sensors, targets = random.Random(seed), {}, {}
        for number in range(10):
            x, y = 5 * (number % 5) + rng.uniform(-2, 2), 8 * (number // 5) + rng.uniform(-2, 2)
            sensor = sensors[f"cam{number}"] = {"at": [x, y], "range": 8}
            if "links" in keys:
                sensor["link_range"] = 10
            if "power" in keys:
                sensor |= {"watts": rng.choice((2, 3, 6)), "battery_wh": rng.randint(20, 90)}
            for letter in "abc":
                at = [x + rng.uniform(-5, 5), y + rng.uniform(-5, 5)]
                targets[f"{letter}{number}"] = {"at": at, "window": rng.randint(2, 12)}
        sink = {"sink": [10, 4]} if "links" in keys else {}
        file = self._work / "room.json"
        file.write_text(json.dumps({"targets": targets, "sensors": sensors} | sink))
        return file

    def _dense_site(self) -> Path:
        """Import 2,000 cameras over a grid of 10,400 targets, each in sight of about 80."""
        rng = random.Random(0)
        places = [(0, 0), (104, 100)]
        places += [(rng.uniform(0, 104), rng.uniform(0, 100)) for _ in range(1998)]
        cameras, file = self._work / "cameras.csv", self._work / "dense-site.json"
        rows = (f"cam{number},{x:.2f},{y:.2f}\n" for number, (x, y) in enumerate(places))
        cameras.write_text("".join(("name,x,y\n", *rows)))
        options = "--grid", 1, "--window", 4, "--range", 12.005, "--out", file, "--force"
        self._ours.run("import", "--sensors", cameras, *options)
        return file


def main() -> int:
    """Run the chosen sections and return the exit status."""
    sections = ["wait", "first", "small", "limit"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    parser.add_argument("--repeats", type=int, default=1, help="in `wait`; the least time counts")
    options = parser.parse_args()
    precompile()
    missed = 0
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(options.folder, Path(work), options.repeats)
        for section in options.only:
            print(section, flush=True)
            for met, figures in getattr(bench, section)():
                print(f"  {'met' if met else 'MISSED':6} {figures}", flush=True)
                missed += not met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())

"""Plays the histories from FIRST up to LAST, and tells of each that goes wrong.

cd tests && python -m histories FIRST [LAST]
"""

import argparse
import sys
import time
import traceback
from collections import Counter

from histories.checks import complaints
from histories.draws import history


def examine(seed):
    """Play one history. Return its kind and verdict, and its story if anything is wrong."""
    kind, world = history(seed)
    report, wrong = world.report, complaints(world)
    if kind == "mild" and (report.verdict != "pass" or report.reasons):
        wrong.append(f"a mild history ended in {report.verdict}: {report.reasons}")
    spec = world.spec
    title = f"history {seed}: {kind}, {spec.testbed}, {spec.events}, {spec.slot_seconds} s slots"
    lines = [title, *wrong[:8], world.network.weather, *world.faults, *report.notes[:30]]
    return kind, report.verdict, "\n  ".join(map(str, lines)) if wrong else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int, nargs="?", help="not played itself")
    options = parser.parse_args()
    seeds = range(options.first, options.last or options.first + 1)
    verdicts, failed = Counter(), []
    for seed in seeds:
        try:
            kind, verdict, story = examine(seed)
        except Exception:
            kind, verdict, story = "any", "crash", f"history {seed}: {traceback.format_exc()}"
        verdicts[f"{kind} {verdict}"] += 1
        if story:
            failed.append(seed)
            print(story, flush=True)
        if (seed + 1) % 500 == 0:
            print(f"played up to {seed}, {len(failed)} wrong", flush=True)
    print(f"{len(seeds)} histories in {time.process_time():.0f} s of CPU: {dict(verdicts)}")
    print(f"{len(failed)} wrong: {failed}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())

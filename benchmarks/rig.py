"""Measure a simulated rig on Mosquitto against its targets, each beside a baseline.

    python benchmarks/rig.py [--only SECTION ...]

It needs Linux and Mosquitto, which it starts on loopback, and takes about four minutes. The exit
status is 1 if a target is missed.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from statistics import median

import rig_commits
from rig_demo import Played, play

Targets = Iterator[tuple[bool, str]]
"""Whether each target is met, and the figures that say so."""

MEGABYTE = 10**6
SHORT_SLOT_SECONDS = 0.05
SHORTER_SLOTS_SECONDS = (0.02, 0.01, 0.005)
FLAT = 1.05  # the most that a process's peak memory may grow with ten times the slots
LINEAR = 10 * 1.2  # and the verdict's time, with a fifth more for the noise of a short timing

_LIBRARIES = """
import aiomqtt, numpy, PIL.Image, pydantic
pydantic.create_model("Model", field=(int, 0))
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def fleet() -> Targets:
    """Play 1,000 cameras and 2,000 targets, drawn as in the paper."""
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "fleet.json"))
        draw = ["generate", "--sensors=1000", "--targets=2000", "--delta=3", f"--out={file}"]
        slotwatch = Path(sys.executable).with_name("slotwatch")
        subprocess.run([slotwatch, *draw], check=True, capture_output=True)
        played = play(file, "--time-limit=2", "--wait=60", slot_seconds=1, slots=30)
    report, traffic = played.report, played.traffic
    print(
        f"  {traffic.connections:,} connections; each second, {traffic.rate('messages'):,.0f} "
        f"messages and {traffic.rate('bytes') / 1000:,.0f} kB to the broker\n"
        f"  {report['camera_time']['used_slots']:,} frames; the store has "
        f"{played.store_bytes / MEGABYTE:.1f} MB, and is judged in {played.verdict_seconds:.1f} s\n"
        f"  p99 lateness {report['timing']['p99_ms']} ms; a bare timer's {played.timer_p99_ms:.1f}"
    )
    for name, usage in played.usage.items():
        print(f"  {name:14} {usage.peak_bytes / MEGABYTE:5.0f} MB  {usage.cores:.3f} cores")
    yield report["verdict"] == "pass", f"1,000 cameras, {played}"
    yield 0 < report["peak_on"] <= report["k"], f"peak_on {report['peak_on']}, k {report['k']}"


def commits() -> Targets:
    """Flood the controller with results. One in each message is the dearest way to send them."""
    _, batched = rig_commits.measure(rounds=4, batch=20)
    print(f"  with 20 results in each message, {batched.wall:,.0f} are committed each second")
    bare, ours = zip(*(rig_commits.measure(rounds=30, batch=1) for _ in range(3)), strict=True)
    print(
        f"  in a second of CPU time: {median(rate.cpu for rate in ours):,.0f} committed, "
        f"{median(rate.cpu for rate in bare):,.0f} received"
    )
    committed, received = (median(rate.wall for rate in rates) for rates in (ours, bare))
    yield (
        committed >= received / 2,
        f"{committed:,.0f} results committed each second, {committed / received:.2f} of the "
        f"{received:,.0f} that a bare subscriber receives (at least 0.5)",
    )


def lateness() -> Targets:
    """Compare captures and edges with a bare asyncio timer that runs beside them."""
    played = _paper(SHORT_SLOT_SECONDS)
    ours, limit = played.report["timing"]["p99_ms"], 2 * played.timer_p99_ms + 1
    yield (
        ours is not None and ours <= limit,
        f"p99 lateness {ours} ms; a bare timer's {played.timer_p99_ms:.2f} (at most {limit:.2f})",
    )


def slot() -> Targets:
    """Shorten the slot until the paper's testbed no longer passes."""
    shortest = None
    for seconds in (SHORT_SLOT_SECONDS, *SHORTER_SLOTS_SECONDS):
        played = _paper(seconds)
        print(f"  {played}; a bare timer's p99 is {played.timer_p99_ms:.2f} ms")
        if played.report["verdict"] != "pass":
            break
        shortest = seconds
    found = f"{shortest * 1000:g} ms" if shortest else "none"
    yield shortest is not None, f"the shortest slot that passes: {found} (at most 50 ms)"


def memory() -> Targets:
    """Compare a node with a process that has only loaded the same libraries."""
    usage = _paper(SHORT_SLOT_SECONDS).usage
    ours = max(used.peak_bytes for name, used in usage.items() if name.startswith("node"))
    bare = int(subprocess.check_output([sys.executable, "-c", _LIBRARIES])) * 1024
    yield (
        ours <= 80 * MEGABYTE,
        f"a node's peak is {ours / MEGABYTE:.0f} MB (at most 80); "
        f"its libraries alone take {bare / MEGABYTE:.0f}",
    )


def growth() -> Targets:
    """Play ten times the slots. Both runs outlast the horizon, as a run of days does."""
    short, long = (play("--horizon=3", slot_seconds=0.03, slots=n) for n in (200, 2000))
    print(f"  {short}\n  {long}")
    whole = all(run.report["slots_played"] == run.report["slots_planned"] for run in (short, long))
    ratios = []
    for name, usage in short.usage.items():
        before, after = usage.peak_bytes / MEGABYTE, long.usage[name].peak_bytes / MEGABYTE
        print(f"  {name:14} {before:5.1f} MB, then {after:5.1f}")
        ratios.append(after / before)
    yield whole and max(ratios) <= FLAT, f"memory grows {max(ratios):.3f} times (at most {FLAT})"
    ratio = long.verdict_seconds / short.verdict_seconds
    yield (
        whole and ratio <= LINEAR,
        f"the verdict takes {short.verdict_seconds * 1000:.0f} ms, then "
        f"{long.verdict_seconds * 1000:.0f}: {ratio:.1f} times (at most {LINEAR:g})",
    )


@cache
def _paper(slot_seconds: float) -> Played:
    return play(slot_seconds=slot_seconds, slots=500)


SECTIONS: dict[str, Callable[[], Targets]] = {
    section.__name__: section for section in (fleet, commits, lateness, slot, memory, growth)
}


def main() -> int:
    """Run the chosen sections, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    chosen = parser.parse_args().only
    # The broker inherits this, and needs a file for each connection.
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    missed = 0
    for name in chosen:
        print(f"{name} (load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores)", flush=True)
        for met, figures in SECTIONS[name]():
            print(f"  {'met' if met else 'MISSED'}: {figures}", flush=True)
            missed += not met
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())

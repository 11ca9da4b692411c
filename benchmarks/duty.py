"""A month of duty: whether a slot's cost grows with the run's age, and how quickly it then answers.

Run `python benchmarks/duty.py`. It needs Mosquitto, and exits with 1 if a target is missed.
"""

import argparse
import json
import os
import re
import resource
import secrets
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

from duty_rig import KEPT_DAYS, SLOT_SECONDS, SLOTS_A_DAY, Rig, testbed_document
from rig_broker import mosquitto

from slotwatch_controller._judge import judge, recount
from slotwatch_controller._model import RunOptions, RunSpec
from slotwatch_controller._runs import TOKEN_VARIABLE, create_run, prepare
from slotwatch_controller._store import open_store
from slotwatch_controller._testbed import read_testbed

T = TypeVar("T")

_MOST_GROWTH = 1.2
_MOST_SECONDS = 2.0
_PATIENCE_SECONDS = 60
_SLOTWATCH = Path(sys.executable).with_name("slotwatch")


class Server:
    """A `slotwatch serve` on loopback."""

    def __init__(self, url: str, token: str) -> None:
        self._url, self._headers = url.rstrip("/"), {"Authorization": f"Bearer {token}"}
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(self, path: str, method: str = "GET") -> str:
        """Return the answer to a request; of the stream of events, the first."""
        request = urllib.request.Request(self._url + path, headers=self._headers, method=method)
        with self._opener.open(request, timeout=_PATIENCE_SECONDS) as answer:
            if path.endswith("/events"):
                return str(next(line for line in answer if line.startswith(b"data:")).decode())
            return str(answer.read().decode())

    def first_view(self, run: str) -> None:
        """Ask, one after another, for all that the console does before it has drawn a run."""
        paths = re.findall(r'(?:src|href)="/?([^"#]+\.\w+)"', self.ask("/"))
        for path in paths:  # which grows as scripts name others
            for name in re.findall(r'from "\./([^"]+)"', self.ask(f"/{path}")):
                if (imported := str(Path(path).with_name(name))) not in paths:
                    paths.append(imported)
        self.ask("/api/v1/events")
        shown = json.loads(self.ask(f"/api/v1/runs/{run}/timeline"))
        if not any(shown["cameras"].values()):
            raise SystemExit("The console's timeline is empty.")


def main() -> int:
    """Play the days, ask the questions, and print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    days = parser.parse_args().days
    with tempfile.TemporaryDirectory() as folder:
        state, testbed = Path(folder), Path(folder, "testbed.json")
        testbed.write_text(json.dumps(testbed_document()))
        spec = _plan_apart(testbed)
        print(f"{len(spec.windows):,} targets, {len(spec.covers)} cameras, k = {spec.k}")
        with open_store(state) as store:
            run = create_run(store, spec)
            rig = Rig(store, state, run, days + 1)
            megabytes = [_play_day(rig, day, state) for day in range(days)]
            new_ms, old_ms = _beside_a_new_run(rig, days, spec, state / "new")
        met = [
            _growth("Processor time for a slot", new_ms, old_ms, "ms"),
            _growth("Memory", megabytes[0], megabytes[-1], "MB"),
            _totals_agree(state, run),
        ]
        with _serving(state, testbed) as server:
            met += [
                _quick("The console's first view", lambda: server.first_view(run)),
                _quick("`slotwatch runs`", lambda: _command("runs", "--state", state)),
                _quick("The whole report", lambda: server.ask(f"/api/v1/runs/{run}")),
                _quick("Stopping", lambda: server.ask("/api/v1/stop", "POST")),
                _quick("`slotwatch runs`, after", lambda: _command("runs", "--state", state)),
            ]
        with open_store(state) as store:
            print(f"It ended as {store.ending(run)}.")
            met += [store.ending(run) is not None, _totals_agree(state, run)]
    return 0 if all(met) else 1


def _plan_apart(testbed: Path) -> RunSpec:
    """Plan in another process, since the planner's libraries would hide any growth of this one."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_plan, testbed).result()


def _plan(testbed: Path) -> RunSpec:
    options = RunOptions(events="none", seed=1, horizon_seconds=10 * SLOT_SECONDS)
    return prepare(read_testbed(testbed), options)


def _play_day(rig: Rig, day: int, state: Path) -> float:
    """Return the megabytes that are resident at the day's end."""
    rig.cpu_seconds = 0.0
    for slot in range(SLOTS_A_DAY):
        rig.play(day * SLOTS_A_DAY + slot)
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    megabytes, stored = pages * resource.getpagesize() / 1e6, (state / "runs.sqlite").stat().st_size
    print(
        f"day {day + 1:2}: {1000 * rig.cpu_seconds / SLOTS_A_DAY:.2f} ms a slot, "
        f"{megabytes:.1f} MB; the store has {stored / 1e6:.1f} MB",
        flush=True,
    )
    return megabytes


def _beside_a_new_run(old: Rig, day: int, spec: RunSpec, state: Path) -> tuple[float, float]:
    """Return the milliseconds for a slot of a new run's first day, and of the old run's `day`.

    The two take turns, slot by slot: on a shared machine even processor time drifts by half.
    """
    with open_store(state) as store:
        new = Rig(store, state, create_run(store, spec), 1)
        new.plans = old.plans
        new.cpu_seconds = old.cpu_seconds = 0.0
        for slot in range(SLOTS_A_DAY):
            new.play(slot)
            old.play(day * SLOTS_A_DAY + slot)
    return 1000 * new.cpu_seconds / SLOTS_A_DAY, 1000 * old.cpu_seconds / SLOTS_A_DAY


@contextmanager
def _serving(state: Path, testbed: Path) -> Iterator[Server]:
    """Have the real server take the run up. No camera is on its broker."""
    token = secrets.token_hex(16)
    with mosquitto() as (broker, _):
        command = [_SLOTWATCH, "serve", testbed, "--broker", f"mqtt://{broker.host}:{broker.port}"]
        command += ["--state", state, "--listen", "127.0.0.1:0", f"--retention-days={KEPT_DAYS}"]
        log = state / "serve.log"
        environment = os.environ | {TOKEN_VARIABLE: token}
        with (
            log.open("w") as file,
            subprocess.Popen(command, stderr=file, env=environment) as child,
        ):
            try:
                yield _resumed(log, token)
            finally:
                child.terminate()


def _resumed(log: Path, token: str) -> Server:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        if url := re.search(r"http://127\.0\.0\.1:\d+", log.read_text()):
            server = Server(url[0], token)
            if "took the run up" in server.ask("/api/v1/state"):
                return server
        time.sleep(0.2)
    raise SystemExit(f"The server did not resume the run:\n{log.read_text()}")


def _command(*arguments: str | Path) -> None:
    subprocess.run([_SLOTWATCH, *arguments], check=True, stdout=subprocess.DEVNULL)


def _totals_agree(state: Path, run: str) -> bool:
    with open_store(state) as store:
        (judged, quick), (recounted, slow) = (
            _timed(partial(function, store, run)) for function in (judge, recount)
        )
    flaps = sum(note.kind == "offline" for note in judged.notes)
    text = (
        f"Totals ({quick:.2f} s) equal a recount ({slow:.2f} s), from slot {judged.first_slot:,}, "
        f"with {flaps} flaps: {judged.events}"
    )
    return _told(text, met=judged.document() == recounted.document())


def _growth(what: str, first: float, last: float, unit: str) -> bool:
    text = f"{what}: {first:.2f} {unit} on the first day, {last:.2f} on the last"
    return _told(f"{text} ({last / first - 1:+.0%})", met=last <= _MOST_GROWTH * first)


def _quick(what: str, job: Callable[[], object]) -> bool:
    _, seconds = _timed(job)
    return _told(f"{what}: {seconds:.2f} s", met=seconds < _MOST_SECONDS)


def _timed(job: Callable[[], T]) -> tuple[T, float]:
    started = time.perf_counter()
    return job(), time.perf_counter() - started


def _told(text: str, *, met: bool) -> bool:
    print(f"{'met   ' if met else 'MISSED'} {text}", flush=True)
    return met


if __name__ == "__main__":
    sys.exit(main())

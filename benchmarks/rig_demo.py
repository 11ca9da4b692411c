"""One `slotwatch demo` on Mosquitto, watched from outside through /proc and the broker."""

import asyncio
import json
import math
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from os import sysconf
from pathlib import Path
from typing import Any

from rig_broker import Onlooker, mosquitto

from slotwatch_controller._judge import judge
from slotwatch_controller._store import open_store

_SAMPLE_SECONDS = 0.5
_JUDGEMENT_SECONDS = 1.0

# A process of its own, so that nothing else shares its event loop.
_BARE_TIMER = """
import asyncio, itertools, sys, time

async def main(step):
    for due in itertools.count(time.monotonic() + step, step):
        await asyncio.sleep(due - time.monotonic())
        print(due, time.monotonic() - due, flush=True)

asyncio.run(main(float(sys.argv[1])))
"""


@dataclass
class Usage:
    """One process's peak memory, and its share of a core while the slots were played."""

    peak_bytes: int = 0
    cores: float = 0.0
    _first: tuple[float, float] | None = None

    def sample(self, pid: int, *, playing: bool) -> None:
        """Bring the figures up to date."""
        status = Path(f"/proc/{pid}/status").read_text()
        if "VmHWM:" in status:  # a process that has just ended has none
            self.peak_bytes = int(status.split("VmHWM:")[1].split()[0]) * 1024
        if playing:
            fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
            now, used = time.monotonic(), sum(map(int, fields[11:13])) / sysconf("SC_CLK_TCK")
            if self._first:
                self.cores = (used - self._first[1]) / (now - self._first[0])
            else:
                self._first = now, used


@dataclass(frozen=True)
class Played:
    """A run's report, and what it cost."""

    report: dict[str, Any]
    usage: dict[str, Usage]  # by process
    traffic: Onlooker
    timer_p99_ms: float  # of a bare asyncio timer, while the slots were played
    verdict_seconds: float  # the least CPU time in which the store was judged
    store_bytes: int

    def __str__(self) -> str:
        report, events = self.report, self.report["events"]
        return (
            f"{report['slots_played']:,} slots of {report['slot_seconds'] * 1000:g} ms: "
            f"{report['verdict']}, {events['captured']:,} of {events['total']:,} events captured"
            + "".join(f"; {reason:.200}" for reason in report["reasons"][:3])
        )


def play(*arguments: str, slot_seconds: float, slots: int) -> Played:
    """Do a run with these further arguments of `slotwatch demo`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [
            *(str(Path(sys.executable).with_name("slotwatch")), "demo", *arguments),
            *(f"--slot={slot_seconds}", f"--slots={slots}", f"--state={folder}"),
            *("--seed=1", "--json"),
        ]
        return asyncio.run(_play(command, Path(folder), slot_seconds))


async def _play(command: list[str], state: Path, slot_seconds: float) -> Played:
    onlooker, over, usage = Onlooker(), asyncio.Event(), dict[str, Usage]()
    pipe = asyncio.subprocess.PIPE
    with mosquitto() as (broker, broker_pid):
        watching = asyncio.create_task(onlooker.watch(broker, over))
        with (state / "timer").open("w") as ticks:
            timer = await asyncio.create_subprocess_exec(
                sys.executable, "-c", _BARE_TIMER, str(slot_seconds), stdout=ticks
            )
        try:
            demo = await asyncio.create_subprocess_exec(
                *command, f"--broker={broker.url}", stdout=pipe, stderr=pipe
            )
            ended = asyncio.create_task(demo.communicate())
            while not ended.done():
                playing = time.monotonic() - onlooker.last < 1
                for name, pid in [("broker", broker_pid), ("demo", demo.pid), *_children(demo.pid)]:
                    with suppress(OSError):  # it has ended
                        usage.setdefault(name, Usage()).sample(pid, playing=playing)
                await asyncio.wait([ended], timeout=_SAMPLE_SECONDS)
        finally:
            timer.kill()
            await timer.wait()
            over.set()
            await watching
    output, log = ended.result()
    if not output:
        raise SystemExit(f"The demo gave no report:\n{log.decode()}")
    report = json.loads(output)
    return Played(
        report,
        usage,
        onlooker,
        _p99_ms(state / "timer", onlooker),
        _time_verdict(state, report["run"]),
        (state / "runs.sqlite").stat().st_size,
    )


def _children(parent: int) -> Iterator[tuple[str, int]]:
    """Yield the name and id of each of the demo's processes, such as "node 2"."""
    programs: list[str] = []
    with suppress(OSError):
        for pid in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
            words = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
            if "slotwatch_sim._child" in words:
                program = words[words.index("slotwatch_sim._child") + 1]
                package = program.removeprefix("slotwatch_").partition(".")[0]
                programs.append(program.partition(":")[2] if package == "sim" else package)
                yield f"{programs[-1]} {programs.count(programs[-1])}", int(pid)


def _p99_ms(ticks: Path, onlooker: Onlooker) -> float:
    rows = [tuple(map(float, line.split())) for line in ticks.read_text().splitlines()]
    late = sorted(seconds for due, seconds in rows if onlooker.first <= due <= onlooker.last)
    return late[math.ceil(0.99 * len(late)) - 1] * 1000 if late else math.nan


def _time_verdict(state: Path, run: str) -> float:
    times: list[float] = []
    with open_store(state, create=False) as store:
        while sum(times) < _JUDGEMENT_SECONDS:
            began = time.process_time()
            judge(store, run)
            times.append(time.process_time() - began)
    return min(times)

"""The object that the fixture gives to tests."""

import asyncio
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from threading import Event, Lock
from typing import Literal, TypedDict, Unpack

import pytest

from .._errors import InputError, RigError
from .._testbed import read_testbed
from ._bench import Bench, Queue, Request
from ._direct import DirectBench
from ._result import Result


class _Options(TypedDict, total=False):
    slots: int | None
    slot_seconds: float | None
    events: Literal["random", "worst", "none"]
    seed: int | None


class Rig:
    """A simulated or a real rig. It plays one run at a time."""

    def __init__(self, bench: Bench, *, on_result: Callable[[Result], None]) -> None:
        self.simulated = bench.simulated
        self._bench = bench
        self._on_result = on_result
        self._playing = Lock()

    def __repr__(self) -> str:
        return f"<{'simulated' if self.simulated else 'real'} rig>"

    def run(self, *, faults: Sequence[str] = (), **options: Unpack[_Options]) -> Result:
        """Play one run, with `slots`, `slot_seconds`, `events` and `seed` as `slotwatch run` has.

        `faults`, such as "blind:cam3@5", skip the test on a real rig. An unfit rig raises an
        exception, which pytest reports as an error.
        """
        __tracebackhide__ = True
        return self._play(self._request(faults, options))

    async def run_async(self, *, faults: Sequence[str] = (), **options: Unpack[_Options]) -> Result:
        """Do as `run` does, and leave the event loop free. Cancelling this aborts the run."""
        __tracebackhide__ = True
        request = self._request(faults, options)
        try:
            return await asyncio.to_thread(self._play, request)
        finally:
            request.cancelled.set()

    def _request(self, faults: Sequence[str], options: _Options) -> Request:
        __tracebackhide__ = True
        known = _Options.__annotations__
        if unknown := options.keys() - known:
            raise TypeError(f"a run has no option {min(unknown)!r}; use {', '.join(known)}, faults")
        faults = [faults] if isinstance(faults, str) else list(faults)
        if faults and not self.simulated:
            pytest.skip(f"only the simulated rig can be given faults ({', '.join(faults)})")
        given = {name: value for name, value in options.items() if value is not None}
        if given.get("events") == "none" and "slots" not in given:
            raise InputError('a run with events="none" never ends by itself; give it slots')
        return Request(given, faults, Event())

    def _play(self, request: Request) -> Result:
        __tracebackhide__ = True
        with self._playing:
            result = Result.from_report(self._bench.play(request))
        # A test that breaks the rig on purpose may well expect `error`.
        if result.verdict == "aborted" or (result.verdict == "error" and not request.faults):
            raise RigError(f"run {result.run} has the {result}")
        self._on_result(result)
        return result


def choose_bench(
    file: Path | None, *, config: Path | None, server: str | None, queue: Queue
) -> Bench:
    """Return the real rig that `config` or `server` names, or else the simulated one."""
    __tracebackhide__ = True
    try:
        testbed = read_testbed(file) if file else None
    except InputError as error:
        pytest.fail(str(error), pytrace=False)
    if server:
        from ._served import ServedBench

        return ServedBench(server, testbed, queue)
    assert file is not None
    assert testbed is not None
    if config:
        return DirectBench(file, testbed.name, config, queue)
    for entry in metadata.entry_points(group="slotwatch.rigs", name="simulated"):
        bench: Bench = entry.load()(file)
        return bench
    raise RigError("the simulated rig is not installed; install slotwatch again")

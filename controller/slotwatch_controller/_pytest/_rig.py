"""The object that the fixture gives to tests."""

import asyncio
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from threading import Event, Lock
from typing import Any

import pytest

from .._errors import InputError, RigError
from .._model import RunOptions
from .._reports.terminal import testbed_warnings
from .._testbed import read_testbed
from ._backend import Backend, Queue, Request
from ._direct import DirectBackend
from ._result import Result
from ._served import ServedBackend
from ._simulated import SimulatedBackend


class Rig:
    """A simulated or a real rig. It plays one run at a time."""

    def __init__(self, backend: Backend, *, on_result: Callable[[Result], None]) -> None:
        self.simulated = backend.simulated
        self._backend = backend
        self._on_result = on_result
        self._playing = Lock()

    def __repr__(self) -> str:
        return f"<{'simulated' if self.simulated else 'real'} rig>"

    def run(self, *, faults: Sequence[str] = (), **options: Any) -> Result:
        """Play one run, with any option of `slotwatch run`, such as `slots` or `slot_seconds`.

        `faults`, such as "blind:cam3@5", skip the test on a real rig. An unfit rig raises an
        exception, which pytest reports as an error.
        """
        __tracebackhide__ = True
        return self._play(self._request(faults, options))

    async def run_async(self, *, faults: Sequence[str] = (), **options: Any) -> Result:
        """Do as `run` does, and leave the event loop free. Cancelling this aborts the run."""
        __tracebackhide__ = True
        request = self._request(faults, options)
        try:
            return await asyncio.to_thread(self._play, request)
        finally:
            request.cancelled.set()

    def _request(self, faults: Sequence[str], values: dict[str, Any]) -> Request:
        __tracebackhide__ = True
        known = RunOptions.described()
        if unknown := values.keys() - known:
            raise TypeError(f"a run has no option {min(unknown)!r}; use {', '.join(known)}, faults")
        faults = [faults] if isinstance(faults, str) else list(faults)
        if faults and not self.simulated:
            pytest.skip(f"only the simulated rig can be given faults ({', '.join(faults)})")
        options = RunOptions.from_values(values)
        if options.endless:
            raise InputError('a run with events="none" never ends by itself; give it slots')
        return Request(options, faults, Event())

    def _play(self, request: Request) -> Result:
        __tracebackhide__ = True
        with self._playing:
            result = Result.from_report(self._backend.play(request))
        # A test that breaks the rig on purpose may well expect `error`.
        if result.verdict == "aborted" or (result.verdict == "error" and not request.faults):
            raise RigError(f"run {result.run} has the {result}")
        self._on_result(result)
        return result


def choose_backend(
    file: Path | None, *, config: Path | None, server: str | None, queue: Queue
) -> Backend:
    """Return the real rig that `config` or `server` names, or else the simulated one."""
    __tracebackhide__ = True
    try:
        testbed = read_testbed(file) if file else None
    except InputError as error:
        pytest.fail(str(error), pytrace=False)
    for warning in testbed_warnings(testbed) if testbed else ():
        warnings.warn(warning, stacklevel=1)
    if server:
        return ServedBackend(server, testbed, queue)
    assert file is not None
    assert testbed is not None
    if config:
        return DirectBackend(file, testbed.name, config, queue)
    return SimulatedBackend(file)

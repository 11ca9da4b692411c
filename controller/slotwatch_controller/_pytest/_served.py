"""A real rig behind `slotwatch serve`, held by its lease."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._errors import ControllerError, InputError, RigError
from .._runs import TOKEN_VARIABLE, Client, RemoteRig
from .._testbed import Testbed
from ._backend import Queue, Request, holder_name


class ServedBackend:
    """Plays runs through the API."""

    simulated = False

    def __init__(self, url: str, testbed: Testbed | None, queue: Queue) -> None:
        if not os.environ.get(TOKEN_VARIABLE):
            raise InputError(f"--slotwatch-server needs the server's token in {TOKEN_VARIABLE}")
        self._client = Client(url, os.environ[TOKEN_VARIABLE])
        self._rig = RemoteRig(self._client, holder_name(), testbed)
        self._testbed = testbed
        self._queue = queue

    @contextmanager
    def held(self) -> Iterator[None]:
        """Queue for the lease, and keep it."""
        __tracebackhide__ = True
        with self._client:
            served = self._client.state()["testbed"]
            if self._testbed and self._testbed.name != served:
                raise RigError(
                    f"the server's testbed is {served!r}, not {self._testbed.name!r}; "
                    "give --slotwatch-testbed the server's file, or leave it out"
                )
            with self._rig:
                self._queue.wait(self._rig.obstacle)
                yield

    def play(self, request: Request) -> dict[str, Any]:
        """Start the run once the rig is free, and wait for its report."""
        __tracebackhide__ = True
        self._queue.wait(self._rig.obstacle, request.cancelled)
        try:
            run = self._rig.follow(self._rig.start(request.options), cancelled=request.cancelled)
        except BaseException:
            with suppress(ControllerError):
                self._rig.stop()
            raise
        report = self._client.report(run)
        if not report["ended"]:
            raise RigError(f"the server has dropped run {run} without ending it")
        return report

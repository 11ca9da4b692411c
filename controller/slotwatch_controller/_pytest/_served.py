"""A real rig behind `slotwatch serve`, held by its lease."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Lock, Thread
from typing import Any

from .._errors import ControllerError, InputError, RigError
from .._runs._client import Client
from .._testbed import Testbed
from ._bench import POLL_SECONDS, Queue, Request, holder_name

_RENEW_SECONDS = 3.0
#: How long a server may be away in mid-run. Restarted, it resumes the run.
_RESTART_SECONDS = 60.0


class ServedBench:
    """Plays runs through the API. A thread renews the lease, so it lapses when pytest dies."""

    simulated = False

    def __init__(self, url: str, testbed: Testbed | None, queue: Queue) -> None:
        if not os.environ.get("SLOTWATCH_TOKEN"):
            raise InputError("--slotwatch-server needs the server's token in SLOTWATCH_TOKEN")
        self._client = Client(url, os.environ["SLOTWATCH_TOKEN"])
        self._testbed = testbed
        self._queue = queue
        self._lease: str | None = None
        self._asking = Lock()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Queue for the lease, and keep it."""
        __tracebackhide__ = True
        self._check_testbed()
        done = Event()
        renewer = Thread(target=self._renew, args=[done], name="slotwatch-lease", daemon=True)
        renewer.start()
        try:
            self._queue.wait(self._obstacle)
            yield
        finally:
            done.set()
            renewer.join()
            if self._lease:
                with suppress(ControllerError):  # it will lapse
                    self._client.release(self._lease)
            self._client.close()

    def play(self, request: Request) -> dict[str, Any]:
        """Start the run once the rig is free, and wait for its report."""
        __tracebackhide__ = True
        self._queue.wait(self._obstacle, request.cancelled)
        run = self._client.start(lease=self._lease, **request.options)["run"]
        try:
            return self._await_report(run, request.cancelled)
        except BaseException:
            with suppress(ControllerError):
                if self._playing(run):
                    self._client.stop(lease=self._lease)
            raise

    def _check_testbed(self) -> None:
        """Refuse a server with some other rig, on which a pass would mean nothing."""
        state = self._client.state()
        cameras = {device["name"] for device in state["devices"] if device["role"] == "camera"}
        ours = self._testbed
        if ours and (ours.name, set(ours.sensors)) != (state["testbed"], cameras):
            raise RigError(
                f"the server's testbed {state['testbed']!r} differs from {ours.name!r} in its "
                "name or its sensors; give --slotwatch-testbed the server's file, or leave it out"
            )

    def _ask(self) -> dict[str, Any]:
        with self._asking:
            answer: dict[str, Any] = self._client.acquire(holder_name(), lease=self._lease)
            self._lease = answer["lease"]
        return answer

    def _renew(self, done: Event) -> None:
        while not done.wait(_RENEW_SECONDS):
            with suppress(ControllerError):  # the lease outlives a restart of the server
                self._ask()

    def _obstacle(self) -> str | None:
        try:
            answer = self._ask()
            activity = self._client.state()["activity"]
        except RigError as error:  # it answered at first, so it may only be restarting
            return str(error)
        if not answer["granted"]:
            holder = answer["holder"] or "another user"
            return f"{holder} holds it; this is number {answer['position']} in the queue"
        return None if activity == "idle" else f"it is busy ({activity})"

    def _playing(self, run: str) -> bool:
        current = self._client.state()["run"]
        return bool(current and current["run"] == run)

    def _await_report(self, run: str, cancelled: Event) -> dict[str, Any]:
        heard = time.monotonic()
        while not cancelled.wait(POLL_SECONDS):
            try:
                if not self._playing(run):
                    report: dict[str, Any] = self._client.report(run)
                    if report["ended"]:
                        return report
                    raise RigError(f"the server has dropped run {run} without ending it")
                heard = time.monotonic()
            except RigError:
                if time.monotonic() - heard > _RESTART_SECONDS:
                    raise
        raise RigError("the run was cancelled")

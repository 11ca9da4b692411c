"""A rig behind `slotwatch serve`: queue for it, keep its lease, start a run and follow it."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import Event, Thread
from typing import Self

from .._errors import ControllerError, InputError, RigError
from .._model import RunOptions
from .._reports.terminal import abridged
from .._testbed import Testbed
from ._client import Client, Document, UnreachableError

_RENEW_SECONDS = 3.0
_POLL_SECONDS = 0.25
#: How long a server may be away. Restarted, it keeps the lease and resumes the run.
_RESTART_SECONDS = 120.0


class RemoteRig:
    """A server's rig, asked for in the name of `holder` for as long as `with` lasts.

    A thread renews the lease, so it lapses if this process dies. With a `testbed`, runs mean what
    they would mean on that testbed, or are refused.
    """

    def __init__(self, client: Client, holder: str, testbed: Testbed | None) -> None:
        self._client, self._holder, self._testbed = client, holder, testbed
        # Chosen here, so that it can be released even if no answer ever named it.
        self._lease = secrets.token_hex(12)
        self._heard_at = time.monotonic()
        self._leaving = Event()
        self._renewer = Thread(target=self._renew, name="slotwatch lease", daemon=True)

    def __enter__(self) -> Self:
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        self._renewer.join()  # a renewal after the release would take the rig again
        with suppress(ControllerError):  # it lapses by itself
            self._client.release(self._lease)

    def check(self, options: RunOptions) -> RunOptions:
        """Return the options to send, or raise InputError if the run would not be the one meant."""
        for name in options.given():
            if (option := options.described()[name]).local:
                raise InputError(f"give --server or {option.flag}, not both")
        if self._testbed is None:
            return options
        ours = self._testbed.at_slot(options.slot_seconds)
        theirs = self._client.testbed(ours.slot_seconds)
        if differing := _differences(ours.document(), theirs):
            raise InputError(
                f"The testbed {ours.name!r} differs from the server's, {theirs['name']!r}, in "
                f"{abridged(differing)}. Give the server's file, or restart it with this one."
            )
        return replace(options, slot_seconds=ours.slot_seconds)

    def obstacle(self) -> str | None:
        """Ask for the rig, and say what keeps a run from starting now, if anything does."""
        try:
            answer = self._client.acquire(self._holder, self._lease)
            activity = self._state()["activity"]
        except UnreachableError as error:
            if self._away_too_long():
                raise
            return str(error)
        if not answer["granted"]:
            return f"{answer['holder']} holds it; this is number {answer['position']} in the queue"
        return None if activity == "idle" else f"it is busy ({activity})"

    def start(self, options: RunOptions) -> str:
        """Start a run, and return its name. It is checked here, however long the queue was."""
        run: str = self._client.start(self.check(options), lease=self._lease)["run"]
        return run

    def stop(self) -> str | None:
        """Stop this lease's run, and return its name once it has ended."""
        run: str | None = self._client.stop(lease=self._lease)["run"]
        return run

    def follow(
        self,
        run: str,
        *,
        endless: bool = False,
        on_state: Callable[[Document | None], None] = lambda _: None,
        cancelled: Event | None = None,
    ) -> str:
        """Wait until the server is done with `run`, and return the name of the last run followed.

        An `endless` run is followed into its successors, and through any absence of the server.
        `on_state` is given each state, or None while the server is away.
        """
        self._heard_at = time.monotonic()
        while not (cancelled and cancelled.is_set()):
            try:
                state = self._state()
            except UnreachableError:
                if not endless and self._away_too_long():
                    raise
                on_state(None)
            else:
                playing, lease = state["run"], state["lease"]
                if endless and playing and lease and lease["holder"] == self._holder:
                    run = playing["run"]
                if not playing or playing["run"] != run:
                    return run
                on_state(state)
            time.sleep(_POLL_SECONDS)
        raise RigError("the run was cancelled")

    def _state(self) -> Document:
        state = self._client.state()
        self._heard_at = time.monotonic()
        return state

    def _away_too_long(self) -> bool:
        return time.monotonic() - self._heard_at > _RESTART_SECONDS

    def _renew(self) -> None:
        while not self._leaving.wait(_RENEW_SECONDS):
            with suppress(ControllerError):  # the lease outlives a restart of the server
                self._client.acquire(self._holder, self._lease)
                self._heard_at = time.monotonic()


def _differences(ours: Document, theirs: Document) -> list[str]:
    """Name the targets and sensors whose windows, coverage, links or power differ."""

    def judged(testbed: Document) -> dict[str, object]:
        windows = {f"target {name}": each["window"] for name, each in testbed["targets"].items()}
        sensors = {f"sensor {name}": planned(each) for name, each in testbed["sensors"].items()}
        return {**windows, **sensors, "the sink": testbed.get("sink")}

    def planned(sensor: Document) -> list[object]:
        reach = sensor.get("link_range") and [*map(sensor.get, ("link_range", "at", "lat", "lon"))]
        power = map(sensor.get, ("watts", "idle_watts", "battery_wh"))
        return [{*sensor["covers"]}, {*sensor.get("links", ())}, reach, *power]

    first, second = judged(ours), judged(theirs)
    return [key for key in first | second if first.get(key) != second.get(key)]

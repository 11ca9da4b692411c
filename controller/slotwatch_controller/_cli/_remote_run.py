"""`run --server`: queue for the rig, have the server play a run, and wait for its verdict."""

import os
import signal
import socket
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._runs._client import Client, Document, UnreachableError
from .._testbed import Testbed, read_testbed
from ._output import abridged, err, printable
from ._remote import connect, finish

_LOCAL_OPTIONS = ("config", "broker", "schedule", "plot", "resume", "prepared")
_PLAN_OPTIONS = ("algorithm", "budget", "stretch", "survive", "time_limit", "replan")
_POLL_SECONDS = 0.5
_RESTART_SECONDS = 120
_LOGGED_STEPS = 10
#: Devices are heard within a heartbeat: until then, their absence is no news.
_QUIET_SECONDS = 3.0


def run_on_server(file: Path, url: str, folder: Path | None, options: Mapping[str, Any]) -> None:
    """Do what `run` does with `options`, on the server at `url`."""
    for name in _LOCAL_OPTIONS:
        if options[name]:
            raise InputError(f"give --server or --{name}, not both")
    testbed = read_testbed(file)
    # CI cancels a job with SIGTERM, and a shell's background job starts with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    news = _News()
    with connect(url, options["state"] and Path(options["state"])) as client:
        _check_same(testbed, client.plan()["testbed"], file)
        holder = f"slotwatch run on {socket.gethostname()}, process {os.getpid()}"
        with client.leased(holder, news.queued) as lease:
            run = client.start(
                lease=lease,
                slot_seconds=options["slot"] or testbed.slot_seconds,
                horizon_seconds=options["horizon"],
                **{name: options[name] for name in ("slots", "events", "seed", *_PLAN_OPTIONS)},
            )["run"]
            try:
                news.say(f"run {run} has started")
                report = _follow(client, run, news)
            except KeyboardInterrupt:
                news.say("stopping the run")
                client.stop(lease=lease)
                report = client.report(run)
        finish(client, report, folder, as_json=options["as_json"])


def _check_same(testbed: Testbed, served: Document, file: Path) -> None:
    """Refuse to give, as this file's verdict, one that is about other windows or coverage."""

    def essence(document: Document) -> dict[tuple[str, str], object]:
        windows = {("target", name): each["window"] for name, each in document["targets"].items()}
        covers = {("sensor", name): {*each["covers"]} for name, each in document["sensors"].items()}
        return {**windows, **covers}

    ours, theirs = essence(testbed.document()), essence(served)
    if differing := [" ".join(key) for key in ours | theirs if ours.get(key) != theirs.get(key)]:
        raise InputError(
            f"{file} differs from the server's testbed {served['name']!r} in "
            f"{abridged(differing)}. Give the server's file, or restart it with this one."
        )


class _News:
    """Prints each step on standard error, once."""

    def __init__(self) -> None:
        self._step: object = None
        self.started_at = time.monotonic()

    def say(self, text: str, step: object = None) -> None:
        if (step := step or text) != self._step:
            self._step = step
            err.print(printable(text))

    def queued(self, answer: Document) -> None:
        self.say(f"{answer['holder']} has the rig; we are number {answer['position']} in the queue")

    def playing(self, run: Document) -> None:
        slot, slots = run["slot"], run["slots"]
        if slot is None:
            waited = time.monotonic() - self.started_at > _QUIET_SECONDS
            self.say(": ".join([run["phase"], *(run["hindrances"][:1] if waited else ())]))
        elif slots is None:
            self.say("playing until stopped")
        else:
            self.say(f"slot {slot} of {slots}", ("slot", slot * _LOGGED_STEPS // slots))


def _follow(client: Client, run: str, news: _News) -> Document:
    """Return the report once the server is done with `run`, riding out a restart."""
    heard_at = news.started_at = time.monotonic()
    while True:
        try:
            playing = client.state()["run"]
            if not playing or playing["run"] != run:
                return client.report(run)
            heard_at = time.monotonic()
            news.playing(playing)
        except UnreachableError:
            if time.monotonic() - heard_at > _RESTART_SECONDS:
                raise
            news.say("the server does not answer; waiting for it to come back")
        time.sleep(_POLL_SECONDS)

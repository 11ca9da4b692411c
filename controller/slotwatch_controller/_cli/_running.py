"""The `run` command."""

import os
import socket
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import InputError, RigError
from .._model import DEFAULT_WAIT_SECONDS, RunOptions
from .._reports import clear_reports
from .._reports.terminal import RunProgress, err, warn, warned
from .._testbed import Testbed, read_testbed
from ._options import (
    BrokerOption,
    ConfigOption,
    JsonFlag,
    OutOption,
    PlotOption,
    ServerOption,
    StateOption,
    TestbedFile,
)
from ._signals import on_interrupt, run_interruptibly

if TYPE_CHECKING:
    from .._model import RunSpec
    from .._runs import Client, Runner

_ASK_SECONDS = 1.0


def run(
    file: TestbedFile,
    *,
    config: ConfigOption = None,
    broker: BrokerOption = None,
    server: ServerOption = None,
    options: RunOptions,
    plot: PlotOption = None,
    resume: Annotated[
        bool,
        typer.Option("--resume", help="Take up this testbed's unfinished run, on its own terms."),
    ] = False,
    state: StateOption = None,
    out: OutOption = None,
    # A stored RunSpec, from a caller that has planned already.
    prepared: Annotated[Path | None, typer.Option(hidden=True, exists=True)] = None,
    as_json: JsonFlag = False,
) -> None:
    """Play a schedule on a rig, and judge from the pictures whether every event was captured."""
    from .. import _runs as runs
    from .._model import RunSpec
    from .._store import open_store

    if out:
        clear_reports(out)
    testbed = warned(read_testbed(file, slot_seconds=options.slot_seconds))
    if server is not None:
        _refuse_with_server(
            config=config, broker=broker, plot=plot, resume=resume, prepared=prepared
        )
        with runs.connect(server, state) as client:
            name = _play_on_server(client, testbed, options)
            raise typer.Exit(runs.show_served_report(client, name, out, as_json=as_json))

    address = runs.find_broker(config, broker)
    if resume:
        spec = None
        if unused := replace(options, wait_seconds=None).flags() + ["--plot"] * bool(plot):
            warn(f"a resumed run keeps its own options, so these do nothing: {' '.join(unused)}")
    elif prepared:
        spec = RunSpec.model_validate_json(prepared.read_bytes())
    else:
        spec = runs.prepare_with_progress(testbed, options, plot=plot)
    runner = runs.Runner(testbed.name, address, state)
    name = run_interruptibly(_play_here(runner, spec, options.wait_seconds or DEFAULT_WAIT_SECONDS))
    with open_store(state) as store:
        raise typer.Exit(runs.show_stored_report(store, name, out, as_json=as_json))


def _refuse_with_server(**flags: object) -> None:
    for name, given in flags.items():
        if given:
            raise InputError(f"give --server or --{name}, not both")


async def _play_here(runner: "Runner", spec: "RunSpec | None", wait_seconds: float) -> str:
    """Play a new run of `spec`, or else the unfinished one, and return its name."""
    import asyncio

    stop = asyncio.Event()
    async with runner:
        with on_interrupt(stop.set), RunProgress() as progress:
            name = await (runner.create(spec) if spec else runner.unfinished())
            for warning in (await runner.spec(name)).warnings:
                warn(warning)
            try:
                await runner.play(
                    name,
                    stop=stop,
                    wait_seconds=wait_seconds,
                    on_view=lambda view: progress.show(view.summary or {}, view.overdue),
                )
            except RigError as error:
                if not stop.is_set():
                    raise
                warn(str(error))
                raise asyncio.CancelledError from None
        with suppress(asyncio.CancelledError):  # by a signal: the verdict needs no pictures
            await runner.evidence_kept(name)
    return name


def _play_on_server(client: "Client", testbed: Testbed, options: RunOptions) -> str:
    """Queue for a server's rig, play a run on it, and return the run's name."""
    from .._runs import RemoteRig

    def show(state: dict[str, Any] | None) -> None:
        if state:
            progress.show(state["run"], state["overdue"])
        else:
            progress.say("the server does not answer; waiting for it to come back")

    holder = f"slotwatch run on {socket.gethostname()}, process {os.getpid()}"
    rig = RemoteRig(client, holder, testbed)
    rig.check(options)
    with rig, RunProgress() as progress:
        while obstacle := rig.obstacle():
            progress.say(f"waiting for the rig: {obstacle}")
            time.sleep(_ASK_SECONDS)
        name = rig.start(options)
        try:
            err.print(f"run {name} has started")
            return rig.follow(name, endless=options.endless, on_state=show)
        except KeyboardInterrupt:
            progress.say("stopping the run")
            try:
                return rig.stop() or name
            except RigError as error:
                warn(f"{error} The run stops when its lease lapses.")
            raise

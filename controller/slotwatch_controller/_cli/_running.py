"""The `run` command."""

import signal
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from .._errors import ControllerError, InputError
from ._options import (
    AlgorithmOption,
    BudgetOption,
    JsonFlag,
    PlotOption,
    SeedOption,
    SlotOption,
    StateOption,
    StretchOption,
    SurviveOption,
    TestbedFile,
    TimeLimitOption,
    positive_seconds,
)
from ._output import warn
from ._remote import OutOption, ServerOption, clear_reports
from ._search_progress import SearchProgress

if TYPE_CHECKING:
    from slotwatch_protocol import Broker

    from .._engine import EngineLoop
    from .._model import RunSpec
    from .._store import Store
    from .._testbed import Testbed

_LOCAL_BROKER = "mqtt://127.0.0.1:1883"
_PREPARE_OPTIONS = (
    "slots",
    "events",
    "algorithm",
    "budget",
    "stretch",
    "survive",
    "time_limit",
    "seed",
    "replan",
)


def run(
    context: typer.Context,
    file: TestbedFile,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The controller's file, with its login.")
    ] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help=f"The broker; else {_LOCAL_BROKER}.")
    ] = None,
    server: ServerOption = None,
    slot: SlotOption = None,
    slots: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=10**9, help="How many slots to run.")
    ] = None,
    events: Annotated[
        Literal["random", "worst", "none"],
        typer.Option(help="At random, in the schedule's widest gaps, or with no LEDs."),
    ] = "random",
    schedule: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run this schedule, valid or not.")
    ] = None,
    algorithm: AlgorithmOption = "best",
    budget: BudgetOption = None,
    stretch: StretchOption = None,
    survive: SurviveOption = 0,
    time_limit: TimeLimitOption = 10.0,
    plot: PlotOption = None,
    seed: SeedOption = None,
    horizon: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", callback=positive_seconds, help="How far ahead commands travel."
        ),
    ] = 120,
    wait: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", callback=positive_seconds, help="How long to wait for the rig."
        ),
    ] = 20,
    replan: Annotated[
        bool, typer.Option(help="Have other cameras cover for one that is lost.")
    ] = True,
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
    if out:
        clear_reports(out)
    if server is not None:
        from ._remote_run import run_on_server

        run_on_server(file, server, out, context.params)
        return

    import asyncio

    from .._engine import EngineLoop
    from .._judge import OverdueMonitor, judge
    from .._model import RunSpec
    from .._runs import claim, create_run, unfinished_run
    from .._store import open_store
    from .._testbed import read_testbed
    from ._summary import print_report

    testbed = read_testbed(file, slot_seconds=slot)
    address = find_broker(config, broker)
    if resume:
        spec = None
    elif prepared:
        spec = RunSpec.model_validate_json(prepared.read_bytes())
    else:
        spec = prepare_from_options(testbed, context.params)
    with open_store(state, create=not resume) as store:
        name = create_run(store, spec) if spec else unfinished_run(store, testbed.name)
        for warning in store.spec(name).warnings:
            warn(warning)
        with claim(store, name):
            overdue = OverdueMonitor(store, name)
            asyncio.run(_play(EngineLoop(name, store, address, wait_seconds=wait, overdue=overdue)))
            asyncio.run(_keep_evidence(address, store, name))
        report = judge(store, name)
        print_report(report, as_json=as_json)
        if out:
            from .._reports.formats import write_reports

            write_reports(store, name, out)
    raise typer.Exit(report.exit_status)


def prepare_from_options(testbed: "Testbed", options: Mapping[str, Any]) -> "RunSpec":
    """Settle a run from the options of `run`, showing the search's progress, and plot it."""
    from slotwatch_scheduler import Instance, Schedule

    from .._reports.plots import check_plot_file, plot_schedule
    from .._runs import prepare

    plot, schedule = (options[name] and Path(options[name]) for name in ("plot", "schedule"))
    if plot:
        check_plot_file(plot)
    with SearchProgress(options["time_limit"]) as progress:
        spec = prepare(
            testbed,
            schedule_file=schedule,
            horizon_seconds=options["horizon"],
            on_progress=progress.show,
            **{name: options[name] for name in _PREPARE_OPTIONS},
        )
    if plot:
        given = Instance(spec.windows | spec.given_windows, spec.covers)
        plot_schedule(plot, spec.testbed, given, Schedule(spec.schedule), survive=spec.survive)
    return spec


def find_broker(config: Path | None, url: str | None) -> "Broker":
    """Return the broker that `--config` or `--broker` names."""
    from slotwatch_protocol import Broker, ConfigError, ControllerConfig, read_config

    if config and url:
        raise InputError("give --config or --broker, not both")
    try:
        if config:
            return read_config(config, ControllerConfig).broker
        return Broker.from_url(url or _LOCAL_BROKER)
    except ConfigError as error:
        raise InputError(str(error)) from None


async def _play(shell: "EngineLoop") -> None:
    import asyncio

    from ._progress import RunProgress

    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, shell.abort)
    with RunProgress() as progress:
        await shell.play(progress.show)


async def _keep_evidence(broker: "Broker", store: "Store", name: str) -> None:
    """Fetch the pictures of a run that was played. Its verdict stands without them."""
    import asyncio
    from contextlib import suppress

    from .._runs._pictures import Pictures, keep_evidence

    ending, task = store.ending(name), asyncio.current_task()
    if not (task and ending and ending.slots_played):
        return
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    try:
        with suppress(asyncio.CancelledError):
            async with Pictures(broker, store.spec(name).testbed) as pictures:
                await keep_evidence(pictures, store, name)
    except ControllerError as error:
        warn(f"the run's pictures were not kept: {error}")

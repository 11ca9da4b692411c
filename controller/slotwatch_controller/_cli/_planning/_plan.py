"""The `plan` command."""

from typing import cast

from ..._errors import InputError
from ..._reports.plots import check_plot_file, plot_schedule
from ..._testbed import read_testbed
from .._options import (
    AlgorithmOption,
    BudgetOption,
    JsonFlag,
    PlotOption,
    SeedOption,
    SlotOption,
    StretchOption,
    SurviveOption,
    TestbedFile,
    TimeLimitOption,
)
from .._output import print_json, printable, warn
from .._search_progress import SearchProgress
from ._plan_summary import plan_document, print_plan


def plan(
    file: TestbedFile,
    algorithm: AlgorithmOption = "best",
    budget: BudgetOption = None,
    stretch: StretchOption = None,
    survive: SurviveOption = 0,
    time_limit: TimeLimitOption = 10.0,
    plot: PlotOption = None,
    seed: SeedOption = 0,
    slot: SlotOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Plan a schedule that meets every window with few sensors on."""
    if plot:
        check_plot_file(plot)
    testbed = read_testbed(file, slot_seconds=slot)
    import slotwatch_scheduler as scheduler

    instance = testbed.instance()
    try:
        with SearchProgress(time_limit) as progress:
            result = scheduler.plan(
                instance,
                algorithm=cast("scheduler.Algorithm", algorithm),  # by the option's callback
                budget=budget,
                stretch=stretch,
                survive=survive,
                time_limit=time_limit,
                seed=seed or 0,
                on_progress=progress.show,
            )
    except scheduler.OptionError as error:
        raise InputError(str(error)) from None
    if result.interrupted:
        warn("the search was interrupted: this is its best plan so far, and it is valid")
    for warning in result.warnings:
        warn(printable(warning))
    if as_json:
        print_json(plan_document(instance, result))
    else:
        print_plan(testbed, result, allowed_stretch=stretch)
    if plot:  # last, so that a file that cannot be written loses no plan
        plot_schedule(plot, testbed.name, instance, result.schedule, survive=survive)
